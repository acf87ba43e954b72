marktbote_library(market PUBLIC marktbote_base PRIVATE PkgConfig::POPPLER ${POCO_FOUNDATION})
