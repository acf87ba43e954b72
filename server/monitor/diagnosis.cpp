#include "server/monitor/diagnosis.h"

#include <fmt/core.h>

#include "base/text.h"
#include "db/notice_store.h"
#include "server/registry/editor.h"
#include "server/trust/roll_over.h"
#include "server/trust/tls_choice.h"

namespace marktbote {
namespace {

using enum ProbeStep::Status;

class Diagnosis {
public:
    Diagnosis(const Context& context, const Channels& channels, const RegistryEditor& editor, CrlKeeper& crls)
        : context_(context),
          channels_(channels),
          editor_(editor),
          crls_(crls),
          snapshot_(context.trust.current()),
          now_(context.clock.now()) {
        for (const auto& entry : snapshot_->partners()) {
            for (const Route& route : entry.second.routes) {
                channelsInUse_.insert(route.channel);
            }
            for (const Route& route : entry.second.pendingRoutes) {
                channelsInUse_.insert(route.channel);
            }
        }
    }

    ProbeSteps run() {
        examine("ledger", "it answers, and its clock agrees with ours", &Diagnosis::checkLedger);
        examine("identities", fmt::format("{}, each able to sign", snapshot_->identities().size()),
                &Diagnosis::checkIdentities);
        examine("channels", "all that the routes need are set up", &Diagnosis::checkChannels);
        examine("mail", "notices and alerts can go out", &Diagnosis::checkMail);
        examine("partners",
                fmt::format("{}, each with a route, a certificate and a contact", snapshot_->partners().size()),
                &Diagnosis::checkPartners);
        examine("certificates", "none needs attention", &Diagnosis::checkCertificates);
        examine("revocation", "all CRLs are current", &Diagnosis::checkCrls);
        examine("traffic", "nothing is stuck", &Diagnosis::checkTraffic);
        return steps_;
    }

private:
    void examine(const std::string& name, const std::string& ifWell, void (Diagnosis::*check)()) {
        const std::size_t before = steps_.size();
        name_ = name;
        try {
            (this->*check)();
        } catch (const Unavailable& failure) {
            report(Failed, failure.what(), "look at the gateway's log, and at the database");
        }
        if (steps_.size() == before) {
            steps_.push_back({name, Passed, ifWell});
        }
    }

    void report(ProbeStep::Status status, const std::string& detail, const std::string& remedy) {
        if (std::ranges::count(steps_, detail, &ProbeStep::detail) == 0) {
            steps_.push_back({name_, status, detail, remedy});
        }
    }

    void reportPartners(ProbeStep::Status status, const std::set<std::string>& partners, std::string_view lack,
                        const std::string& remedy) {
        if (!partners.empty()) {
            report(status, fmt::format("{}: {}", lack, joinSome({partners.begin(), partners.end()})), remedy);
        }
    }

    void checkLedger() {
        const Duration skew =
            std::chrono::abs(db::OverviewStore(context_.database).databaseTime() - context_.clock.now());
        if (skew > std::chrono::seconds(10)) {
            report(Warning, fmt::format("its clock differs from ours by {} seconds", skew / std::chrono::seconds(1)),
                   "run NTP on both machines; deadlines count from the time of receipt");
        }
    }

    void checkIdentities() {
        if (snapshot_->identities().empty()) {
            report(Failed, "there is none", "add your MP-ID with `marktbote identity add`");
        }
        for (const auto& [id, identity] : snapshot_->identities()) {
            const auto& own = snapshot_->certificatesOf(Side::Identity, id);
            if (std::ranges::none_of(own, [](const StoredCertificate& stored) {
                    return securesFiles(stored.uses) || securesAs4(stored.uses);
                })) {
                report(Failed, id + " has no certificate",
                       "add one with `marktbote cert add --identity`, or get one with `marktbote cert request`");
                continue;
            }
            checkOwnKeys(identity);
            if (const auto missing = findMissingWay(identity, context_.config)) {
                report(Failed, fmt::format("{}: {}", id, *missing), "set that, or change the identity's handover");
            }
        }
    }

    void checkOwnKeys(const Identity& identity) {
        for (const Channel channel : channelsInUse_) {
            try {
                if (!chooseSigner(*snapshot_, identity.id, nullptr, linkOver(channel), now_)) {
                    report(Warning,
                           fmt::format("{} has no valid certificate with the use {}, which routes need",
                                       identity.id.text(), nameOf(useFor(channel))),
                           "add one with `marktbote cert add --identity --use`");
                } else {
                    channels_.rulesOf(channel).requireOwnKeys(identity.id, *snapshot_, now_);
                }
            } catch (const Refusal& lack) {
                report(Warning, lack.what(), "");
            }
        }
    }

    void checkChannels() {
        const Config& config = context_.config;
        for (const Channel channel : channelsInUse_) {
            if (const auto obstacle = channels_.findObstacleToSending(channel)) {
                report(Failed, *obstacle, say("outbound.set-and-restart"));
            }
            // Another gateway on the same ledger may do the receiving.
            if (const auto obstacle = channels_.findObstacleToReceiving(channel)) {
                report(Warning, *obstacle, "set it, and restart the gateway");
            }
        }
        const auto tls = chooseTlsCredential(*snapshot_, config.hostname, config.hostname, now_);
        if (config.listen.https && !(tls && tls->certificate.isValidAt(now_))) {
            report(Failed, "listen.https is open, but there is no valid certificate for it",
                   "add one with `marktbote cert add --identity --use tls-server`");
        } else if (config.listen.https && !tls->certificate.isForHost(config.hostname)) {
            report(Warning, fmt::format("no TLS certificate is for the hostname {}", config.hostname),
                   "correct hostname, or add the right certificate");
        }
        for (const Channel channel : allChannels) {
            if (const auto fault = channels_.rulesOf(channel).findFaultOfPort(config, *snapshot_, now_)) {
                report(Failed, *fault, {});
            }
        }
        if (config.mode == Mode::Production && config.hostname.find('.') == std::string::npos) {
            report(Warning, fmt::format("the hostname is {}, which partners cannot reach", config.hostname),
                   fmt::format("set hostname in {}", configFileName));
        }
        for (const auto& [name, failure] : context_.activity.totals().mailboxes) {
            if (!failure.empty()) {
                report(Failed, fmt::format("the mailbox {} fails {}", name, failure), "check its URL and its login");
            }
        }
    }

