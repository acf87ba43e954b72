add_subdirectory(telegram)
add_subdirectory(cls)
