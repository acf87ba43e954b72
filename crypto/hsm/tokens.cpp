#include "crypto/hsm/tokens.h"

#include <p11-kit/p11-kit.h>
#include <p11-kit/uri.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "crypto/openssl.h"

namespace marktbote::hsm {
namespace {

CK_TOKEN_INFO infoOf(Slot slot) {
    CK_TOKEN_INFO info{};
    check(slot.module->C_GetTokenInfo(slot.id, &info), say("hsm.cannot-describe-itself"));
    return info;
}

std::vector<Slot> slotsWithTokens(CK_FUNCTION_LIST* module) {
    constexpr std::size_t mostSlots = 1024;
    std::vector<CK_SLOT_ID> ids(mostSlots);
    CK_ULONG count = 0;
    // A library looks for new tokens only when it is asked for their number.
    module->C_GetSlotList(CK_TRUE, nullptr, &count);
    count = ids.size();
    ids.resize(module->C_GetSlotList(CK_TRUE, ids.data(), &count) == CKR_OK ? count : 0);
    std::vector<Slot> slots;
    std::ranges::transform(ids, std::back_inserter(slots), [&](CK_SLOT_ID id) { return Slot{module, id}; });
    return slots;
}

bool isNamedBy(const Uri& uri, Slot slot) {
    CK_INFO library{};
    CK_SLOT_INFO place{};
    CK_TOKEN_INFO token{};
    const CK_SLOT_ID wantedId = p11_kit_uri_get_slot_id(uri.handle());
    return slot.module->C_GetInfo(&library) == CKR_OK && slot.module->C_GetSlotInfo(slot.id, &place) == CKR_OK &&
           slot.module->C_GetTokenInfo(slot.id, &token) == CKR_OK && (token.flags & CKF_TOKEN_INITIALIZED) != 0 &&
           (wantedId == CK_SLOT_ID(-1) || wantedId == slot.id) &&
           p11_kit_uri_match_module_info(uri.handle(), &library) == 1 &&
           p11_kit_uri_match_slot_info(uri.handle(), &place) == 1 &&
           p11_kit_uri_match_token_info(uri.handle(), &token) == 1;
}

CK_OBJECT_HANDLE findKey(const Session& session, const Uri& uri) {
    CK_ULONG count = 0;
    const CK_ATTRIBUTE* wanted = p11_kit_uri_get_attributes(uri.handle(), &count);
    const std::vector<CK_OBJECT_HANDLE> found = session.findPrivateKeys({wanted, count});
    if (found.size() != 1) {
        throw TokenError(found.empty() ? say("hsm.no-such-key") : say("hsm.several-keys"), CKR_KEY_HANDLE_INVALID);
    }
    return found.front();
}

}  // namespace

std::string Tokens::withKey(const KeyPlace& key, const KeyWork& work) {
    return attempt(key.uri, [&](Slot slot) {
        const Session session(slot);
        const CK_OBJECT_HANDLE object = findKey(session, key.uri);
        prove(session, object, key);
        return work(session, object);
    });
}

void Tokens::prove(const Session& session, CK_OBJECT_HANDLE object, const KeyPlace& key) {
    const std::lock_guard lock(loggingIn_);
    std::pair claim(object, key.uri.text() + key.publicKeyInfo);
    if (proven_.contains(claim)) {
        return;
    }
    const openssl::Owner<EVP_PKEY, EVP_PKEY_free> publicKey(
        openssl::require(openssl::fromDer(key.publicKeyInfo, d2i_PUBKEY), say("openssl.read-public-key")));
    if (!session.holds(object, publicKey.get())) {
        throw TokenError(say("hsm.other-key"), CKR_KEY_HANDLE_INVALID);
    }
    proven_.insert(std::move(claim));
}

std::string Tokens::generate(const Uri& token, KeyForm form, const std::string& label, const std::string& id) {
    return attempt(token, [&](Slot slot) { return Session(slot, Session::Access::Write).generate(form, label, id); });
}

std::string Tokens::attempt(const Uri& uri, const std::function<std::string(Slot)>& work) {
    for (bool isFirst = true;; isFirst = false) {
        std::shared_lock lock(running_);
        const std::uint64_t run = run_;
        try {
            return work(logInTo(uri));
        } catch (const TokenError& failure) {
            lock.unlock();
            if (isFirst && restart(run)) {
                continue;
            }
            const Phrase detail =
                say("hsm.token-fails", {{"uri", printable(uri.shown())}, {"failure", phraseOf(failure)}});
            if (failure.code() == CKR_KEY_HANDLE_INVALID || failure.code() == CKR_PIN_INCORRECT) {
                throw KeyMisnamed(detail);
            }
            throw TokenAway(detail);
        }
    }
}

bool Tokens::restart(std::uint64_t failedRun) {
    const std::unique_lock lock(running_);
    if (run_ == failedRun && hasPassed(nextRestart_)) {
        unload();
        ++run_;
        nextRestart_ = deadlineIn(std::chrono::seconds(1));
    }
    return run_ != failedRun;
}

void Tokens::load() {
    p11_kit_be_quiet();
    std::vector<CK_FUNCTION_LIST*> loaded;
    if (modulePath_) {
        loaded.push_back(p11_kit_module_load(modulePath_->c_str(), 0));
        if (!loaded.front()) {
            const char* reason = p11_kit_message();
            throw TokenError(say("hsm.module-does-not-load", {{"reason", reason ? reason : ""}}));
        }
    } else if (CK_FUNCTION_LIST** registered = p11_kit_modules_load(nullptr, 0)) {
        const std::unique_ptr<CK_FUNCTION_LIST*, void (*)(void*)> list(registered, std::free);
        for (; *registered; ++registered) {
            loaded.push_back(*registered);
        }
    }
    for (CK_FUNCTION_LIST* module : loaded) {
        const CK_RV result = p11_kit_module_initialize(module);
        if (result == CKR_OK) {
            modules_.push_back(module);
            continue;
        }
        p11_kit_module_release(module);
        if (modulePath_) {
            check(result, say("hsm.module-does-not-start"));
        }
    }
}

void Tokens::unload() noexcept {
    logins_.clear();
    slots_.clear();
    proven_.clear();
    for (CK_FUNCTION_LIST* module : std::exchange(modules_, {})) {
        p11_kit_module_finalize(module);
        p11_kit_module_release(module);
    }
}

Slot Tokens::findSlot(const Uri& uri) const {
    std::vector<Slot> named;
    for (CK_FUNCTION_LIST* module : modules_) {
        std::ranges::copy_if(slotsWithTokens(module), std::back_inserter(named),
                             [&](Slot slot) { return isNamedBy(uri, slot); });
    }
    if (named.size() != 1) {
        // A PIN is never tried on a token that it may not be for.
        throw TokenError(named.empty() ? say("hsm.token-absent") : say("hsm.several-tokens"),
                         named.empty() ? CKR_TOKEN_NOT_PRESENT : CKR_KEY_HANDLE_INVALID);
    }
    return named.front();
}

Slot Tokens::logInTo(const Uri& uri) {
    const std::lock_guard lock(loggingIn_);
    if (const auto known = slots_.find(uri.text()); known != slots_.end()) {
        return known->second;
    }
    if (modules_.empty()) {
        load();
    }
    const Slot slot = findSlot(uri);
    if ((infoOf(slot).flags & CKF_LOGIN_REQUIRED) != 0) {
        const auto pin = uri.pin() ? uri.pin() : pin_;
        if (!pin) {
            throw TokenError(say("hsm.no-pin"), CKR_PIN_INCORRECT);
        }
        logIn(slot, *pin);
    }
    return slots_[uri.text()] = slot;
}

void Tokens::logIn(Slot slot, const std::string& pin) {
    if (const auto earlier = logins_.find(slot); earlier != logins_.end()) {
        // The token would not look at it now, and would refuse it after the next start.
        if (earlier->second.pin != pin) {
            throw TokenError(say("hsm.other-pin"), CKR_PIN_INCORRECT);
        }
        return;
    }
    const CK_TOKEN_INFO info = infoOf(slot);
    const std::pair tried(std::string(std::begin(info.serialNumber), std::end(info.serialNumber)), pin);
    if (wrongPins_.contains(tried)) {
        throw TokenError(say("hsm.pin-refused"), CKR_PIN_INCORRECT);
    }
    auto session = std::make_unique<Session>(slot);
    try {
        session->logIn(pin);
    } catch (const TokenError& failure) {
        if (failure.code() == CKR_PIN_INCORRECT) {
            wrongPins_.insert(tried);
        }
        throw;
    }
    logins_.emplace(slot, Login{std::move(session), pin});
}

}  // namespace marktbote::hsm
