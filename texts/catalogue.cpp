#include "texts/catalogue.h"

#include <toml++/toml.h>

#include <map>
#include <vector>

namespace marktbote::texts {
namespace {

using Catalogue = std::map<std::string, Entry, std::less<>>;

struct TextFile {
    std::string_view name;
    std::string_view content;
};

Translation readTranslation(toml::node_view<const toml::node> entry, std::string_view language) {
    return {entry[language].value_or(std::string()), entry["remedy"][language].value_or(std::string())};
}

Catalogue readCatalogue() {
    const std::vector<TextFile> files{
#include "text_files.inc"
    };
    Catalogue catalogue;
    for (const TextFile& file : files) {
        const std::string area(file.name.substr(0, file.name.find('.')));
        const toml::table entries = toml::parse(file.content, file.name);
        for (const auto& [name, node] : entries) {
            const toml::node_view<const toml::node> entry(node);
            catalogue[area + "." + std::string(name.str())] = {readTranslation(entry, "en"),
                                                               readTranslation(entry, "de")};
        }
    }
    return catalogue;
}

}  // namespace

const Entry* find(std::string_view key) {
    static const Catalogue catalogue = readCatalogue();
    const auto found = catalogue.find(key);
    return found == catalogue.end() ? nullptr : &found->second;
}

}  // namespace marktbote::texts
