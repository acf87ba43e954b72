#include "meter/cls/actions.h"

#include <nlohmann/json.hpp>

#include "base/phrase_json.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "meter/cls/protocol/web_service.h"
#include "meter/cls/store/key_files.h"

namespace marktbote::cls {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view backupFormat = "marktbote-cls-backup/1";

/// Their names go into every handshake.
constexpr std::size_t mostAnchors = 16;

void addAnchor(State& state, const Anchor& anchor) {
    checkAnchor(anchor.certificate);
    std::erase_if(state.anchors, [&](const Anchor& other) { return other.certificate == anchor.certificate; });
    if (state.anchors.size() >= mostAnchors) {
        throw Conflict(say("cls.too-many-anchors", {{"most", mostAnchors}}));
    }
    state.anchors.push_back(anchor);
}

web::KeyAndCertificate askForKey(Smgw& smgw) {
    Session session = smgw.openWebService();
    const Deadline deadline = deadlineIn(60s);
    Inflow answer([&] { return session.receive(deadline); });
    session.send(web::createKeyRequest(smgw.host()));
    try {
        web::KeyAndCertificate made = web::readCreateKeyAnswer(answer);
        session.link().close();
        return made;
    } catch (const BadInput&) {
        session.link().close();
        throw;
    }
}

void protectWaitingKey(const State& state, bool replaces) {
    if (state.previous && !replaces) {
        throw Conflict(say("cls.key-waits", {{"certificate", state.credential.certificate.describe()}}));
    }
}

void useDefaults(State& state) {
    state.credential = state.defaults.credential;
    state.previous.reset();
    state.anchors.clear();
    for (const Certificate& anchor : state.defaults.anchors) {
        addAnchor(state, {anchor, std::nullopt});
    }
    state.pendingSettings = state.defaults.settings;
}

}  // namespace

void initialise(const std::filesystem::path& directory, const Delivery& delivery) {
    readSettings(delivery.settings, directory / "cls.toml");
    const Credential credential = delivery.credential
                                      ? *delivery.credential
                                      : makeCredential(delivery.deviceId, 1, delivery.curve, SystemClock().now());
    checkCredential(credential, delivery.deviceId);
    State state{.deviceId = delivery.deviceId,
                .defaults = {credential, delivery.anchors, delivery.settings},
                .credential = credential,
                .makerKey = delivery.makerKey};
    useDefaults(state);
    Store::create(directory, state);
}

std::string readFingerprint(std::string_view text) {
    std::string digits = toLower(text.substr(text.find('=') + 1));
    eraseCharacters(digits, ": ");
    if (digits.size() < 16 || digits.size() > 64 || digits.find_first_not_of("0123456789abcdef") != std::string::npos) {
        throw BadInput(say("cls.bad-fingerprint", {{"given", inQuotes(text)}}));
    }
    return digits;
}

Phrase Actions::createKey(std::optional<Curve> curve, bool replaces) const {
    return events_.watch(EventType::Key, origin_, [&] {
        Phrase done;
        store_.change([&](State& state) {
            protectWaitingKey(state, replaces);
            const Curve chosen = curve ? *curve : curveOf(state.credential.key.handle()).value();
            state.replaceCredential(makeCredential(state.deviceId, ++state.certificatesMade, chosen, state.now()));
            done = say("cls.new-key", {{"certificate", state.credential.certificate.describe()}});
        });
        return done;
    });
}

Phrase Actions::adoptKey(const Credential& credential) const {
    store_.change([&](State& state) {
        checkCredential(credential, state.deviceId);
        ++state.certificatesMade;
        state.replaceCredential(credential);
    });
    return say("cls.new-key", {{"certificate", credential.certificate.describe()}});
}

Phrase Actions::importKey(const Credential& credential, bool replaces) const {
    return events_.watch(EventType::Key, origin_, [&] {
        protectWaitingKey(*store_.read(), replaces);
        return adoptKey(credential);
    });
}

Phrase Actions::fetchKey(Smgw& smgw, bool replaces) const {
    return events_.watch(EventType::Key, origin_, [&] {
        protectWaitingKey(*store_.read(), replaces);
        const web::KeyAndCertificate made = withAnotherTry([&] { return askForKey(smgw); });
        return adoptKey({Certificate::fromDer(made.certificate), privateKeyIn(made.key), {}});
    });
}

Phrase Actions::openForPinning(Duration window) const {
    return events_.watch(EventType::Trust, origin_, [&] {
        Time until;
        store_.change([&](State& state) {
            state.openForPinning(window);
            until = state.pinning->until;
        });
        return say("cls.open-for-pinning", {{"until", until}});
    });
}

