#include "server/trust/roll_over.h"

#include <fmt/core.h>

#include "base/text.h"
#include "crypto/digest.h"

namespace marktbote {
namespace {

/// In working days before the expiry, the most urgent first. The 10 are the deadline for a successor.
constexpr std::array warningStages{10, 15, 30};

/// 0 once it has expired, and nothing while that is far off.
std::optional<int> stageOf(Time end, const Calendar& calendar, Time now) {
    if (end < now) {
        return 0;
    }
    for (const int stage : warningStages) {
        if (calendar.add(dayOf(end), -stage) <= dayOf(now)) {
            return stage;
        }
    }
    return std::nullopt;
}

/// One that takes over by `handover` and is valid after it.
bool succeeds(const StoredCertificate& next, const StoredCertificate& stored, CertificateUse use, Time handover) {
    const Certificate& certificate = next.certificate;
    const bool isSameKind =
        use != CertificateUse::Email || certificate.mailAddresses() == stored.certificate.mailAddresses();
    // Nothing can be sent with an EC certificate, so it cannot relieve an RSA one.
    const bool canRelieve =
        !securesFiles({use}) || certificate.keyKind() == KeyKind::Rsa || stored.certificate.keyKind() != KeyKind::Rsa;
    return next.certificate != stored.certificate && next.uses.contains(use) && isSameKind && canRelieve &&
           certificate.notAfter() > handover && certificate.notBefore() <= handover + std::chrono::seconds(1);
}

struct Succession {
    std::vector<const StoredCertificate*> successors;
    std::vector<std::string> usesWithout;
};

Succession successionOf(const StoredCertificate& stored, const TrustSnapshot& snapshot, Time handover) {
    const auto& all = snapshot.certificatesOf(stored.side, stored.party.text());
    Succession succession;
    for (const CertificateUse use : stored.uses) {
        const auto next = std::find_if(all.rbegin(), all.rend(), [&](const StoredCertificate& other) {
            return succeeds(other, stored, use, handover) && !snapshot.revocationOf(other).revokedAt;
        });
        if (next == all.rend()) {
            succession.usesWithout.emplace_back(nameOf(use));
        } else if (std::ranges::count(succession.successors, &*next) == 0) {
            succession.successors.push_back(&*next);
        }
    }
    return succession;
}

/// Those with a route that the certificate serves, which have not been told of it.
std::vector<std::string> untoldPartners(const StoredCertificate& own, const TrustSnapshot& snapshot) {
    const auto isServed = [&](const Route& route) {
        return own.uses.contains(useFor(route.channel)) && route.identity.value_or(own.party) == own.party;
    };
    std::vector<std::string> untold;
    for (const auto& [id, partner] : snapshot.partners()) {
        if (std::ranges::any_of(partner.routes, isServed) && !snapshot.toldOf(own).contains(id)) {
            untold.push_back(id);
        }
    }
    return untold;
}

/// "expires on 2027-01-15, within 10 working days,"
std::string describeEnd(const Certificate& certificate, int stage) {
    const std::string day = formatDay(dayOf(certificate.notAfter()));
    return stage == 0 ? "expired on " + day : fmt::format("expires on {}, within {} working days,", day, stage);
}

class Outlook {
public:
    Outlook(const StoredCertificate& stored, const TrustSnapshot& snapshot, Time now)
        : stored_(stored),
          snapshot_(snapshot),
          now_(now),
          isOurs_(stored.side == Side::Identity),
          isOfSmPki_(securesAs4(stored.uses)) {}

    std::vector<Concern> run() {
        if (isOurs_ && !stored_.key) {
            add("unreadable", 0,
                fmt::format("the key of {} does not open under the master key; add it again, or remove it", name()));
        }
        if (stored_.certificate.notAfter() + reviewPeriod < now_) {
            return concerns_;
        }
        lookAtToken();
        if (const Standing standing = snapshot_.revocationOf(stored_); standing.revokedAt) {
            const bool isReplaced = successionOf(stored_, snapshot_, now_).usesWithout.empty();
            add("revoked", 0,
                fmt::format("{} {}{}", name(), standing.reason, isReplaced ? ", and has one" : "; " + remedy()));
        } else if (isOurs_ || securesFiles(stored_.uses) || isOfSmPki_) {
            // A partner renews its TLS certificate without telling us (RzÜ 10.2).
            lookAtExpiry();
            lookAtChain();
        }
        return concerns_;
    }

private:
    std::string name() const {
        return fmt::format("the certificate {} of {} {}", stored_.certificate.describe(),
                           isOurs_ ? "our identity" : "the partner", stored_.party.text());
    }

    std::string remedy() const {
        if (isOfSmPki_) {
            return isOurs_ ? "get one with `marktbote cert request`, and add it"
                           : "ask the partner to renew it, then use `marktbote partner add --look-up`";
        }
        return isOurs_ ? "get one with `marktbote cert request`, add it, and announce it with `marktbote cert announce`"
                       : "ask the partner for one, and add it with `marktbote cert add`";
    }

