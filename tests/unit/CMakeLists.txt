find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(unit_tests EXCLUDE_FROM_ALL ${sources})
marktbote_compile_by_folder(unit_tests)
target_link_libraries(unit_tests PRIVATE marktbote_server marktbote_cls GTest::gmock GTest::gtest rapidcheck)
target_compile_definitions(unit_tests PRIVATE PROJECT_DIRECTORY="${PROJECT_SOURCE_DIR}")
# The code under test is optimised in its libraries; optimising the tests would only cost build time.
target_compile_options(unit_tests PRIVATE -O0 -U_FORTIFY_SOURCE)
set_target_properties(unit_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
