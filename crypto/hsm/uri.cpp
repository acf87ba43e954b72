#include "crypto/hsm/uri.h"

#include <fmt/core.h>
#include <p11-kit/uri.h>

#include <algorithm>

#include "base/enum_names.h"
#include "base/error.h"
#include "base/text.h"

namespace marktbote::hsm {
namespace {

constexpr std::string_view scheme = "pkcs11:";

/// Older tools write the PIN among the path's attributes. It belongs behind the question mark, where it is not shown.
std::string movePinToQuery(std::string_view text) {
    const auto mark = text.find('?');
    std::vector<std::string> path;
    std::vector<std::string> query;
    if (mark != std::string_view::npos) {
        query.emplace_back(text.substr(mark + 1));
    }
    for (const std::string& attribute : split(text.substr(0, mark), ';')) {
        if (!attribute.empty()) {
            (toLower(attribute).starts_with("pin-") ? query : path).push_back(attribute);
        }
    }
    return fmt::format("{}{}{}{}", scheme, join(path, ";"), query.empty() ? "" : "?", join(query, "&"));
}

}  // namespace

bool isUri(std::string_view text) {
    return equalsIgnoringCase(trim(text).substr(0, scheme.size()), scheme);
}

Uri::Uri(std::string_view text) : parsed_(p11_kit_uri_new(), p11_kit_uri_free) {
    constexpr std::string_view example = "pkcs11:token=mako;object=as2-2027";
    if (!isUri(text) || printable(trim(text)) != trim(text)) {
        throw BadInput(say("hsm.not-a-uri", {{"example", example}}));
    }
    text_ = movePinToQuery(trim(text).substr(scheme.size()));
    const auto isInPath = [path = toLower(shown())](std::string_view part) {
        return path.find(part) != std::string::npos;
    };
    if (std::ranges::any_of(words("pin=", "pin-value", "pin_value", "pinvalue"), isInPath)) {
        // Before any message repeats it.
        throw BadInput(say("hsm.pin-in-path", {{"example", example}}));
    }
    const int result = p11_kit_uri_parse(text_.c_str(), P11_KIT_URI_FOR_ANY, handle());
    if (result != P11_KIT_URI_OK || p11_kit_uri_any_unrecognized(handle()) != 0) {
        throw BadInput(
            say("hsm.bad-uri", {{"given", inQuotes(shown())},
                                {"example", example},
                                {"reason", result == P11_KIT_URI_OK ? say("hsm.unknown-attribute")
                                                                    : verbatim(p11_kit_uri_message(result))}}));
    }
    // Else whoever may add a key could run code in the gateway, or have it read any file.
    if (p11_kit_uri_get_module_path(handle()) || p11_kit_uri_get_module_name(handle()) ||
        p11_kit_uri_get_pin_source(handle())) {
        throw BadInput(say("hsm.uri-names-module"));
    }
}

std::optional<std::string> Uri::pin() const {
    const char* value = p11_kit_uri_get_pin_value(handle());
    return value ? std::optional<std::string>(value) : std::nullopt;
}

bool Uri::namesObject() const {
    return p11_kit_uri_get_attribute(handle(), CKA_LABEL) || p11_kit_uri_get_attribute(handle(), CKA_ID);
}

Uri Uri::withoutObject() const {
    const std::string path = shown();
    std::vector<std::string> attributes = split(path.substr(scheme.size()), ';');
    std::erase_if(attributes, [](const std::string& attribute) {
        const std::string name = toLower(attribute.substr(0, attribute.find('=')));
        return name == "object" || name == "id" || name == "type" || name == "object-type" || name == "objecttype";
    });
    return Uri(fmt::format("{}{}{}", scheme, join(attributes, ";"), text_.substr(path.size())));
}

Uri Uri::withObject(std::string_view label, std::string_view id) const {
    const std::string path = shown();
    return Uri(
        fmt::format("{};object={};id={}{}", path, percentEncode(label), percentEncode(id), text_.substr(path.size())));
}

}  // namespace marktbote::hsm
