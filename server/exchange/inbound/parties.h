// Whose an arrival may be, by what its transport says, and whether it has come the agreed way (RzÜ 4).
#pragma once

#include "server/exchange/channel_rules.h"

namespace marktbote {

/// Several MP-IDs may share an address or a login, so each side is a list until the file's header decides.
class Parties {
public:
    Parties(const ChannelRules& rules, const Claim& claim, Time at, const Snapshot& snapshot);

    const std::vector<const Partner*>& partners() const { return partners_; }
    const std::vector<const Identity*>& identities() const { return identities_; }

    /// For the ledger, while nothing better is known: an MP-ID, or else what the transport said.
    std::string nameOfSender() const;
    std::string nameOfReceiver() const;

    /// Throws Refusal unless the sender is a partner and the receiver is one of us.
    void requireKnown() const;
    /// Leaves only the identities that a route leads to. Throws Refusal for a stranger, or if there is no such route.
    void requireRoute();

    /// The file's own domain, or for a file that names none, the first that may come this way. Throws Refusal.
    Domain agreedDomain(const Partner& partner, const Identity& identity, std::optional<Domain> ofFile) const;

    /// Whether the file's header may name this partner as its sender, given a signature that is good for it.
    bool maySpeakFor(const Partner& partner) const;

    Link link() const;

private:
    void findPartners();
    void findIdentities();
    std::optional<Domain> findDomain(const Partner& partner, const Identity& identity,
                                     std::optional<Domain> ofFile) const;

    const ChannelRules& rules_;
    const Claim& claim_;
    Time at_;
    const Snapshot& snapshot_;
    std::vector<const Partner*> partners_;
    std::vector<const Identity*> identities_;
};

}  // namespace marktbote
