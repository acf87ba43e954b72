#include "crypto/pki/trust.h"

#include <openssl/err.h>

#include <algorithm>
#include <span>

#include "base/files.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "crypto/openssl.h"
#include "crypto/pki/import.h"

namespace marktbote {

using namespace openssl;

namespace {

/// OpenSSL's words in English, and ours in German for the faults that operators meet.
Phrase sayChainFault(int fault) {
    switch (fault) {
        case X509_V_ERR_CERT_HAS_EXPIRED:
            return say("standing.chain-expired");
        case X509_V_ERR_CERT_NOT_YET_VALID:
            return say("standing.chain-not-yet-valid");
        case X509_V_ERR_CERT_SIGNATURE_FAILURE:
            return say("standing.chain-bad-signature");
        case X509_V_ERR_CA_MD_TOO_WEAK:
            return say("standing.chain-weak-digest");
        case X509_V_ERR_CA_KEY_TOO_SMALL:
            return say("standing.chain-weak-ca-key");
        case X509_V_ERR_EE_KEY_TOO_SMALL:
            return say("standing.chain-weak-key");
        default:
            return verbatim(X509_verify_cert_error_string(fault));
    }
}

/// To OpenSSL, the second of notAfter is too late.
bool holdsAt(const Certificate& certificate, Time at) {
    return certificate.notBefore() <= at && at < certificate.notAfter();
}

/// All that the time means for a chain.
char phaseAt(const Certificate& certificate, Time at) {
    if (holdsAt(certificate, at)) {
        return '=';
    }
    return at < certificate.notBefore() ? '<' : '>';
}

/// The hashes of the names that a chain from this certificate could pass through.
std::vector<unsigned long> namesAbove(const Certificate& certificate, const Certificates& intermediates,
                                      const Certificates& anchors) {
    // Its own name is among them, since it may be an anchor itself.
    std::vector names{certificate.subjectHash(), certificate.issuerHash()};
    for (std::size_t index = 0; index < names.size(); ++index) {
        for (const Certificates* list : {&intermediates, &anchors}) {
            for (const Certificate& each : *list) {
                if (each.subjectHash() == names[index] && std::ranges::count(names, each.issuerHash()) == 0) {
                    names.push_back(each.issuerHash());
                }
            }
        }
    }
    return names;
}

/// Reading a certificate's facts anew costs about as much as verifying it, and would keep a CA once for each path.
Certificate recognise(X509* handle, const Certificates& known) {
    const auto found = std::ranges::find(known, handle, &Certificate::handle);
    return found == known.end() ? Certificate::share(handle) : *found;
}

Certificates readChain(X509_STORE_CTX* context, const Certificates& known) {
    Certificates path;
    const STACK_OF(X509)* chain = X509_STORE_CTX_get0_chain(context);
    path.reserve(static_cast<std::size_t>(sk_X509_num(chain)));
    for (int index = 0; index < sk_X509_num(chain); ++index) {
        path.push_back(recognise(sk_X509_value(chain, index), known));
    }
    return path;
}

Certificates readPath(X509_STORE_CTX* context, const Certificates& known) {
    Certificates path = readChain(context, known);
    X509* found = nullptr;
    while (X509_self_signed(path.back().handle(), 0) != 1 &&
           X509_STORE_CTX_get1_issuer(&found, context, path.back().handle()) == 1) {
        const Owner<X509, X509_free> owned(found);
        const Certificate issuer = recognise(found, known);
        if (std::ranges::count(path, issuer) > 0 || X509_verify(path.back().handle(), X509_get0_pubkey(found)) != 1) {
            break;
        }
        path.push_back(issuer);
    }
    ERR_clear_error();
    return path;
}

/// OpenSSL's last step, in which it verifies the signatures and dates of the chain that it has built and checked.
struct SignatureStep {
    X509_STORE_CTX_verify_fn verifyAll;
    const Certificates& known;
    TrustMemory& memory;
    Time at;

