#include "market/changes.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/text.h"

namespace marktbote {
namespace {

std::string plainTextOf(const Json& value) {
    std::vector<std::string> pieces;
    for (const Json& each : value) {
        pieces.push_back(each.is_string() ? each.get<std::string>() : toText(each));
    }
    return join(pieces, ", ");
}

/// Takes the fields out of an element that tell it from its neighbours, and returns them as its name.
std::string takeLabel(const std::string& list, Json& element) {
    std::string label = list == "addresses" ? "address" : list.substr(0, list.size() - 1);
    for (const char* key : {"domain", "channel", "identity"}) {
        if (element.contains(key)) {
            label += " " + plainTextOf(element.at(key));
            element.erase(key);
        }
    }
    return label;
}

void addValue(Json& flat, std::string name, std::string_view value) {
    while (flat.contains(name)) {
        name += " (next)";
    }
    flat[name] = value;
}

/// On one line.
void addContact(Json& flat, const Json& contact) {
    const std::string domains = plainTextOf(contact.value("domains", Json("all domains")));
    addValue(flat, "contact " + plainTextOf(contact.at("email")),
             trim(fmt::format("{} ({})", contact.value("name", ""), domains)));
}

void addFields(Json& flat, const std::string& label, const Json& object) {
    for (const auto& field : object.items()) {
        addValue(flat, fmt::format("{}, {}", label, field.key()), plainTextOf(field.value()));
    }
}

/// Each value as text, under a name that stays the same when its neighbours come and go.
Json flatten(const Json& document) {
    Json flat = Json::object();
    for (const auto& field : document.items()) {
        const Json& value = field.value();
        if (field.key() == "mpId" || field.key() == "formerRoutes" || field.key() == "pendingRoutes") {
            continue;
        }
        if (field.key() == "contacts") {
            std::ranges::for_each(value, [&](const Json& contact) { addContact(flat, contact); });
        } else if (value.is_object()) {
            addFields(flat, field.key(), value);
        } else if (value.is_array() && !value.empty() && value.front().is_object()) {
            for (Json element : value) {
                const std::string label = takeLabel(field.key(), element);
                addFields(flat, label, element);
            }
        } else if (!plainTextOf(value).empty()) {
            flat[field.key()] = plainTextOf(value);
        }
    }
    return flat;
}

}  // namespace

std::vector<std::string> describeChanges(const Json& before, const Json& after) {
    const Json old = flatten(before);
    const Json fresh = flatten(after);
    std::vector<std::string> changes;
    for (const auto& field : old.items()) {
        if (!fresh.contains(field.key())) {
            changes.push_back(fmt::format("- {}: {}", field.key(), plainTextOf(field.value())));
        }
    }
    for (const auto& field : fresh.items()) {
        if (!old.contains(field.key())) {
            changes.push_back(fmt::format("+ {}: {}", field.key(), plainTextOf(field.value())));
        } else if (old.at(field.key()) != field.value()) {
            changes.push_back(
                fmt::format("{}: {} -> {}", field.key(), plainTextOf(old.at(field.key())), plainTextOf(field.value())));
        }
    }
    return changes;
}

}  // namespace marktbote