    void checkMail() {
        if (!context_.config.mail.relay) {
            report(Warning, "there is no relay, so neither partners nor operators are told of a fault",
                   fmt::format("set mail.relay in {}", configFileName));
        }
        for (const auto& [id, identity] : snapshot_->identities()) {
            if (identity.contactEmail.empty()) {
                report(Warning, id + " has no address to send notices from",
                       "set one with `marktbote identity add --contact`");
            }
        }
        for (const Notice& notice :
             db::NoticeStore(context_.database).list({.state = NoticeState::Queued, .limit = 5})) {
            if (context_.config.mail.relay && !notice.problem.empty()) {
                report(Warning, "a notice waits: " + notice.problem, "see `marktbote notice list --state queued`");
            }
        }
    }

    void checkPartners() {
        std::set<std::string> withoutRoute;
        std::set<std::string> withoutKeys;
        std::set<std::string> withoutCertificate;
        std::set<std::string> withoutContact;
        std::set<std::string> switching;
        for (const auto& [id, partner] : snapshot_->partners()) {
            if (partner.routes.empty()) {
                withoutRoute.insert(id);
            }
            if (!partner.pendingRoutes.empty()) {
                switching.insert(id);
            }
            if (partner.contacts.empty()) {
                withoutContact.insert(id);
            }
            if (std::ranges::count(editor_.check(partner), "incomplete-route", &Finding::code) > 0) {
                withoutKeys.insert(id);
            }
            for (const Route& route : partner.routes) {
                const Link link = linkOver(route.channel, "", route.address);
                if (now_ < route.validUntil.value_or(Time::max()) && !canEncryptTo(*snapshot_, partner, link, now_)) {
                    withoutCertificate.insert(id);
                }
            }
        }
        if (snapshot_->partners().empty()) {
            report(Warning, "there is none", "import a Steckbrief with `marktbote partner import`");
        }
        reportPartners(Warning, withoutRoute, "without a route",
                       "import their Steckbrief, or use `marktbote partner add`");
        reportPartners(Warning, withoutKeys, "with a route that lacks its keys or TLS names",
                       "`marktbote partner show` says which");
        reportPartners(Failed, withoutCertificate, "without a usable certificate for a route",
                       "see `marktbote cert list --party`, and add one with `marktbote cert add`");
        reportPartners(Warning, switching, "with a switch to AS4 that is not confirmed",
                       "ask again with `marktbote partner switch`, or end it with --cancel");
        reportPartners(Warning, withoutContact, "without a contact for notices",
                       "add one with `marktbote partner add --contact`");
    }

    void checkCertificates() {
        if (snapshot_->anchors().empty()) {
            report(Warning, "no CA is trusted", "add those of your partners with `marktbote trust add`");
        }
        for (const Side side : {Side::Identity, Side::Partner}) {
            for (const StoredCertificate& stored : snapshot_->allCertificates(side)) {
                for (const Concern& concern : concernsAbout(stored, *snapshot_, now_)) {
                    report(concern.finding.code == "token-away" ? Failed : Warning, concern.finding.detail, "");
                }
            }
        }
    }

    void checkCrls() {
        for (const auto& entry : crls_.needs()) {
            const CrlState* state = snapshot_->revocations().find(entry.second.source);
            if (state && state->statusAt(now_) != CrlStatus::Current) {
                report(state->statusAt(now_) == CrlStatus::Failing ? Warning : Failed, state->describeTrouble(now_),
                       "then run `marktbote crl refresh`");
            }
        }
    }

    void checkTraffic() {
        const LedgerStatus ledger = readLedgerStatus(context_);
        std::set<std::string> failing;
        for (const db::FailingPartner& each : ledger.failingPartners) {
            failing.insert(each.partner);
        }
        reportPartners(Warning, failing, "files do not get through to", "run `marktbote partner test` for each");
        for (const db::Backlog& each : ledger.backlog) {
            if (each.state == State::Received && each.oldest + std::chrono::hours(1) < now_) {
                report(Warning,
                       fmt::format("{} {} files wait to be collected, since {}", each.count, nameOf(each.domain),
                                   formatTime(each.oldest)),
                       "check the system that fetches them");
            }
        }
        if (ledger.awaitingApproval > 0 || ledger.offers > 0) {
            report(
                Warning,
                fmt::format("{} notices and {} certificates wait for approval", ledger.awaitingApproval, ledger.offers),
                "see `marktbote notice list` and `marktbote cert offers`");
        }
    }

    const Context& context_;
    const Channels& channels_;
    const RegistryEditor& editor_;
    CrlKeeper& crls_;
    std::shared_ptr<const TrustSnapshot> snapshot_;
    Time now_;
    std::set<Channel> channelsInUse_;
    std::string name_;
    ProbeSteps steps_;
};

}  // namespace

ProbeSteps diagnose(const Context& context, const Channels& channels, const RegistryEditor& editor, CrlKeeper& crls) {
    return Diagnosis(context, channels, editor, crls).run();
}

}  // namespace marktbote
