marktbote_library(texts PRIVATE tomlplusplus::tomlplusplus)
marktbote_embed(marktbote_texts text_files.inc *.toml)
