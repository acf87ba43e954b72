marktbote_library(base
    PUBLIC fmt::fmt nlohmann_json::nlohmann_json Threads::Threads
    PRIVATE marktbote_texts spdlog::spdlog tomlplusplus::tomlplusplus ZLIB::ZLIB PkgConfig::DEFLATE PkgConfig::ISAL PkgConfig::ZIP LibXml2::LibXml2 OpenSSL::Crypto ${POCO_FOUNDATION})
