#include "server/trust/smpki/directories.h"

#include <fmt/core.h>

#include "server/trust/smpki/rules.h"
#include "server/trust/tls_choice.h"

namespace marktbote {
namespace {

/// Thousands of certificates.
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
            // The next one may have one.
        }
    }
    throw Conflict(
        fmt::format("a directory wants a client certificate (TR-03109-4 3.5), and {} has a valid one with the "
                    "use as4-tls or tls-client; add one with `marktbote cert add`",
                    wanted ? "sm_pki.identity names no identity that" : "no identity"));
}

}  // namespace

Directories::Directories(const Context& context, const std::function<bool()>& abandoned) {
    const SmPkiConfig& settings = context.config.smPki;
    if (settings.directories.empty()) {
        throw Conflict(fmt::format("a look-up needs sm_pki.directories in {}", configFileName));
    }
    const auto snapshot = context.trust.refresh();
    const auto pki = snapshot->smPki().pki();
    if (!pki) {
        throw Conflict("a look-up needs a root of the SM-PKI; add it with `marktbote trust add`");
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
    throw net::NoAnswer(net::Stage::Exchange, fmt::format("it has no {}; put its base DN into the URL", bases.front()));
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
    failures_.push_back({"directory", fmt::format("the directory {} fails at the step {}: {}", url,
                                                  nameOf(failure.stage()), failure.what())});
}

}  // namespace marktbote
