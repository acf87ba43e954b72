marktbote_library(server PUBLIC marktbote_db marktbote_connectors marktbote_telegram PRIVATE CLI11::CLI11 ${PROMETHEUS})
marktbote_embed(marktbote_server console_files.inc console/files/*)
marktbote_embed(marktbote_server openapi_files.inc admin/openapi/*.json)

add_executable(marktbote main.cpp)
target_link_libraries(marktbote PRIVATE marktbote_server)
set_target_properties(marktbote PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The program writes these itself, from its table of commands.
add_custom_command(TARGET marktbote POST_BUILD
    COMMAND marktbote man > ${PROJECT_BINARY_DIR}/marktbote.1
    COMMAND marktbote completion > ${PROJECT_BINARY_DIR}/marktbote.bash)

include(GNUInstallDirs)
install(TARGETS marktbote)
install(FILES ${PROJECT_BINARY_DIR}/marktbote.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/marktbote.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
    RENAME marktbote)
install(FILES ../deploy/marktbote.service DESTINATION lib/systemd/system)
install(FILES ../deploy/marktbote.sysusers DESTINATION lib/sysusers.d RENAME marktbote.conf)
install(FILES ../deploy/alerts.yml DESTINATION ${CMAKE_INSTALL_DATADIR}/marktbote)
install(FILES ../README.md ../CHANGELOG.md ../CONTRIBUTING.md ../SECURITY.md TYPE DOC)
install(DIRECTORY ../docs TYPE DOC)