Phrase Actions::closePinning() const {
    return events_.watch(EventType::Trust, origin_, [&] {
        store_.change([](State& state) { state.pinning.reset(); });
        return say("cls.closed-for-pinning");
    });
}

Phrase Actions::importAnchors(std::string_view file) const {
    return events_.watch(EventType::Trust, origin_, [&] {
        Phrases added;
        store_.change([&](State& state) {
            for (const Certificate& certificate : certificatesIn(file)) {
                addAnchor(state, {certificate, std::nullopt});
                added.push_back(verbatim(certificate.describe()));
            }
            // Whoever names the anchor does not want a stranger pinned.
            state.pinning.reset();
        });
        return say("cls.anchors-imported", {{"certificates", sayAll(added)}});
    });
}

Phrase Actions::deactivateAnchor(std::string_view fingerprint, LastAnchor last) const {
    return events_.watch(EventType::Trust, origin_, [&] {
        const std::string digits = readFingerprint(fingerprint);
        Phrase done;
        store_.change([&](State& state) {
            const auto found = std::ranges::find_if(
                state.anchors, [&](const Anchor& anchor) { return anchor.certificate.sha256().starts_with(digits); });
            if (found == state.anchors.end()) {
                throw NotFound(say("cls.no-such-anchor", {{"sha256", digits}}));
            }
            done = say("cls.anchor-deactivated",
                       {{"certificate", found->certificate.describe()}, {"left", state.anchors.size() - 1}});
            state.anchors.erase(found);
            const bool hasLasting =
                std::ranges::any_of(state.anchors, [](const Anchor& anchor) { return !anchor.until; });
            if (last == LastAnchor::MustStay && !hasLasting && !state.isOpenForPinning()) {
                throw Conflict(say("cls.last-anchor"));
            }
        });
        return done;
    });
}

Phrase Actions::trustMaker(std::string_view file) const {
    return events_.watch(EventType::Trust, origin_, [&] {
        const std::string key = publicKeyIn(file);
        store_.change([&](State& state) { state.makerKey = key; });
        return say("cls.maker-trusted", {{"sha256", sha256Hex(key)}});
    });
}

Phrase Actions::restoreDefaults() const {
    return events_.watch(EventType::Reset, origin_, [&] {
        Phrases done{say("cls.defaults-restored")};
        store_.change([&](State& state) {
            useDefaults(state);
            state.synchronisation.reset();
            state.pinning.reset();
            if (state.anchors.empty()) {
                state.openForPinning(readSettings(state.defaults.settings, store_.settingsFile()).pinningWindow);
                done.push_back(say("cls.open-for-pinning", {{"until", state.pinning->until}}));
            }
            ++state.generation;
        });
        return sayAll(done);
    });
}

Phrase Actions::backUp(const Sink& sink) const {
    return events_.watch(EventType::Backup, origin_, [&] {
        Json anchors = Json::array();
        const std::shared_ptr<const State> state = store_.read();
        for (const Anchor& anchor : state->anchors) {
            anchors.push_back({{"certificate", anchor.certificate.pem()}, {"until", orNull(anchor.until)}});
        }
        const std::string settings = store_.settingsText();
        // An empty text would count as a missing one when it is read back.
        const Json backup{
            {"format", backupFormat}, {"settings", settings.empty() ? "\n" : settings}, {"anchors", anchors}};
        sink(toText(backup, 2) + "\n");
        return say("cls.backed-up", {{"count", anchors.size()}});
    });
}

Phrase Actions::restore(std::string_view backup) const {
    return events_.watch(EventType::Restore, origin_, [&] {
        std::string settings;
        std::vector<Anchor> anchors;
        JsonFields::read(parseJson(backup), "", [&](JsonFields& fields) {
            if (fields.text("format") != backupFormat) {
                throw BadInput(say("cls.no-backup"));
            }
            settings = fields.requiredPassage("settings");
            fields.eachObject("anchors", [&](JsonFields& anchor) {
                anchors.push_back(
                    {certificatesIn(anchor.requiredPassage("certificate")).front(), anchor.time("until")});
            });
        });
        try {
            readSettings(settings, store_.settingsFile());
        } catch (const BadInput& failure) {
            throw BadInput(say("cls.backup-settings", {{"reason", failure.phrase()}}));
        }
        store_.change([&](State& state) {
            state.anchors.clear();
            std::ranges::for_each(anchors, [&](const Anchor& anchor) { addAnchor(state, anchor); });
            state.pinning.reset();
            state.pendingSettings = settings;
            ++state.generation;
        });
        return say("cls.restored", {{"count", anchors.size()}});
    });
}

}  // namespace marktbote::cls
