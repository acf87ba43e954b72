marktbote_library(db PUBLIC marktbote_crypto PRIVATE marktbote_migrations PkgConfig::PQXX PkgConfig::PQ)
