#include "server/exchange/channels.h"

#include <fmt/core.h>

#include "connectors/as2/sender.h"
#include "connectors/as4/sender.h"
#include "connectors/email/sender.h"
#include "connectors/rest/sender.h"
#include "connectors/sftp/sender.h"
#include "server/smpki/participants.h"
#include "server/smpki/rules.h"

namespace marktbote {

Channels::Channels(const Config& config, const SpoolSpace& space, const Registry& registry, SshKeyring& sshKeys,
                   CrlKeeper& crls, OfferTlsNames offer)
    : config_(config), registry_(registry), sshKeys_(sshKeys), crls_(crls), offer_(std::move(offer)) {
    connectors_[Channel::As2] = std::make_unique<as2::Sender>(config, space);
    connectors_[Channel::Sftp] = std::make_unique<sftp::Sender>(space);
    connectors_[Channel::As4] = std::make_unique<as4::Sender>(config, space);
    connectors_[Channel::Rest] = std::make_unique<rest::Sender>(config, space);
    if (config.mail.relay) {
        connectors_[Channel::Email] = std::make_unique<email::Sender>(*config.mail.relay, config, space);
    }
}

std::optional<std::string> Channels::findObstacleToSending(Channel channel) const {
    if (connectors_.contains(channel)) {
        return std::nullopt;
    }
    return fmt::format("sending by {} needs mail.relay in {}", nameOf(channel), configFileName);
}

std::optional<std::string> Channels::findObstacleToReceiving(Channel channel) const {
    const ListenConfig& listen = config_.listen;
    const std::map<Channel, std::pair<bool, std::string_view>> needs{
        {Channel::As2, {listen.https || listen.http, "listen.https"}},
        {Channel::Email, {listen.smtp || !config_.mail.mailboxes.empty(), "listen.smtp or a [[mailbox]]"}},
        {Channel::Sftp, {listen.sftp.has_value(), "listen.sftp"}},
        {Channel::Rest, {listen.https.has_value(), "listen.https"}},
        {Channel::As4, {listen.as4.has_value(), "listen.as4"}}};
    const auto& [isThere, setting] = needs.at(channel);
    return isThere
               ? std::nullopt
               : std::optional(fmt::format("receiving by {} needs {} in {}", nameOf(channel), setting, configFileName));
}

std::vector<Route> Channels::chooseRoutes(const Partner& partner, const MpId& identity, Domain domain, Time now) const {
    const std::vector<Route> agreed = partner.sendingRoutes(identity, domain, now);
    if (agreed.empty()) {
        throw Refusal(
            ProblemCode::WrongChannel,
            fmt::format("the partner {} has no route for the domain {} that holds for {} now (RzÜ 4); add one "
                        "with `marktbote partner add`",
                        partner.id.text(), nameOf(domain), identity.text()));
    }
    std::vector<Route> usable = agreed;
    std::erase_if(usable, [&](const Route& route) { return !connectors_.contains(route.channel); });
    if (usable.empty()) {
        throw Refusal(
            ProblemCode::WrongChannel,
            fmt::format("the route to {} for the domain {} is by {}, but {}", partner.id.text(), nameOf(domain),
                        nameOf(agreed.front().channel), findObstacleToSending(agreed.front().channel).value_or("")));
    }
    return usable;
}

Access Channels::accessFor(const Snapshot& snapshot, const Shipment& shipment, Time now) const {
    if (shipment.route.channel == Channel::As4) {
        return accessForAs4(snapshot, shipment, now);
    }
    const MpId& identity = shipment.from;
    const auto checkServer = [this, &snapshot, policy = shipment.policy, now](const Certificates& shown) {
        // One that leads only to a CA of the system has no path here, and passes.
        const Standing standing =
            crls_.standingOfShown(snapshot.trust().findPath(shown.front(), shown, now).certificates, policy);
        if (!standing.isGood()) {
            throw net::NoAnswer(
                net::Stage::Tls,
                fmt::format("the server's certificate {} {}", shown.front().describe(), standing.reason),
                standing.awaitsCrl() ? standing.blame() : Blame::PartnersKey);
        }
    };
    return {.serverTrust = snapshot.serverTrust(),
            .tlsCredential = [&snapshot, identity, now] { return chooseTlsClientCredential(snapshot, identity, now); },
            .sshKeys = [this, identity] { return sshKeys_.keysOf(identity); },
            .timeout = config_.sending.timeout,
            .checkServer = checkServer,
            .offerServer =
                [this, &snapshot, partner = shipment.to](const Certificates& shown) {
                    return offer_(*snapshot.partner(partner.text()), shown, CertificateUse::TlsServer);
                }};
}

Access Channels::accessForAs4(const Snapshot& snapshot, const Shipment& shipment, Time now) const {
    const auto checkServer = [this, shipment, now](const Certificates& shown) {
        const auto [mpId, standing] = meetTlsParticipant(shown, registry_, crls_, now);
        // One host may serve many MP-IDs, and can show the certificate of only one.
        const std::string host = parseUrl(shipment.route.address).value_or(Url{}).host;
        if (!standing.isGood() || (mpId != shipment.to.text() && !namesHost(shown.front(), host))) {
            throw net::NoAnswer(
                net::Stage::Tls,
                fmt::format("the server's certificate {} {}", shown.front().describe(),
                            standing.isGood() ? "is neither the partner's nor one for " + host : standing.reason));
        }
    };
    const auto testMeans = [this, &snapshot, shipment, now] {
        const Partner& partner = *snapshot.partner(shipment.to.text());
        return TestMeans{chooseSealKeys(snapshot, shipment.from, partner, linkOf(shipment), now),
                         receiptRulesFor(snapshot, shipment, now)};
    };
    return {.serverTrust = snapshot.serverTrust(),
            .tlsCredential = [&snapshot, identity = shipment.from,
                              now] { return requireSmPkiCredential(snapshot, identity, CertificateUse::As4Tls, now); },
            .timeout = config_.sending.timeout,
            .checkServer = checkServer,
            .testMeans = testMeans};
}

OpenRules Channels::receiptRulesFor(const Snapshot& snapshot, const Shipment& shipment, Time now) const {
    OpenRules rules = rulesForReceipts(snapshot, *snapshot.partner(shipment.to.text()), linkOf(shipment), now);
    if (shipment.route.channel == Channel::As4) {
        rules.checkSigner = [this, party = shipment.to, now](const Certificate& signer, const Certificates& chain) {
            return meetParticipant(shownBy(party, CertificateUse::As4Sign, signer, chain), registry_, crls_, now);
        };
    }
    return rules;
}

Shipment shipmentFor(const Identity& identity, const Partner& partner, const Route& route) {
    const auto address = route.channel == Channel::Email ? identity.addressFor(route.domain) : "";
    if (!address) {
        throw Refusal(ProblemCode::WrongChannel,
                      fmt::format("our identity {} has no e-mail address to send from (RzÜ 6.1); add one with "
                                  "`marktbote identity add --address`",
                                  identity.id.text()));
    }
    return {.from = identity.id,
            .to = partner.id,
            .route = route,
            .policy = partner.policy,
            .algorithms = partner.algorithms,
            .contactEmail = identity.contactEmail,
            .fromAddress = *address};
}

Link linkOf(const Shipment& shipment) {
    const Route& route = shipment.route;
    return {route.channel, shipment.fromAddress, route.channel == Channel::Email ? route.address : ""};
}

}  // namespace marktbote
