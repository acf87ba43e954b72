marktbote_library(base
    PUBLIC fmt::fmt nlohmann_json::nlohmann_json Threads::Threads
    PRIVATE spdlog::spdlog ZLIB::ZLIB PkgConfig::DEFLATE ${POCO_FOUNDATION})
