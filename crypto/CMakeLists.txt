marktbote_library(crypto PUBLIC marktbote_market OpenSSL::SSL OpenSSL::Crypto PkgConfig::LIBSSH PRIVATE PkgConfig::GMIME PkgConfig::P11KIT)
