marktbote_library(crypto PUBLIC marktbote_market OpenSSL::SSL OpenSSL::Crypto PRIVATE PkgConfig::GMIME)
