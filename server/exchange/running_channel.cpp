#include "server/exchange/running_channel.h"

#include "server/notices/offers.h"
#include "server/trust/tls_choice.h"

namespace marktbote {

Access RunningChannel::accessFor(const TrustSnapshot& snapshot, const Shipment& shipment, Time now) const {
    const MpId& identity = shipment.from;
    const auto checkServer = [this, &snapshot, policy = shipment.policy, now](const Certificates& shown) {
        // A certificate from a CA that only the operating system trusts has no path to our anchors. No CRL is fetched
        // for it.
        const Standing standing =
            services_.crls.standingOfShown(snapshot.trust().findPath(shown.front(), shown, now).certificates, policy);
        if (!standing.isGood()) {
            throw net::NoAnswer(net::Stage::Tls,
                                say("outbound.server-certificate",
                                    {{"certificate", shown.front().describe()}, {"standing", standing.reason}}),
                                standing.awaitsCrl() ? standing.blame() : Blame::PartnersKey);
        }
    };
    return {.serverTrust = snapshot.serverTrust(),
            .tlsCredential = [&snapshot, identity, now] { return chooseTlsClientCredential(snapshot, identity, now); },
            .sshKeys = [this, identity] { return services_.sshKeys.keysOf(identity); },
            .timeout = context().config.sending.timeout,
            .checkServer = checkServer,
            .offerServer =
                [this, &snapshot, partner = shipment.to](const Certificates& shown) {
                    return offerTlsNames(*snapshot.partner(partner.text()), shown, CertificateUse::TlsServer,
                                         services_.notices, context());
                }};
}

OpenRules RunningChannel::receiptRulesFor(const TrustSnapshot& snapshot, const Shipment& shipment, Time now) const {
    return rulesForReceipts(snapshot, *snapshot.partner(shipment.to.text()), linkOf(shipment), now);
}

Link linkOf(const Shipment& shipment) {
    return linkOver(shipment.route.channel, shipment.fromAddress, shipment.route.address);
}

}  // namespace marktbote
