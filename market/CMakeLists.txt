marktbote_library(market PUBLIC marktbote_base PRIVATE PkgConfig::POPPLER ${POCO_XML} ${POCO_FOUNDATION})
