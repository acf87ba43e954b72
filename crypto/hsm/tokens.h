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
    std::string withKey(const Uri& key, const KeyWork& work);
    /// Returns its SubjectPublicKeyInfo.
    std::string generate(const Uri& token, KeyForm form, const std::string& label, const std::string& id);

private:
    std::string attempt(const Uri& uri, const std::function<std::string(Slot)>& work);
    /// False if that has been done too lately to be worth it.
    bool restart(std::uint64_t failedRun);
    void load();
    void unload() noexcept;
    Slot findSlot(const Uri& uri) const;
    Slot logInTo(const Uri& uri);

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
    /// Each is kept open for the sake of its login.
    std::map<Slot, std::unique_ptr<Session>> logins_;
    /// With the token's serial number. A token locks after a few wrong PINs, so none is tried twice.
    std::set<std::pair<std::string, std::string>> wrongPins_;
};

}  // namespace marktbote::hsm
