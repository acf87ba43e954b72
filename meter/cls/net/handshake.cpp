#include "meter/cls/net/handshake.h"

#include <openssl/ssl.h>

#include <algorithm>

#include "crypto/openssl.h"
#include "crypto/tls/tls.h"
#include "meter/cls/protocol/octets.h"
#include "meter/cls/store/certificates.h"

namespace marktbote::cls {
namespace {

using namespace std::chrono_literals;
using openssl::require;

constexpr unsigned trustedCaKeysExtension = 3;

bool names(const STACK_OF(X509_NAME) * list, const Certificate& certificate) {
    for (int index = 0; index < sk_X509_NAME_num(list); ++index) {
        if (X509_NAME_cmp(sk_X509_NAME_value(list, index), X509_get_subject_name(certificate.handle())) == 0) {
            return true;
        }
    }
    return false;
}

/// The content of trusted_ca_keys (RFC 6066 6), which OpenSSL lacks. Empty while there is no choice to make.
std::string listTrustedNames(const Certificates& anchors) {
    constexpr char byName = 2;
    std::string list;
    for (const Certificate& anchor : anchors) {
        const std::string name = openssl::toDer(X509_get_subject_name(anchor.handle()), i2d_X509_NAME);
        list += byName + twoBytesOf(name.size()) + name;
    }
    return anchors.size() > 1 ? twoBytesOf(list.size()) + list : "";
}

}  // namespace

/// One handshake, as OpenSSL's callbacks see it.
struct Handshakes::Attempt {
    const Terms& terms;
    const Settings& settings;
    std::shared_ptr<const State> state;
    bool prefersPrevious = false;
    std::string trustedNames;

    std::optional<Certificate> own;
    Certificates shown;
    std::optional<Certificate> voucher;
    bool isToBePinned = false;
    Phrase refusal;

    static Attempt& of(const SSL* session) { return *static_cast<Attempt*>(SSL_get_app_data(session)); }

    void judge() {
        const Certificate& certificate = shown.front();
        Certificates anchors = state->activeAnchors();
        if (!settings.smgwId.empty() && !isOfDevice(certificate, settings.smgwId)) {
            throw BadInput(say("cls.other-smgw", {{"certificate", certificate.describe()}, {"id", settings.smgwId}}));
        }
        if (terms.pins && !certificate.sha256().starts_with(*terms.pins)) {
            throw BadInput(say("cls.other-fingerprint", {{"sha256", certificate.sha256()}}));
        }
        isToBePinned = terms.pins || (state->isOpenForPinning() && std::ranges::count(anchors, certificate) == 0);
        if (isToBePinned) {
            anchors = {certificate};
        }
        const bool checksDates = state->knowsTime() || !terms.isForTime;
        voucher = findVoucher(shown, anchors, checksDates ? std::optional(state->now()) : std::nullopt);
    }

