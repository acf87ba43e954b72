marktbote_library(connectors PUBLIC marktbote_crypto marktbote_config PRIVATE CURL::libcurl ${POCO_NET} ${POCO_FOUNDATION})
