// The form of state.json. Later releases only add fields, since the program falls back on an older one after a bad
// update.
#include <nlohmann/json.hpp>

#include "base/base64.h"
#include "base/phrase_json.h"
#include "meter/cls/store/state.h"

namespace marktbote::cls {
namespace {

std::string bytesOf(const Json& base64) {
    return decodeBase64(base64.get<std::string>());
}

Time timeOf(const Json& text) {
    return requireTime(text.get<std::string>(), "time");
}

Duration durationOf(const Json& milliseconds) {
    return Duration(milliseconds.get<std::int64_t>());
}

Json credentialToJson(const Credential& credential) {
    return {{"certificate", encodeBase64(credential.certificate.der())}, {"key", encodeBase64(credential.key.der())}};
}

Credential credentialOf(const Json& object) {
    return {
        Certificate::fromDer(bytesOf(object.at("certificate"))), PrivateKey::fromDer(bytesOf(object.at("key"))), {}};
}

Json defaultsToJson(const Defaults& defaults) {
    Json anchors = Json::array();
    for (const Certificate& anchor : defaults.anchors) {
        anchors.push_back(encodeBase64(anchor.der()));
    }
    return {
        {"credential", credentialToJson(defaults.credential)}, {"anchors", anchors}, {"settings", defaults.settings}};
}

Defaults defaultsOf(const Json& object) {
    Defaults defaults{credentialOf(object.at("credential")), {}, object.at("settings").get<std::string>()};
    for (const Json& anchor : object.at("anchors")) {
        defaults.anchors.push_back(Certificate::fromDer(bytesOf(anchor)));
    }
    return defaults;
}

}  // namespace

State stateFromJson(const Json& document) {
    State state{.deviceId = document.at("deviceId").get<std::string>(),
                .defaults = defaultsOf(document.at("defaults")),
                .credential = credentialOf(document.at("credential")),
                .certificatesMade = document.at("certificatesMade").get<std::uint64_t>(),
                .makerKey = bytesOf(document.at("makerKey")),
                .settingsDigest = document.at("settingsDigest").get<std::string>(),
                .generation = document.at("generation").get<std::uint64_t>()};
    if (const Json& previous = document.at("previous"); !previous.is_null()) {
        state.previous = credentialOf(previous);
    }
    for (const Json& anchor : document.at("anchors")) {
        const Json& until = anchor.at("until");
        state.anchors.push_back({Certificate::fromDer(bytesOf(anchor.at("certificate"))),
                                 until.is_null() ? std::nullopt : std::optional(timeOf(until))});
    }
    if (const Json& window = document.at("pinning"); !window.is_null()) {
        state.pinning = PinningWindow{timeOf(window.at("from")), timeOf(window.at("until"))};
    }
    if (const Json& last = document.at("synchronisation"); !last.is_null()) {
        state.synchronisation =
            Synchronisation{last.at("bootId").get<std::string>(), durationOf(last.at("sinceBoot")),
                            timeOf(last.at("time")), durationOf(last.at("roundTrip")), durationOf(last.at("maxError"))};
    }
    for (const Json& each : document.at("firmware")) {
        state.firmware.push_back({Version(each.at("version").get<std::string>()), each.at("sha256").get<std::string>(),
                                  each.at("proven").get<bool>(), each.at("starts").get<unsigned>()});
    }
    if (const Json& settings = document.at("pendingSettings"); !settings.is_null()) {
        state.pendingSettings = settings.get<std::string>();
    }
    return state;
}

Json toJson(const State& state) {
    Json document{{"deviceId", state.deviceId},
                  {"defaults", defaultsToJson(state.defaults)},
                  {"credential", credentialToJson(state.credential)},
                  {"previous", state.previous ? credentialToJson(*state.previous) : Json()},
                  {"certificatesMade", state.certificatesMade},
                  {"anchors", Json::array()},
                  {"pinning", nullptr},
                  {"synchronisation", nullptr},
                  {"makerKey", encodeBase64(state.makerKey)},
                  {"firmware", Json::array()},
                  {"pendingSettings", state.pendingSettings ? Json(*state.pendingSettings) : Json()},
                  {"settingsDigest", state.settingsDigest},
                  {"generation", state.generation}};
    for (const Anchor& anchor : state.anchors) {
        document["anchors"].push_back(
            {{"certificate", encodeBase64(anchor.certificate.der())}, {"until", orNull(anchor.until)}});
    }
    if (const auto& window = state.pinning) {
        document["pinning"] = {{"from", formatTime(window->from)}, {"until", formatTime(window->until)}};
    }
    if (const auto& last = state.synchronisation) {
        document["synchronisation"] = {{"bootId", last->bootId},
                                       {"sinceBoot", last->sinceBoot.count()},
                                       {"time", formatTime(last->time)},
                                       {"roundTrip", last->roundTrip.count()},
                                       {"maxError", last->maxError.count()}};
    }
    for (const Firmware& each : state.firmware) {
        document["firmware"].push_back({{"version", each.version.text()},
                                        {"sha256", each.sha256},
                                        {"proven", each.isProven},
                                        {"starts", each.starts}});
    }
    return document;
}

}  // namespace marktbote::cls
