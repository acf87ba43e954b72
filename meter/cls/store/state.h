// All that the adapter remembers. It is one document, so that a change is made whole or not at all.
#pragma once

#include "base/json.h"
#include "crypto/pki/credential.h"
#include "meter/cls/protocol/version.h"

namespace marktbote::cls {

struct Anchor {
    Certificate certificate;
    /// The end of the overlap, once a later certificate has been pinned.
    std::optional<Time> until;

    bool holdsAt(Time time) const { return !until || time < *until; }
};

/// While it lasts, the next unknown certificate of an SMGW is pinned.
struct PinningWindow {
    Time from;
    Time until;
};

/// What the SMGW last said the time is. It is kept against the time since boot, which nobody can set.
struct Synchronisation {
    std::string bootId;
    Duration sinceBoot;
    Time time;
    Duration roundTrip;
    Duration maxError;
};

/// An installed update. Its file is named by its digest.
struct Firmware {
    Version version;
    std::string sha256;
    /// It has run for a while.
    bool isProven = false;
    /// How often it has been started before that.
    unsigned starts = 0;
};

/// What `reset` goes back to.
struct Defaults {
    Credential credential;
    Certificates anchors;
    std::string settings;
};

struct State {
    std::string deviceId;
    Defaults defaults;
    Credential credential;
    /// The one before, until the SMGW has accepted the new one.
    std::optional<Credential> previous;
    std::uint64_t certificatesMade = 1;
    std::vector<Anchor> anchors;
    std::optional<PinningWindow> pinning;
    std::optional<Synchronisation> synchronisation;
    /// A SubjectPublicKeyInfo, or empty.
    std::string makerKey;
    /// The highest version first.
    std::vector<Firmware> firmware;
    /// The text that cls.toml is about to get. It stands here first, so that both change together.
    std::optional<std::string> pendingSettings;
    /// Of cls.toml at the last start, so that a change by hand gets into the log.
    std::string settingsDigest;
    /// Goes up with each change that takes a restart.
    std::uint64_t generation = 0;

    /// The SMGW's time if it has been learnt since boot, and else the system's.
    Time now() const;
    bool knowsTime() const;

    Certificates activeAnchors() const;
    bool isOpenForPinning() const;
    /// Of the newest program: an installed update, or this one.
    Version highestVersion() const;

    void openForPinning(Duration window);
    /// All other anchors end after the overlap.
    void pin(const Certificate& certificate, Duration overlap);
    void replaceCredential(Credential next);

    /// Anchors and a window that have ended. They are dropped so that a clock which falls back does not revive them.
    bool hasLapsedEntries() const;
    void dropLapsedEntries();
};

Duration timeSinceBoot();
std::string bootId();

/// Throws BadInput, or the JSON library's exceptions.
State stateFromJson(const Json& document);
Json toJson(const State& state);

}  // namespace marktbote::cls
