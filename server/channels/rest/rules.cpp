#include "server/channels/rest/rules.h"

#include "connectors/rest/receiver.h"
#include "connectors/rest/sender.h"
#include "market/party_rules.h"
#include "server/exchange/inbound/entrances.h"
#include "server/exchange/inbound/file_rules.h"
#include "server/trust/tls_choice.h"

namespace marktbote::rest {
namespace {

/// A route that lacks them is stored all the same, since they often come later than the address.
void checkTlsNames(const Route& route, Findings& warnings) {
    if (!route.issuer.empty() && !route.subject.empty()) {
        return;
    }
    const bool hasSteckbrief = !route.expectedTls.subject.empty();
    warnings.push_back(
        {"incomplete-route", hasSteckbrief ? say("party.rest-names-unconfirmed") : say("party.rest-names-missing")});
}

class Running final : public RunningChannel {
public:
    explicit Running(const ChannelServices& services)
        : RunningChannel(services), sender_(services.context.config, services.context.space) {}

    Connector& connector() override { return sender_; }

    void listen(Entrances& entrances) override {
        const auto receiver =
            std::make_shared<Receiver>(entrances.intake(), services().directory, context().config, context().space);
        entrances.addWebService({.name = "REST",
                                 .pathHint = "REST at /api with TLS",
                                 .needsTls = true,
                                 .serves = Receiver::serves,
                                 .handle = std::bind_front(&Receiver::handle, receiver),
                                 .describeError = Receiver::describeError});
    }

private:
    Sender sender_;
};

class Rules final : public ChannelRules {
public:
    Rules() : ChannelRules({.channel = Channel::Rest}) {}

    std::unique_ptr<RunningChannel> start(const ChannelServices& services) const override {
        return std::make_unique<Running>(services);
    }

    void checkRoute(const Partner& /*partner*/, const Route& route, Findings& warnings) const override {
        checkUrl(route, {"https://ws.example.org/api", {{"https", 443}}, "10.1", "10.1"}, warnings);
        checkTlsNames(route, warnings);
        warnIfForEdifact(route, warnings);
    }

    std::optional<Phrase> findObstacleToReceiving(const Config& config) const override {
        if (config.listen.https) {
            return std::nullopt;
        }
        return sayReceivingNeeds(channel(), verbatim("listen.https"));
    }

    std::optional<Phrase> findLackForReceiving(const Route& /*route*/, const MpId& /*identity*/,
                                               const TrustSnapshot& snapshot, Time now) const override {
        if (chooseTlsCredential(snapshot, "", "", now)) {
            return std::nullopt;
        }
        return say("channels.no-tls-server");
    }

    void requireOwnKeys(const MpId& identity, const TrustSnapshot& snapshot, Time now) const override {
        chooseTlsClientCredential(snapshot, identity, now);
    }

    /// Nobody gets as far as a file without a partner's TLS certificate.
    db::Provenance provenanceOf(SenderClues /*clues*/) const override { return db::Provenance::Proven; }

    Findings checkFile(const OpenedFile& file) const override { return checkGzip(file, "8"); }
};

}  // namespace

std::unique_ptr<const ChannelRules> makeRules() {
    return std::make_unique<Rules>();
}

}  // namespace marktbote::rest
