# It is configured in every build of the tests, so that it is linted, but only `make fuzz` builds it.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(fuzz_parsers EXCLUDE_FROM_ALL ${sources})
marktbote_compile_by_folder(fuzz_parsers)
target_link_libraries(fuzz_parsers PRIVATE marktbote_server marktbote_cls)
# Only the product's branches should guide the fuzzer, and count as coverage.
target_compile_options(fuzz_parsers PRIVATE -O0 -U_FORTIFY_SOURCE -fno-sanitize=fuzzer-no-link)
target_link_options(fuzz_parsers PRIVATE -fsanitize=fuzzer)
set_target_properties(fuzz_parsers PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
