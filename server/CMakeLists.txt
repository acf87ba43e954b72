marktbote_library(server PUBLIC marktbote_db marktbote_connectors PRIVATE CLI11::CLI11)

add_executable(marktbote main.cpp)
target_link_libraries(marktbote PRIVATE marktbote_server)
set_target_properties(marktbote PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS marktbote)
