marktbote_library(connectors PUBLIC marktbote_crypto marktbote_config PRIVATE CURL::libcurl PkgConfig::LDAP ${POCO_NET} ${POCO_FOUNDATION})
