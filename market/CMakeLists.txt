marktbote_library(market PUBLIC marktbote_base PRIVATE ${POCO_XML} ${POCO_FOUNDATION})
