// Takes off what people and their programs put around a certificate or a key. Failures throw BadInput.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace marktbote {

/// What a file holds, once gzip, zip, Word, RTF, HTML and a saved mail are taken off. Each piece is DER or UTF-8.
/// `mostArchives` bounds the layers of zip and gzip around any piece.
std::vector<std::string> unwrapFile(std::string_view file, std::optional<unsigned> mostArchives = std::nullopt);

bool looksLikeDer(std::string_view file);

}  // namespace marktbote
