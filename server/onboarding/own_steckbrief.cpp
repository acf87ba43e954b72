#include "server/onboarding/own_steckbrief.h"

#include <fmt/core.h>

#include "base/text.h"
#include "market/term_phrases.h"
#include "server/trust/tls_choice.h"

namespace marktbote {
namespace {

std::string ownAddressFor(Channel channel, const Config& config) {
    const bool isPlain = channel == Channel::As2 && !config.listen.https;
    const std::string scheme = channel == Channel::Sftp ? "sftp" : std::string(isPlain ? "http" : "https");
    const std::map<std::string, std::optional<HostAndPort>> listeners{
        {"sftp", config.listen.sftp}, {"http", config.listen.http}, {"https", config.listen.https}};
    const std::optional<HostAndPort>& listener = listeners.at(scheme);
    if (!listener) {
        throw Conflict(
            say("onboarding.not-listening",
                {{"channel", sayTerm(channel)}, {"scheme", isPlain ? "https" : scheme}, {"file", configFileName}}));
    }
    const std::string host = fmt::format("{}://{}", scheme, config.hostname);
    const std::string port = parseUrl(host).value().port == listener->port ? "" : fmt::format(":{}", listener->port);
    const std::map<Channel, std::string> paths{{Channel::As2, "/as2"}, {Channel::Rest, "/api"}, {Channel::Sftp, "/"}};
    return host + port + paths.at(channel);
}

/// The certificate that we sign with towards a partner that has been told of no other.
Credential findOwnCertificate(const Identity& identity, Channel channel, const TrustSnapshot& snapshot, Time now) {
    const auto signer = chooseSigner(snapshot, identity.id, nullptr, linkOver(channel), now);
    if (!signer) {
        throw Conflict(
            say("onboarding.no-own-certificate", {{"identity", identity.id.text()}, {"use", nameOf(useFor(channel))}}));
    }
    return *signer;
}

std::string withChain(const Credential& credential) {
    std::string pem = credential.certificate.pem();
    for (const Certificate& authority : credential.chain) {
        pem += authority.isSelfIssued() ? "" : authority.pem();
    }
    return pem;
}

FormSshKey toFormKeys(const std::vector<SshKeyStatus>& keys) {
    FormSshKey field;
    for (const SshKeyStatus& status : keys) {
        if (status.state != SshKeyState::Superseded) {
            field.fingerprint += ssh::fingerprintOf(status.stored.publicLine) + "\n";
            field.key += std::string(trim(ssh::toRfc4716(status.stored.publicLine))) + "\n";
        }
    }
    return field;
}

FormCertificate toFormNames(const Certificate& certificate, const std::vector<std::string>& alternatives) {
    return {std::nullopt, issuerAttributesOf(certificate), subjectAttributesOf(certificate),
            alternatives.empty() ? "" : alternatives.front()};
}

}  // namespace

Steckbrief fillInSteckbrief(const Identity& identity, Channel channel, const std::optional<std::string>& address,
                            SshKeyring& sshKeys, const Context& context) {
    if (!hasSteckbrief(channel)) {
        throw BadInput(say("onboarding.no-form-for-channel"));
    }
    const auto snapshot = context.trust.current();
    const Time now = context.clock.now();
    Steckbrief form{.channel = channel,
                    .company = identity.name,
                    .mpIds = {identity.id},
                    .contacts = {{"Marktkommunikation", identity.contactEmail}},
                    .address = address ? *address : ownAddressFor(channel, context.config)};
    const auto url = parseUrl(form.address);
    if (!url) {
        throw BadInput(say("onboarding.bad-url", {{"address", inQuotes(form.address)}}));
    }
    const Credential own = findOwnCertificate(identity, channel, *snapshot, now);
    form.certificate = withChain(own);
    if (channel == Channel::As2) {
        const auto tls = url->scheme == "https"
                             ? chooseTlsCredential(*snapshot, url->host, context.config.hostname, now)
                             : std::nullopt;
        form.tlsCertificate = tls ? tls->certificate.pem() : "";
    } else if (channel == Channel::Sftp) {
        form.server = toFormKeys(sshKeys.statusOf(std::nullopt));
        form.client = toFormKeys(sshKeys.statusOf(identity.id));
        form.clientUsername = defaultSshUsername(identity.id);
    } else {
        const Certificate tls = chooseTlsClientCredential(*snapshot, identity.id, now).certificate;
        form.tlsNames = {toFormNames(tls, tls.hostNames())};
        const auto addresses = own.certificate.mailAddresses();
        form.smimeNames = toFormNames(own.certificate, addresses.empty() ? own.certificate.hostNames() : addresses);
    }
    return form;
}

}  // namespace marktbote
