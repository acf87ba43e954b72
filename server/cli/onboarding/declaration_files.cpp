#include "server/cli/onboarding/declaration_files.h"

#include <nlohmann/json.hpp>

#include "base/commented_json.h"
#include "base/files.h"
#include "base/text.h"
#include "base/toml_reader.h"
#include "config/toml_json.h"
#include "market/channel.h"
#include "market/identifiers.h"
#include "market/route_passwords.h"
#include "server/cli/admin_client.h"
#include "server/cli/folder_files.h"

namespace marktbote::cli {
namespace {

struct JoinedFiles {
    Json declaration = Json::object();
    decltype(DeclarationFiles::sources) sources;
};

/// Takes the field out. Nothing if it is absent.
std::optional<std::string> takeText(Json& object, const std::string& key) {
    const Json value = object.value(key, Json());
    object.erase(key);
    if (!value.is_null() && !value.is_string()) {
        throw BadInput(say("base.field-not-text", {{"field", key}}));
    }
    return value.is_null() ? std::nullopt : std::optional(value.get<std::string>());
}

std::optional<std::string> takeRoutePassword(Json& route, const std::filesystem::path& folder) {
    const auto file = takeText(route, "passwordFile");
    const auto variable = takeText(route, "passwordVariable");
    if (file && variable) {
        throw BadInput(say("apply.two-passwords"));
    }
    if (!file && !variable) {
        return std::nullopt;
    }
    std::string password =
        file ? readSecretFile(folder / *file) : environmentValue(variable.value().c_str()).value_or("");
    if (password.empty()) {
        throw BadInput(say("apply.no-password", {{"source", inQuotes(file.value_or(variable.value_or("")))}}));
    }
    return password;
}

void fillInPassword(Json& route, const std::filesystem::path& folder) {
    const auto password = takeRoutePassword(route, folder);
    const Json written = route.value("address", Json());
    const Json channel = route.value("channel", Json());
    const auto known = channel.is_string() ? parseName<Channel>(channel.get<std::string>()) : std::nullopt;
    // The gateway says what is wrong with any other route.
    if (!written.is_string() || !known) {
        return;
    }
    std::string address = written;
    if (knownByOn(*known) != KnownBy::MailAddress && address.find("://") == std::string::npos) {
        address = std::string(rowOf(*known).scheme) + "://" + address;
    }
    if (withPasswordHidden(address) != address) {
        throw BadInput(say("apply.password-in-file", {{"address", withPasswordHidden(address)}}));
    }
    if (password) {
        constexpr std::string_view placeholder = ":***@";
        const auto place = address.find(placeholder);
        if (place == std::string::npos) {
            throw BadInput(say("apply.no-place-for-password", {{"address", inQuotes(address)}}));
        }
        route["address"] = address.replace(place, placeholder.size(), ":" + percentEncode(*password) + "@");
    }
}

void addDeclaredParty(JoinedFiles& files, Side side, Json party, const std::filesystem::path& file) {
    const Json id = party.is_object() ? party.value("mpId", Json()) : Json();
    if (!id.is_string()) {
        throw BadInput(say("apply.no-mp-id", {{"list", listOf(side)}}));
    }
    const std::string mpId = MpId::require(id.get<std::string>(), "mpId").text();
    if (const auto [source, isNew] = files.sources.emplace(std::pair(side, mpId), file.string()); !isNew) {
        throw BadInput(say("apply.declared-twice", {{"mpId", mpId}, {"file", source->second}}));
    }
    if (party.contains("certificates")) {
        throw BadInput(say("apply.has-certificates", {{"mpId", mpId}}));
    }
    if (party.value("routes", Json()).is_array()) {
        for (Json& route : party.at("routes")) {
            if (route.is_object()) {
                fillInPassword(route, file.parent_path());
            }
        }
    }
    files.declaration[listOf(side)].push_back(std::move(party));
}

void addDeclarationFile(JoinedFiles& files, const std::filesystem::path& file) {
    const std::string text =
        decodeWindowsText(openFile(file == "-" ? "/dev/stdin" : file, temporarySpoolSpace()).text());
    const Json document =
        endsWithIgnoringCase(file.string(), ".toml") ? parseTomlAsJson(text) : parseCommentedJson(text);
    // A file that has lost its content must not pass for a wish to prune its parties.
    if (!document.is_object() || document.empty()) {
        throw BadInput(say("apply.wrong-shape"));
    }
    for (const auto& field : document.items()) {
        const Side side = field.key() == listOf(Side::Identity) ? Side::Identity : Side::Partner;
        if (field.key() != listOf(side) || !field.value().is_array()) {
            throw BadInput(say("apply.wrong-field", {{"field", inQuotes(field.key())}}));
        }
        files.declaration.emplace(field.key(), Json::array());
        for (const Json& party : field.value()) {
            addDeclaredParty(files, side, party, file);
        }
    }
}

std::vector<std::filesystem::path> findDeclarationFiles(const std::string& name) {
    if (!std::filesystem::is_directory(name)) {
        return {name};
    }
    std::vector<std::filesystem::path> files = listFilesBelow(name);
    std::erase_if(files, [](const std::filesystem::path& file) {
        return !endsWithIgnoringCase(file.string(), ".json") && !endsWithIgnoringCase(file.string(), ".toml");
    });
    if (files.empty()) {
        throw BadInput(say("apply.empty-folder", {{"folder", name}}));
    }
    return files;
}

}  // namespace

std::string listOf(Side side) {
    return side == Side::Identity ? "identities" : "partners";
}

DeclarationFiles readDeclarationFiles(const std::vector<std::string>& names) {
    JoinedFiles files;
    for (const std::string& name : names) {
        for (const std::filesystem::path& file : findDeclarationFiles(name)) {
            try {
                addDeclarationFile(files, file);
            } catch (const BadInput& failure) {
                throw BadInput(sayAll({verbatim(file.string()), failure.phrase()}, ": "));
            }
        }
    }
    return {toText(files.declaration), files.sources};
}

}  // namespace marktbote::cli
