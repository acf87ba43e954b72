marktbote_library(cls PUBLIC marktbote_crypto PRIVATE CLI11::CLI11 resolv)
marktbote_embed(marktbote_cls cls_settings.inc cls.toml)

add_executable(marktbote-cls main.cpp)
set_target_properties(marktbote-cls PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(MARKTBOTE_SANITIZER)
    target_link_libraries(marktbote-cls PRIVATE marktbote_cls)
else()
    # Its time goes into OpenSSL and the kernel, and its code counts as memory.
    target_compile_options(marktbote_cls PRIVATE -Oz)
    # Our libraries as bare files, without all that they link for the gateway. The linker drops the code that the adapter
    # does not use, and fails if the rest needs a library that is not named here. Each one costs memory on the device.
    set(ours marktbote_cls marktbote_crypto marktbote_market marktbote_base marktbote_texts)
    add_dependencies(marktbote-cls ${ours})
    list(TRANSFORM ours REPLACE "(.+)" "$<TARGET_FILE:\\1>" OUTPUT_VARIABLE archives)
    set_target_properties(marktbote-cls PROPERTIES LINK_DEPENDS "${archives}")
    target_link_options(marktbote-cls PRIVATE -Wl,--gc-sections)
    target_link_libraries(marktbote-cls PRIVATE ${archives} OpenSSL::SSL OpenSSL::Crypto fmt::fmt spdlog::spdlog
        tomlplusplus::tomlplusplus ${POCO_FOUNDATION} ZLIB::ZLIB Threads::Threads resolv)
endif()

# Apart from the gateway: cmake --install BUILD --component cls
install(TARGETS marktbote-cls COMPONENT cls EXCLUDE_FROM_ALL)
install(FILES ${PROJECT_SOURCE_DIR}/deploy/marktbote-cls.service DESTINATION lib/systemd/system COMPONENT cls EXCLUDE_FROM_ALL)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/meter/ DESTINATION share/doc/marktbote-cls COMPONENT cls EXCLUDE_FROM_ALL)
