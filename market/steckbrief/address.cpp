#include "market/steckbrief/address.h"

#include <fmt/core.h>

#include <set>

#include "base/address.h"
#include "base/text.h"

namespace marktbote {
namespace {

/// Nothing for a word that is no address.
std::optional<std::string> toUrl(std::string word, Channel channel) {
    if (word.starts_with('(') || (word.ends_with(')') && word.find('(') == std::string::npos)) {
        std::erase_if(word, [](char c) { return c == '(' || c == ')'; });
    }
    const auto schemeEnd = word.find("://");
    if (schemeEnd != std::string::npos) {
        return toLower(word.substr(0, schemeEnd)) + word.substr(schemeEnd);
    }
    const std::string whole = (channel == Channel::Sftp ? "sftp://" : "https://") + word;
    const std::string host = parseUrl(whole).value_or(Url{}).host;
    const std::vector<std::string> labels = split(host, '.');
    const bool isDomain = labels.size() > 1 && labels.back().size() > 1 && !isDigit(labels.back().front());
    return isDomain || host == "localhost" || isIpAddress(host) ? std::optional(whole) : std::nullopt;
}

}  // namespace

std::string readFormAddress(const FormValue& value, Channel channel, Findings& warnings) {
    // A set, because mail programs write a link twice.
    std::set<std::string> urls;
    std::vector<std::string> remarks;
    for (const std::string& word : value.words()) {
        if (const auto url = toUrl(word, channel)) {
            urls.insert(*url);
        } else {
            remarks.push_back(word);
        }
    }
    if (urls.size() > 1 || (urls.empty() && !remarks.empty())) {
        throw BadInput(say("steckbrief.not-one-address", {{"content", inQuotes(join(value.words(), " "))}}));
    }
    if (!remarks.empty()) {
        warnings.push_back({"remark", say("steckbrief.remark-in-address", {{"remark", inQuotes(join(remarks, " "))}})});
    }
    return urls.empty() ? "" : *urls.begin();
}

std::string withFormPort(const std::string& address, const std::string& portField, Findings& warnings) {
    constexpr std::uint64_t usual = 22;
    std::string digits = portField;
    std::ranges::replace_if(digits, [](char c) { return !isDigit(c); }, ' ');
    if (trim(digits).empty() && !portField.empty()) {
        warnings.push_back({"remark", say("steckbrief.no-port", {{"content", inQuotes(portField)}})});
    }
    // The field often keeps the form's own 22 beside the one that is meant.
    std::set<std::uint64_t> ports;
    for (const std::string& number : split(digits, ' ')) {
        ports.insert(parseUnsigned(number).value_or(usual));
    }
    ports.erase(usual);
    const auto url = parseUrl(address);
    if (!url || ports.empty() || ports == std::set<std::uint64_t>{url->port}) {
        return address;
    }
    const auto hostEnd = std::min(address.size(), address.find('/', address.find("://") + 3));
    if (ports.size() > 1 || url->port != usual || address.substr(0, hostEnd).ends_with(":22")) {
        throw BadInput(say("steckbrief.two-ports",
                           {{"content", inQuotes(portField)}, {"address", inQuotes(withoutCredentials(address))}}));
    }
    return fmt::format("{}:{}{}", address.substr(0, hostEnd), *ports.begin(), address.substr(hostEnd));
}

}  // namespace marktbote
