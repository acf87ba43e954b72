#include "server/exchange/channel_rules.h"

#include <fmt/core.h>

#include "base/text.h"
#include "market/file_name.h"

namespace marktbote {
namespace {

std::string withoutGz(const std::string& name) {
    return name.substr(0, name.size() - (endsWithIgnoringCase(name, ".gz") ? 3 : 0));
}

/// Mail programs fold a long subject wherever they like.
bool isSameName(std::string subject, std::string name) {
    std::erase_if(subject, [](char c) { return c == ' ' || c == '\t'; });
    std::erase(name, ' ');
    return withoutGz(subject) == name;
}

void checkCompression(const Arrival& arrival, const Opened& opened, Domain domain, Findings& warnings) {
    if (arrival.channel == Channel::As2 || domain == Domain::Market || opened.wasGzipped) {
        return;
    }
    const std::string_view chapter = arrival.channel == Channel::Email ? "6.2" : "8";
    const std::string breach = fmt::format("the file is not compressed with gzip (RzÜ {})", chapter);
    if (domain == Domain::Redispatch) {
        throw Refusal(ProblemCode::BadCompression,
                      breach + "; have the sender gzip it before signing (RzÜ 12.1, variant 6)");
    }
    warnings.push_back({"bad-compression", breach});
}

void checkMail(const Claim& claim, const NamedFile& file, const Identity& receiver, Domain domain, Findings& warnings) {
    if (!file.name.empty() && !isSameName(claim.fileName, file.name)) {
        warnings.push_back({"subject", fmt::format("the subject is {}, not the attachment's name (RzÜ 6.4)",
                                                   inQuotes(claim.fileName))});
    }
    const auto isForDomain = [&](const MailAddress& own) {
        return own.domain == domain;
    };
    const auto wasUsed = [&](const MailAddress& own) {
        return isForDomain(own) && std::ranges::count(claim.receivers, toLower(own.email)) > 0;
    };
    if (std::ranges::any_of(receiver.addresses, isForDomain) && std::ranges::none_of(receiver.addresses, wasUsed)) {
        warnings.push_back(
            {"address", fmt::format("the mail went to an address of ours that is not the one for the domain {} (RzÜ 4)",
                                    nameOf(domain))});
    }
}

}  // namespace

void requireProtection(Waiver waived, const HeaderReading& reading) {
    if (waived.waivesAny() && (!reading.header || reading.header->domain != Domain::Schedule)) {
        throw Refusal(waived.signature ? ProblemCode::Unsigned : ProblemCode::Unencrypted,
                      fmt::format("the file lacks its {}, and the emergency mode allows that for schedules only "
                                  "(RzÜ 4.2.2); have it sent again, signed and encrypted",
                                  waived.text()));
    }
}

Findings checkChannelRules(const Arrival& arrival, const Opened& opened, const HeaderReading& reading,
                           const Identity& receiver, Domain domain) {
    Findings warnings;
    if (arrival.channel == Channel::Email) {
        if (opened.file->name.empty() && !reading.header) {
            throw Refusal(ProblemCode::Malformed,
                          "the mail has text, but no attachment; this address is for files alone (RzÜ 6.1)");
        }
        checkMail(arrival.claim, *opened.file, receiver, domain, warnings);
    }
    if (const auto named = arrival.claim.domain; named && named != domain) {
        warnings.push_back({"as4-profile", fmt::format("it came under the service for the domain {}, but belongs to {} "
                                                       "(AS4 profile 2.3.1.2.1)",
                                                       nameOf(*named), nameOf(domain))});
    }
    checkCompression(arrival, opened, domain, warnings);
    return warnings;
}

std::string incomingFileName(const Arrival& arrival, const NamedFile& file, const HeaderReading& reading,
                             const Message& message) {
    if (!file.name.empty()) {
        return file.name;
    }
    // A subject may be any text, and counts only if it looks like a name.
    std::string given = withoutGz(arrival.claim.fileName);
    if (given.find('.') != std::string::npos && (arrival.channel != Channel::Email || given == safeFileName(given))) {
        return given;
    }
    return reading.header ? marketFileName(*reading.header, message.receivedAt.value_or(message.createdAt))
                          : fmt::format("{}_{}.dat", message.from, message.sha256.substr(0, 16));
}

}  // namespace marktbote
