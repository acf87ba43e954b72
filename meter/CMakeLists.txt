add_subdirectory(telegram)
