// The changes of TR-03109-5 3.2 and 3.3, the same for a person at the device and for a partner on a management channel.
//
// Each is logged with its origin, whether it works or not, and returns what it has done. Failures throw an Error.
#pragma once

#include "meter/cls/net/smgw.h"
#include "meter/cls/store/certificates.h"

namespace marktbote::cls {

/// What a device is delivered with.
struct Delivery {
    std::string deviceId;
    Curve curve = Curve::BrainpoolP256;
    /// Without it, one is made.
    std::optional<Credential> credential;
    Certificates anchors;
    std::string makerKey;
    std::string settings;
};

void initialise(const std::filesystem::path& directory, const Delivery& delivery);

/// From afar, taking the last anchor away would cut off whoever could bring a new one.
enum class LastAnchor { MayGo, MustStay };

class Actions {
public:
    Actions(const Store& store, const EventLog& events, std::string origin)
        : store_(store), events_(events), origin_(std::move(origin)) {}

    /// These three throw Conflict while a new key waits for the SMGW, unless `replaces`: its certificate may be on the
    /// way. Without a curve, the key is on that of the present one.
    Phrase createKey(std::optional<Curve> curve, bool replaces) const;
    Phrase importKey(const Credential& credential, bool replaces) const;
    Phrase fetchKey(Smgw& smgw, bool replaces) const;

    Phrase openForPinning(Duration window) const;
    Phrase closePinning() const;
    Phrase importAnchors(std::string_view file) const;
    /// `fingerprint` is the start of its SHA-256.
    Phrase deactivateAnchor(std::string_view fingerprint, LastAnchor last) const;
    Phrase trustMaker(std::string_view file) const;

    /// Where that leaves no anchor it opens for pinning, since nobody may be at the device to do that.
    Phrase restoreDefaults() const;

    /// The settings and the anchors, but no key: that must never leave the device.
    Phrase backUp(const Sink& sink) const;
    Phrase restore(std::string_view backup) const;

private:
    Phrase adoptKey(const Credential& credential) const;

    const Store& store_;
    const EventLog& events_;
    std::string origin_;
};

/// Lower-case hex, from however a tool has printed it. Throws BadInput for fewer than 16 digits.
std::string readFingerprint(std::string_view text);

}  // namespace marktbote::cls
