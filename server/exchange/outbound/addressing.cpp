#include "server/exchange/outbound/addressing.h"

#include <fmt/core.h>

#include "base/text.h"

namespace marktbote {
namespace {

struct Role {
    Side side;
    std::string_view name;
    std::string_view hintName;
    ProblemCode ifUnknown;
    ProblemCode ifContradicted;
};

constexpr Role senderRole{Side::Identity, "sender", "from", ProblemCode::SenderMismatch, ProblemCode::SenderMismatch};
constexpr Role receiverRole{Side::Partner, "receiver", "to", ProblemCode::UnknownPartner,
                            ProblemCode::ReceiverMismatch};

bool isAllDigits(std::string_view code) {
    return std::ranges::all_of(code, isDigit);
}

std::string explainUnknown(const Role& role, const std::string& code) {
    const std::string start = fmt::format("the {} {}", role.name, inQuotes(code));
    if (MpId::parse(code)) {
        return fmt::format("{} is not {}; add it with `marktbote {} add`", start,
                           role.side == Side::Identity ? "one of our identities" : "a partner", nameOf(role.side));
    }
    if (isAllDigits(code)) {
        return fmt::format("{} has {} digits, but an MP-ID has 13; correct the file", start, code.size());
    }
    return fmt::format("{} is no {}'s EIC; add it to the eics of the {} that it belongs to", start, nameOf(role.side),
                       nameOf(role.side));
}

/// Adds to `problems` and returns nothing if the party cannot be told.
std::optional<MpId> findParty(const Role& role, const std::string& inHeader, const std::optional<MpId>& hint,
                              const Snapshot& snapshot, std::vector<Problem>& problems) {
    const auto named = snapshot.resolve(role.side, inHeader);
    // An EIC that we do not know contradicts nothing. A number does, and the partner would refuse the file for it.
    const bool headerDecides = named || (!inHeader.empty() && (!hint || isAllDigits(inHeader)));
    const std::string code = headerDecides || !hint ? inHeader : hint->text();
    if (code.empty()) {
        problems.push_back({ProblemCode::Malformed,
                            fmt::format("the {} is not known; name it with \"{}\"", role.name, role.hintName)});
        return std::nullopt;
    }
    if (hint && headerDecides && (named ? named->text() : inHeader) != hint->text()) {
        problems.push_back(
            {role.ifContradicted, fmt::format("the file names the {} {}, but \"{}\" is {}; correct one of them",
                                              role.name, inQuotes(inHeader), role.hintName, hint->text())});
        return std::nullopt;
    }
    auto party = snapshot.resolve(role.side, code);
    if (!party) {
        problems.push_back({role.ifUnknown, explainUnknown(role, code)});
    }
    return party;
}

Domain findDomain(const PayloadHeader& header, const AddressHints& hints, const Partner& partner) {
    if (header.domain && hints.domain.value_or(*header.domain) != *header.domain) {
        throw Refusal(ProblemCode::Malformed,
                      fmt::format("the file belongs to the domain {}, and \"domain\" says otherwise; leave it out",
                                  nameOf(*header.domain)));
    }
    if (const auto stated = header.domain ? header.domain : hints.domain) {
        return *stated;
    }
    std::set<Domain> agreed;
    for (const Route& route : partner.routes) {
        agreed.insert(route.domain);
    }
    if (agreed.size() != 1 || !header.rootElement.empty()) {
        const std::string cause = header.rootElement.empty() ? "the file has no header that tells its domain"
                                                             : fmt::format("the root element {} is of no known family",
                                                                           inQuotes(header.rootElement));
        throw Refusal(ProblemCode::Malformed,
                      fmt::format("{}; name one of {} with \"domain\"", cause, listNames<Domain>()));
    }
    return *agreed.begin();
}

}  // namespace

Addressing addressFile(const HeaderReading& reading, const AddressHints& hints, const Snapshot& snapshot) {
    const PayloadHeader header = reading.header.value_or(PayloadHeader{.domain = reading.glimpse.domain});
    auto fromHint = hints.from;
    if (!fromHint && header.sender.empty() && snapshot.identities().size() == 1) {
        fromHint = snapshot.identities().begin()->second.id;
    }
    std::vector<Problem> problems;
    const auto to = findParty(receiverRole, header.receiver, hints.to, snapshot, problems);
    const auto from = findParty(senderRole, header.sender, fromHint, snapshot, problems);
    if (!from || !to) {
        std::vector<std::string> details = reading.header ? std::vector<std::string>{} : std::vector{reading.obstacle};
        for (const Problem& problem : problems) {
            details.push_back(problem.detail);
        }
        throw Refusal(problems.front().code, join(details, ". Also, "));
    }
    return {*from, *to, findDomain(header, hints, snapshot.partners().at(to->text()))};
}

}  // namespace marktbote
