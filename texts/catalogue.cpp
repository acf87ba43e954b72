#include "texts/catalogue.h"

#include <toml++/toml.h>

#include <map>
#include <mutex>
#include <vector>

namespace marktbote::texts {
namespace {

using Entries = std::map<std::string, Entry, std::less<>>;

struct TextFile {
    std::string_view name;
    std::string_view content;
};

/// A file is parsed when it is first needed. All of them would take a tenth of the CLS adapter's memory.
struct Area {
    TextFile file;
    std::once_flag parsed;
    Entries entries;
};

Translation readTranslation(toml::node_view<const toml::node> entry, std::string_view language) {
    return {entry[language].value_or(std::string()), entry["remedy"][language].value_or(std::string())};
}

Entries readEntries(const TextFile& file) {
    Entries entries;
    const toml::table table = toml::parse(file.content, file.name);
    for (const auto& [name, node] : table) {
        const toml::node_view<const toml::node> entry(node);
        entries[std::string(name.str())] = {readTranslation(entry, "en"), readTranslation(entry, "de")};
    }
    return entries;
}

std::map<std::string_view, Area> listAreas() {
    const std::vector<TextFile> files{
#include "text_files.inc"
    };
    std::map<std::string_view, Area> areas;
    for (const TextFile& file : files) {
        areas[file.name.substr(0, file.name.find('.'))].file = file;
    }
    return areas;
}

}  // namespace

const Entry* find(std::string_view key) {
    static std::map<std::string_view, Area> areas = listAreas();
    const auto dot = key.find('.');
    const auto named = areas.find(key.substr(0, dot));
    if (named == areas.end() || dot == std::string_view::npos) {
        return nullptr;
    }
    Area& area = named->second;
    std::call_once(area.parsed, [&] { area.entries = readEntries(area.file); });
    const auto found = area.entries.find(key.substr(dot + 1));
    return found == area.entries.end() ? nullptr : &found->second;
}

}  // namespace marktbote::texts