    /// The SMGW may say which it wants, by the names that it trusts.
    const Credential& chooseCredential(const STACK_OF(X509_NAME) * trusted) const {
        if (!state->previous) {
            return state->credential;
        }
        const bool namesPrevious = names(trusted, state->previous->certificate);
        const bool hasChosen = namesPrevious != names(trusted, state->credential.certificate);
        const bool showsPrevious = hasChosen ? namesPrevious : prefersPrevious;
        return showsPrevious ? *state->previous : state->credential;
    }
};

Handshakes::Handshakes(const Device& device, const Stop& stop)
    : device_(device),
      stop_(stop),
      context_(require(SSL_CTX_new(TLS_method()), say("openssl.set-up-tls")), SSL_CTX_free) {
    SSL_CTX* context = context_.get();
    tls::configureForHomeNetwork(context);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
    SSL_CTX_set_cert_verify_callback(context, judgeChain, nullptr);
    SSL_CTX_set_cert_cb(context, showCertificate, nullptr);
    const auto addTrustedNames = [](SSL* session, unsigned /*type*/, const unsigned char** content, std::size_t* size,
                                    int* /*alert*/, void* /*unused*/) {
        const std::string& list = Attempt::of(session).trustedNames;
        *content = openssl::asBytes(list);
        *size = list.size();
        return list.empty() ? 0 : 1;
    };
    require(SSL_CTX_add_client_custom_ext(context, trustedCaKeysExtension, addTrustedNames, nullptr, nullptr, nullptr,
                                          nullptr) == 1,
            say("openssl.set-up-tls"));
}

int Handshakes::judgeChain(X509_STORE_CTX* chain, void* /*unused*/) noexcept {
    Attempt& attempt =
        Attempt::of(static_cast<SSL*>(X509_STORE_CTX_get_ex_data(chain, SSL_get_ex_data_X509_STORE_CTX_idx())));
    try {
        attempt.shown = {Certificate::share(X509_STORE_CTX_get0_cert(chain))};
        const STACK_OF(X509)* others = X509_STORE_CTX_get0_untrusted(chain);
        for (int index = 1; index < sk_X509_num(others); ++index) {
            attempt.shown.push_back(Certificate::share(sk_X509_value(others, index)));
        }
        attempt.judge();
        return 1;
    } catch (const std::exception& failure) {
        // The alert is the same whatever the reason, so that a stranger learns nothing from it.
        attempt.refusal = phraseOf(failure);
        X509_STORE_CTX_set_error(chain, X509_V_ERR_CERT_REJECTED);
        return 0;
    }
}

int Handshakes::showCertificate(SSL* session, void* /*unused*/) noexcept {
    Attempt& attempt = Attempt::of(session);
    const Credential& credential = attempt.chooseCredential(SSL_get0_peer_CA_list(session));
    attempt.own = credential.certificate;
    return SSL_use_cert_and_key(session, credential.certificate.handle(), credential.key.handle(), nullptr, 1);
}

std::shared_ptr<SSL> Handshakes::newSession(Attempt& attempt) const {
    const Phrase failure = say("openssl.set-up-tls");
    std::shared_ptr<SSL> session(require(SSL_new(context_.get()), failure), SSL_free);
    SSL_set_app_data(session.get(), &attempt);
    const Certificates anchors = attempt.state->activeAnchors();
    // While we wait for a new certificate, the names of the old ones would make the SMGW show those.
    if (!attempt.terms.pins && !attempt.state->isOpenForPinning()) {
        attempt.trustedNames = listTrustedNames(anchors);
        for (const Certificate& anchor : anchors.size() > 1 ? anchors : Certificates()) {
            require(SSL_add1_to_CA_list(session.get(), anchor.handle()) == 1, failure);
        }
    }
    if (attempt.terms.isServer) {
        SSL_set_accept_state(session.get());
        return session;
    }
    SSL_set_connect_state(session.get());
    std::string name = attempt.terms.serverName;
    require(SSL_ctrl(session.get(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, name.data()) == 1,
            failure);
    if (const std::string& protocol = attempt.terms.protocol; !protocol.empty()) {
        const std::string list = static_cast<char>(protocol.size()) + protocol;
        require(SSL_set_alpn_protos(session.get(), openssl::asBytes(list), static_cast<unsigned>(list.size())) == 0,
                failure);
    }
    return session;
}

Session Handshakes::secure(Descriptor socket, const Address& peer, const Terms& terms) {
    Attempt attempt{terms, device_.settings, device_.store.read(), !hasPassed(fallBackUntil_)};
    const std::shared_ptr<SSL> session = newSession(attempt);
    Link link(std::move(socket), session, terms.framing);
    try {
        // An SMGW signs with a smart card, which takes its time.
        link.shakeHands(deadlineIn(30s), stop_);
        if (!attempt.own) {
            link.close();
            attempt.refusal = say("cls.not-asked");
            throw Unavailable(attempt.refusal);
        }
    } catch (const Unavailable& failure) {
        if (!attempt.shown.empty() && !attempt.state->knowsTime() &&
            !attempt.shown.front().isValidAt(attempt.state->now())) {
            hasMissedTime_ = true;
        }
        const bool mayBeOurCertificate = attempt.refusal.empty() && attempt.own;
        const Phrase cause = !attempt.refusal.empty() ? attempt.refusal
                             : mayBeOurCertificate && !terms.isServer
                                 ? say("cls.refused-us", {{"reason", failure.phrase()}})
                                 : failure.phrase();
        const Phrase reason = say("cls.handshake-failed", {{"address", peer.text()}, {"reason", cause}});
        device_.events.record(EventType::Authentication, peer.host(), Outcome::Failure, reason);
        if (mayBeOurCertificate && noteVerdict(*attempt.own, false)) {
            throw WorthAnotherTry(reason);
        }
        throw Unavailable(reason);
    }
    SSL_set_app_data(session.get(), nullptr);
    // Only now has the other side shown that it holds the key to its certificate.
    if (attempt.isToBePinned) {
        pin(attempt, peer);
    }
    Session::Verdict verdict = [this, own = *attempt.own](bool isAccepted) {
        return noteVerdict(own, isAccepted);
    };
    if (terms.isServer || SSL_version(session.get()) == TLS1_2_VERSION) {
        std::exchange(verdict, nullptr)(true);
    }
    return {device_, stop_, std::move(link), {peer, attempt.shown, attempt.voucher.value()}, verdict};
}

void Handshakes::pin(const Attempt& attempt, const Address& peer) const {
    const Certificate& certificate = attempt.shown.front();
    const std::string origin = attempt.terms.origin.empty() ? peer.host() : attempt.terms.origin;
    device_.events.watch(EventType::Trust, origin, [&] {
        device_.store.change([&](State& state) {
            // Of two handshakes at once, only the first may use the window.
            if (!attempt.terms.pins && !state.isOpenForPinning() &&
                std::ranges::count(state.activeAnchors(), certificate) == 0) {
                throw Unavailable(say("cls.certificate-fault", {{"certificate", certificate.describe()},
                                                                {"fault", say("cls.unknown-certificate")}}));
            }
            state.pin(certificate, device_.settings.pinningOverlap);
        });
        return say("cls.pinned", {{"subject", certificate.subject()}, {"sha256", certificate.sha256()}});
    });
}

bool Handshakes::noteVerdict(const Certificate& shown, bool isAccepted) {
    const std::shared_ptr<const State> state = device_.store.read();
    if (!state->previous) {
        return false;
    }
    const bool isNewest = shown == state->credential.certificate;
    if (!isAccepted) {
        fallBackUntil_ = isNewest ? deadlineIn(10min) : Deadline();
        return true;
    }
    if (isNewest) {
        try {
            device_.events.watch(EventType::Key, "adapter", [&] {
                device_.store.change([&](State& changed) {
                    if (changed.credential.certificate == shown) {
                        changed.previous.reset();
                    }
                });
                return say("cls.key-accepted", {{"certificate", shown.describe()}});
            });
        } catch (const Unavailable&) {
            // On a full disk the old key stays a little longer, which is no reason to end the connection.
        }
        fallBackUntil_ = Deadline();
    }
    return false;
}

}  // namespace marktbote::cls
