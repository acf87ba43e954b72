#include "meter/cls/status.h"

#include <nlohmann/json.hpp>

#include "base/phrase_json.h"
#include "crypto/digest.h"
#include "meter/cls/store/certificates.h"

namespace marktbote::cls {

Json describeCertificate(const Certificate& certificate) {
    return {{"subject", certificate.subject()},
            {"sha256", certificate.sha256()},
            {"notAfter", formatTime(certificate.notAfter())},
            {"pem", certificate.pem()}};
}

Json describeAnchors(const State& state) {
    Json anchors = Json::array();
    for (const Anchor& anchor : state.anchors) {
        if (anchor.holdsAt(state.now())) {
            Json& described = anchors.emplace_back(describeCertificate(anchor.certificate));
            described["kind"] = isIssuingAnchor(anchor.certificate) ? "ca" : "smgw";
            described["until"] = orNull(anchor.until);
        }
    }
    return anchors;
}

Json describeTime(const State& state) {
    if (!state.knowsTime()) {
        return nullptr;
    }
    const Synchronisation& last = *state.synchronisation;
    const Time now = state.now();
    return {{"now", formatTime(now)},
            {"offsetMs", (now - SystemClock().now()).count()},
            {"synchronisedAt", formatTime(last.time)},
            {"roundTripMs", last.roundTrip.count()},
            {"maxErrorMs", last.maxError.count()}};
}

Json describeState(const State& state) {
    Json updates = Json::array();
    for (const Firmware& firmware : state.firmware) {
        updates.push_back(
            {{"version", firmware.version.text()}, {"sha256", firmware.sha256}, {"proven", firmware.isProven}});
    }
    return {{"id", state.deviceId},
            {"version", state.highestVersion().text()},
            {"certificate", describeCertificate(state.credential.certificate)},
            {"previousCertificate", state.previous ? describeCertificate(state.previous->certificate) : Json()},
            {"anchors", describeAnchors(state)},
            {"pinningUntil", state.isOpenForPinning() ? Json(formatTime(state.pinning->until)) : Json()},
            {"time", describeTime(state)},
            {"makerKey", state.makerKey.empty() ? Json() : Json(sha256Hex(state.makerKey))},
            {"updates", updates}};
}

}  // namespace marktbote::cls
