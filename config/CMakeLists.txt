marktbote_library(config PUBLIC marktbote_market PRIVATE tomlplusplus::tomlplusplus)

file(READ marktbote.toml EXAMPLE_CONFIG)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS marktbote.toml)
configure_file(example.cpp.in example.cpp @ONLY)
target_sources(marktbote_config PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/example.cpp)