    void add(const std::string& code, int stage, const std::string& detail) {
        const std::string topic = fmt::format("{} {} {} {} {}", code, nameOf(stored_.side), stored_.party.text(),
                                              stored_.certificate.sha256(), stage);
        concerns_.push_back({topic, {code, detail}});
    }

    void lookAtToken() {
        try {
            if (stored_.key) {
                stored_.key->requireReachable();
            }
        } catch (const TokenAway& failure) {
            add("token-away", 0, fmt::format("{} cannot be used: {}", name(), failure.what()));
        }
    }

    /// The renewal must be signed while the key still may.
    void lookAtKeyPeriod() {
        const Time end = smpki::keyPeriodOf(stored_.certificate).until;
        const auto stage = stageOf(end, snapshot_.calendar(), now_);
        if (stage && end < stored_.certificate.notAfter() && !stored_.uses.contains(CertificateUse::As4Encrypt) &&
            !successionOf(stored_, snapshot_, std::max(now_, end)).usesWithout.empty()) {
            add("key-period", *stage,
                fmt::format("the key of {} may sign until {} only (TR-03109-4 3.2), and has no successor; {}", name(),
                            formatDay(dayOf(end)), remedy()));
        }
    }

    void lookAtExpiry() {
        if (isOurs_ && isOfSmPki_) {
            lookAtKeyPeriod();
        }
        const Certificate& certificate = stored_.certificate;
        const auto stage = stageOf(certificate.notAfter(), snapshot_.calendar(), now_);
        if (!stage) {
            return;
        }
        const std::string end = name() + " " + describeEnd(certificate, *stage);
        const Succession succession = successionOf(stored_, snapshot_, std::max(now_, certificate.notAfter()));
        if (!succession.usesWithout.empty()) {
            add("no-successor", *stage,
                fmt::format("{} and has no successor for {}, which RzÜ 5.5 wants 10 working days ahead; {}", end,
                            join(succession.usesWithout, " and "), remedy()));
            return;
        }
        const Day deadline = snapshot_.calendar().add(dayOf(certificate.notAfter()), -warningStages.front());
        for (const StoredCertificate* next : succession.successors) {
            const Time start = next->certificate.notBefore();
            if (securesFiles(next->uses) && start > now_ && dayOf(start) > deadline) {
                add("short-overlap", 0,
                    fmt::format("{} and its successor starts only on {}, but RzÜ 5.5 wants an overlap of 10 working "
                                "days; be ready for a switch at short notice",
                                end, formatDay(dayOf(start))));
            }
            if (const auto untold =
                    isOurs_ && !isOfSmPki_ ? untoldPartners(*next, snapshot_) : std::vector<std::string>{};
                !untold.empty()) {
                add("not-announced", *stage,
                    fmt::format("{} and its successor has not been announced to {} (RzÜ 11); use `marktbote cert "
                                "announce`, with --partner where there has been no traffic",
                                end, joinSome(untold)));
            }
        }
    }

    /// Said of the CA and not of the certificate, since a thousand may depend on it.
    void lookAtChain() {
        const Certificate& certificate = stored_.certificate;
        if (!isOurs_ && snapshot_.standingOf(stored_, now_).blame() == Blame::MaybeUs) {
            concerns_.push_back({"distrusted " + sha256Hex(certificate.issuer()),
                                 {"distrusted", fmt::format("a partner's certificate from the CA {} is no longer "
                                                            "trusted; `marktbote cert list` says whose, and why",
                                                            inQuotes(certificate.issuer()))}});
        }
        for (const Certificate& authority : snapshot_.pathOf(stored_, now_)) {
            const auto stage = authority.notAfter() < certificate.notAfter()
                                   ? stageOf(authority.notAfter(), snapshot_.calendar(), now_)
                                   : std::nullopt;
            const Time after = authority.notAfter() + std::chrono::seconds(1);
            const auto pathAfter = [&] {
                return isOfSmPki_ ? snapshot_.smPki().findPath(certificate, stored_.chain, after)
                                  : snapshot_.trust().findPath(certificate, stored_.chain, after);
            };
            if (stage && pathAfter().fault) {
                concerns_.push_back(
                    {fmt::format("ca-expires {} {}", authority.sha256(), *stage),
                     {"ca-expires",
                      fmt::format("the CA {} {} and certificates that depend on it end with it (RzÜ 5.1); add its "
                                  "renewed certificate with `marktbote trust add`, or replace those",
                                  inQuotes(authority.subject()), describeEnd(authority, *stage))}});
            }
        }
    }

    const StoredCertificate& stored_;
    const TrustSnapshot& snapshot_;
    Time now_;
    bool isOurs_;
    bool isOfSmPki_;
    std::vector<Concern> concerns_;
};

}  // namespace

bool hasSuccessor(const StoredCertificate& stored, const TrustSnapshot& snapshot, Time now) {
    return successionOf(stored, snapshot, std::max(now, stored.certificate.notAfter())).usesWithout.empty();
}

std::vector<Concern> concernsAbout(const StoredCertificate& stored, const TrustSnapshot& snapshot, Time now) {
    return Outlook(stored, snapshot, now).run();
}

}  // namespace marktbote
