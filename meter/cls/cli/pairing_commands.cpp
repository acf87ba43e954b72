// Who we are to the SMGW, and which SMGW we trust: pair, discover, key and trust.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "meter/cls/cli/command.h"
#include "meter/cls/status.h"

namespace marktbote::cls {
namespace {

using enum Option::Kind;

void pairAtOnce(const Call& call) {
    const std::string fingerprint = call.has("--fingerprint") ? readFingerprint(call.text("--fingerprint")) : "";
    const Workplace place(call);
    Visit visit(place);
    const Certificate pinned = visit.smgw.pair(fingerprint, place.user);
    const Phrase done = say("cls.pinned", {{"subject", pinned.subject()}, {"sha256", pinned.sha256()}});
    call.reportState(fingerprint.empty() ? withRemedy(done, say("cls.compare-fingerprint")) : done, place);
}

void pair(const Call& call) {
    if (call.values.size() > 1) {
        throw UsageError(say("cls.one-way-to-pair"));
    }
    if (call.has("--anchor")) {
        const std::string file = call.file("--anchor");
        const Workplace place(call);
        call.reportState(place.actions.importAnchors(file), place);
    } else if (call.has("--open")) {
        const Workplace place(call);
        call.reportState(place.actions.openForPinning(place.store.settings().pinningWindow), place);
    } else if (call.has("--close")) {
        const Workplace place(call);
        call.reportState(place.actions.closePinning(), place);
    } else {
        pairAtOnce(call);
    }
}

void discover(const Call& call) {
    const Workplace place(call);
    Visit visit(place);
    visit.device.settings.smgwAddress.reset();
    std::vector<std::string> hosts;
    for (const Address& address : visit.smgw.discovery().addresses()) {
        hosts.push_back(address.host());
    }
    call.print({{"host", visit.smgw.host()}, {"addresses", hosts}}, hosts);
}

void showCertificate(const Call& call) {
    const Certificate certificate = Workplace(call).store.read()->credential.certificate;
    call.print(describeCertificate(certificate), split(trim(certificate.pem()), '\n'));
}

void createKey(const Call& call) {
    const std::optional<Curve> curve = call.curve();
    const Workplace place(call);
    call.reportState(
        withRemedy(place.actions.createKey(curve, call.has("--replace")), say("cls.hand-over-certificate")), place);
}

void importKey(const Call& call) {
    const Credential credential = call.credential("KEY");
    const Workplace place(call);
    call.reportState(
        withRemedy(place.actions.importKey(credential, call.has("--replace")), say("cls.hand-over-certificate")),
        place);
}

void fetchKey(const Call& call) {
    const Workplace place(call);
    Visit visit(place);
    call.reportState(place.actions.fetchKey(visit.smgw, call.has("--replace")), place);
}

void listAnchors(const Call& call) {
    const Json anchors = describeAnchors(*Workplace(call).store.read());
    call.print({{"items", anchors}}, linesOfAnchors(anchors, call.language));
}

void removeAnchor(const Call& call) {
    const Workplace place(call);
    call.reportState(place.actions.deactivateAnchor(call.text("SHA256"), LastAnchor::MayGo), place);
}

void trustMaker(const Call& call) {
    const std::string file = call.file("FILE");
    const Workplace place(call);
    call.reportState(place.actions.trustMaker(file), place);
}

}  // namespace

std::vector<std::string> linesOfAnchors(const Json& anchors, Language language) {
    std::vector<std::string> lines;
    for (const Json& anchor : anchors) {
        const auto subject = anchor.at("subject").get<std::string>();
        const std::string sha256 = anchor.at("sha256").get<std::string>();
        Phrases parts{anchor.at("kind") == "ca" ? say("cls.shows-ca", {{"subject", subject}, {"sha256", sha256}})
                                                : say("cls.shows-smgw", {{"subject", subject}, {"sha256", sha256}})};
        if (const Json& until = anchor.at("until"); !until.is_null()) {
            parts.push_back(say("cls.shows-until", {{"until", parseTime(until.get<std::string>()).value()}}));
        }
        lines.push_back(sayAll(parts, ", ").text(language));
    }
    return lines.empty() ? std::vector{say("cls.shows-unpaired").text(language)} : lines;
}

Commands pairingCommands() {
    const Option replace{"--replace", Flag, "Delete a new key that the SMGW has not accepted yet"};
    return {
        {"pair",
         "Call the SMGW and pin its certificate, or trust it in one of the other ways",
         "pair --fingerprint 3f9a1c0e5b7d2468",
         {{"--fingerprint", Optional, "Pin only a certificate whose SHA-256 starts so"},
          {"--anchor", Optional,
           "In place of calling: import the SMGW's certificate, or a CA of the SM-PKI, from a file"},
          {"--open", Flag, "In place of calling: pin the next unknown certificate that the running adapter is shown"},
          {"--close", Flag, "End that before its time"}},
         pair},
        {"discover", "Look for the SMGW by mDNS, and print its addresses", "discover", {}, discover},
        {"key show",
         "Print the certificate, which the SMGW's administrator needs",
         "key show > cls.pem",
         {},
         showCertificate},
        {"key new",
         "Make a new key and certificate",
         "key new",
         {{"--curve", Optional, listNames<Curve>() + " (default: that of the present key)"}, replace},
         createKey},
        {"key import",
         "Take a key and certificate from files",
         "key import cls.key --cert cls.pem",
         {{"KEY", Required, "The private key, as PEM or DER"},
          {"--cert", Optional, "Its certificate, if it is not in the key's file"},
          replace},
         importKey},
        {"key fetch", "Have the SMGW's web service make a new key and certificate", "key fetch", {replace}, fetchKey},
        {"trust list", "List the pinned certificates and the CAs", "trust list", {}, listAnchors},
        {"trust remove",
         "Deactivate one, and end the channels that rest on it",
         "trust remove 3f9a1c0e5b7d2468",
         {{"SHA256", Required, "At least the first 16 digits"}},
         removeAnchor},
        {"trust maker",
         "Replace the public key that updates are signed with",
         "trust maker maker.pub",
         {{"FILE", Required, "The key or a certificate, as PEM or DER"}},
         trustMaker},
    };
}

}  // namespace marktbote::cls
