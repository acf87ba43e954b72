#include "server/trust/smpki/directories.h"

#include <fmt/core.h>

#include "server/trust/smpki/rules.h"
#include "server/trust/tls_choice.h"

namespace marktbote {
namespace {

/// Enough for thousands of certificates.
constexpr std::uint64_t largestAnswer = std::uint64_t{8} << 20U;

directory::Search searchFor(const std::string& base, const std::string& filter) {
    return {base, filter, {"userCertificate;binary", "cACertificate;binary"}, true};
}

void addReadable(const std::vector<std::string>& values, Certificates& certificates) {
    for (const std::string& value : values) {
        try {
            const Certificate certificate = Certificate::fromDer(value);
            if (std::ranges::count(certificates, certificate) == 0) {
                certificates.push_back(certificate);
            }
        } catch (const BadInput&) {
            // One damaged entry must not hide the others.
        }
    }
}

Credential chooseClientCredential(const TrustSnapshot& snapshot, const std::optional<MpId>& wanted, Time now) {
    std::vector<MpId> identities;
    for (const auto& entry : snapshot.identities()) {
        if (wanted.value_or(entry.second.id) == entry.second.id) {
            identities.push_back(entry.second.id);
        }
    }
    for (const MpId& identity : identities) {
        if (const auto credential = chooseSmPkiCredential(snapshot, identity, CertificateUse::As4Tls, now)) {
            return *credential;
        }
    }
    for (const MpId& identity : identities) {
        try {
            return chooseTlsClientCredential(snapshot, identity, now);
        } catch (const Refusal&) {
            // The next identity may have a certificate.
        }
    }
    throw Conflict(wanted ? say("smpki.named-identity-lacks-certificate") : say("smpki.no-client-certificate"));
}

}  // namespace

Directories::Directories(const Context& context, const std::function<bool()>& abandoned) {
    const SmPkiConfig& settings = context.config.smPki;
    if (settings.directories.empty()) {
        throw Conflict(say("smpki.no-directories", {{"file", configFileName}}));
    }
    const auto snapshot = context.trust.refresh();
    const auto pki = snapshot->smPki().pki();
    if (!pki) {
        throw Conflict(say("smpki.no-root"));
    }
    const net::ClientAccess access{snapshot->directoryTrust(),
                                   chooseClientCredential(*snapshot, settings.identity, context.clock.now()),
                                   context.config.proxy, settings.timeout, abandoned};
    for (const std::string& url : settings.directories) {
        try {
            open(url, access, {fmt::format("dc=Certificates,dc={}", nameOf(*pki)), "dc=Certificates,dc=SM-PKI"});
        } catch (const net::NoAnswer& failure) {
            noteFailure(url, failure);
        }
    }
}

void Directories::open(const std::string& url, const net::ClientAccess& access,
                       const std::vector<std::string>& usualBases) {
    constexpr const char* ofAuthorities = "(|(cn=*.CA)(cn=* CA)(cn=*-CA)(cn=*CRL-S*))";
    const auto location = directory::Location::parse(url);
    auto client = std::make_unique<directory::Client>(location, access, largestAnswer);
    const std::vector<std::string> bases =
        location.search.base.empty() ? usualBases : std::vector{location.search.base};
    for (const std::string& base : bases) {
        if (const auto values = client->search(searchFor(base, ofAuthorities))) {
            addReadable(*values, authorities_);
            open_.push_back({url, base, std::move(client)});
            return;
        }
    }
    throw net::NoAnswer(net::Stage::Exchange, say("smpki.no-base", {{"base", bases.front()}}));
}

Certificates Directories::certificatesOf(const MpId& party) {
    Certificates found;
    for (Open& each : open_) {
        try {
            // An MP-ID is all digits, so there is nothing to escape.
            const auto values = each.client->search(searchFor(each.base, fmt::format("(ou={})", party.text())));
            addReadable(values.value_or(std::vector<std::string>{}), found);
        } catch (const net::NoAnswer& failure) {
            noteFailure(each.url, failure);
            each.client.reset();
        }
    }
    std::erase_if(open_, [](const Open& each) { return !each.client; });
    return found;
}

void Directories::noteFailure(const std::string& url, const net::NoAnswer& failure) {
    failures_.push_back(
        {"directory", say("smpki.directory-fails",
                          {{"url", url}, {"step", sayStage(failure.stage())}, {"reason", phraseOf(failure)}})});
}

}  // namespace marktbote
