// The PKCS#11 tokens within reach, and our logins to them. Safe to share between threads.
//
// Nothing is loaded before a key is used, so a gateway starts while its token is away. After a failure the libraries
// are started afresh, which is the one way that all of them have to find a token again.
#pragma once

#include <map>
#include <mutex>
#include <set>
#include <shared_mutex>

#include "base/clock.h"
#include "crypto/hsm/session.h"
#include "crypto/hsm/uri.h"

namespace marktbote::hsm {

/// The token is there, but the URI or the PIN does not lead to the right key.
class KeyMisnamed : public TokenAway {
public:
    using TokenAway::TokenAway;
};

struct KeyPlace {
    Uri uri;
    std::string publicKeyInfo;
};

class Tokens {
public:
    /// Without a module, those that are registered with p11-kit. The PIN is for URIs that have none.
    Tokens(std::optional<std::string> module, std::optional<std::string> pin)
        : modulePath_(std::move(module)), pin_(std::move(pin)) {}
    Tokens(const Tokens&) = delete;
    Tokens& operator=(const Tokens&) = delete;
    ~Tokens() { unload(); }

    // These throw TokenAway.
    using KeyWork = std::function<std::string(const Session&, CK_OBJECT_HANDLE)>;
    /// With another key under that name, good files would seem damaged and ours would be signed wrongly. So the first
    /// use of an object proves that it is the right one.
    std::string withKey(const KeyPlace& key, const KeyWork& work);
    /// Returns its SubjectPublicKeyInfo.
    std::string generate(const Uri& token, KeyForm form, const std::string& label, const std::string& id);

private:
    struct Login {
        /// The login ends with it.
        std::unique_ptr<Session> session;
        std::string pin;
    };

    std::string attempt(const Uri& uri, const std::function<std::string(Slot)>& work);
    /// False if that has been done too lately to be worth it.
    bool restart(std::uint64_t failedRun);
    void load();
    void unload() noexcept;
    void prove(const Session& session, CK_OBJECT_HANDLE object, const KeyPlace& key);
    Slot findSlot(const Uri& uri) const;
    Slot logInTo(const Uri& uri);
    void logIn(Slot slot, const std::string& pin);

    std::optional<std::string> modulePath_;
    std::optional<std::string> pin_;

    /// Shared by the work, and exclusive for a restart.
    std::shared_mutex running_;
    std::uint64_t run_ = 0;
    Deadline nextRestart_;

    std::mutex loggingIn_;
    std::vector<CK_FUNCTION_LIST*> modules_;
    /// By URI.
    std::map<std::string, Slot> slots_;
    std::map<Slot, Login> logins_;
    /// Each with its URI and its public key.
    std::set<std::pair<CK_OBJECT_HANDLE, std::string>> proven_;
    /// With the token's serial number. A token locks after a few wrong PINs, so none is tried twice.
    std::set<std::pair<std::string, std::string>> wrongPins_;
};

}  // namespace marktbote::hsm