    /// Thousands of certificates have the same CAs, whose signatures cost more than their own. So where those have
    /// been found good, only the first is verified. Whatever is not plainly good is left to OpenSSL.
    bool run(X509_STORE_CTX* context) const {
        const Certificates chain = readChain(context, known);
        std::string authorities;
        for (const Certificate& authority : std::span(chain).subspan(1)) {
            authorities += authority.sha256();
        }
        const auto holds = [&](const Certificate& link) {
            return holdsAt(link, at);
        };
        if (chain.size() > 2 && memory.soundAuthorities.find(authorities) && std::ranges::all_of(chain, holds) &&
            X509_verify(chain[0].handle(), X509_get0_pubkey(chain[1].handle())) == 1) {
            return true;
        }
        if (verifyAll(context) != 1) {
            return false;
        }
        memory.soundAuthorities.keep(authorities, true);
        return true;
    }
};

int runSignatureStep(X509_STORE_CTX* context) noexcept {
    try {
        return static_cast<const SignatureStep*>(X509_STORE_CTX_get_ex_data(context, 0))->run(context) ? 1 : 0;
    } catch (const std::exception&) {
        // An exception must not pass through OpenSSL.
        return 0;
    }
}

}  // namespace

TrustStore::TrustStore(const Certificates& anchors, std::shared_ptr<TrustMemory> memory)
    : store_(require(X509_STORE_new(), say("openssl.make-trust-store")), X509_STORE_free),
      anchors_(std::make_shared<const Certificates>(anchors)),
      pins_(std::make_shared<const Certificates>()),
      memory_(std::move(memory)) {
    // An operator may trust an issuing CA without trusting everything else under its root.
    X509_STORE_set_flags(handle(), X509_V_FLAG_PARTIAL_CHAIN);
    for (const Certificate& anchor : anchors) {
        require(X509_STORE_add_cert(handle(), anchor.handle()) == 1, say("openssl.add-anchor"));
    }
}

TrustStore TrustStore::of(const Certificates& anchors, std::shared_ptr<TrustMemory> memory) {
    return {anchors, std::move(memory)};
}

TrustStore TrustStore::withSystemAuthorities(const Certificates& anchors) {
    // It shares no memory, since no key names the system's CAs.
    TrustStore store = of(anchors);
    store.hasSystemAuthorities_ = true;
    // The directory is read on demand. The bundle file would be parsed whole at every change of the registry.
    X509_LOOKUP* directory =
        require(X509_STORE_add_lookup(store.handle(), X509_LOOKUP_hash_dir()), say("openssl.find-system-cas"));
    X509_LOOKUP_add_dir(directory, nullptr, X509_FILETYPE_DEFAULT);
    return store;
}

TrustStore TrustStore::ofFileOrSystem(const std::optional<std::filesystem::path>& file) {
    try {
        return file ? of(readCertificates(readSmallFile(*file))) : withSystemAuthorities({});
    } catch (const BadInput& failure) {
        throw BadInput(say("pki.bad-ca-file", {{"file", file.value_or("").string()}, {"reason", failure.phrase()}}));
    }
}

TrustStore TrustStore::withPins(Certificates pins) const {
    TrustStore store = *this;
    store.pins_ = std::make_shared<const Certificates>(std::move(pins));
    return store;
}

std::string TrustStore::questionAbout(const Certificate& certificate, const Certificates& intermediates,
                                      Time at) const {
    constexpr std::size_t longestPlain = 400;
    const std::vector<unsigned long> names = namesAbove(certificate, intermediates, *anchors_);
    std::string question;
    question.reserve(longestPlain);
    question.append(certificate.sha256()).push_back(phaseAt(certificate, at));
    for (const Certificates* list : {&intermediates, anchors_.get()}) {
        question += '/';
        for (const Certificate& each : *list) {
            // A CA of the system may lead on to any name.
            if (hasSystemAuthorities_ || std::ranges::count(names, each.subjectHash()) > 0) {
                question.append(each.sha256()).push_back(phaseAt(each, at));
            }
        }
    }
    return question.size() > longestPlain ? sha256Hex(question) : question;
}

TrustPath TrustStore::findPath(const Certificate& certificate, const Certificates& intermediates, Time at) const {
    const std::string question = questionAbout(certificate, intermediates, at);
    const auto holds = [&](const Certificate& link) {
        return holdsAt(link, at);
    };
    if (auto known = memory_->paths.find(question); known && std::ranges::all_of(known->certificates, holds)) {
        return std::move(*known);
    }
    TrustPath path = buildPath(certificate, intermediates, at);
    // The system may gain the missing CA at any time.
    if (!path.fault || !hasSystemAuthorities_) {
        memory_->paths.keep(question, path);
    }
    return path;
}

TrustPath TrustStore::buildPath(const Certificate& certificate, const Certificates& intermediates, Time at) const {
    // Level 2 means 112 bits: no SHA-1 signature and no RSA key below 2048 bits anywhere in the chain.
    constexpr int securityLevel = 2;
    const CertificateStack untrusted(intermediates);
    const Owner<X509_STORE_CTX, X509_STORE_CTX_free> context(require(X509_STORE_CTX_new(), say("openssl.check-chain")));
    require(X509_STORE_CTX_init(context.get(), handle(), certificate.handle(), untrusted.handle()) == 1,
            say("openssl.check-chain"));
    X509_STORE_CTX_set_time(context.get(), 0, std::chrono::system_clock::to_time_t(at));
    X509_VERIFY_PARAM_set_auth_level(X509_STORE_CTX_get0_param(context.get()), securityLevel);
    Certificates known{certificate};
    known.insert(known.end(), intermediates.begin(), intermediates.end());
    known.insert(known.end(), anchors_->begin(), anchors_->end());
    SignatureStep step{X509_STORE_CTX_get_verify(context.get()), known, *memory_, at};
    require(X509_STORE_CTX_set_ex_data(context.get(), 0, &step) == 1, say("openssl.check-chain"));
    X509_STORE_CTX_set_verify(context.get(), runSignatureStep);
    ++memory_->verifications;
    if (X509_verify_cert(context.get()) == 1) {
        return {readPath(context.get(), known)};
    }
    ERR_clear_error();
    const int fault = X509_STORE_CTX_get_error(context.get());
    X509* current = X509_STORE_CTX_get_current_cert(context.get());
    const Certificate culprit = current ? recognise(current, known) : certificate;
    if (fault == X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY || fault == X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN ||
        fault == X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT) {
        return {{}, say("standing.no-anchor", {{"issuer", inQuotes(culprit.issuer())}})};
    }
    return {{}, sayAll({verbatim(inQuotes(culprit.subject())), sayChainFault(fault)}, ": ")};
}

}  // namespace marktbote
