#include "server/cli/demo/site.h"

#include <fmt/core.h>
#include <netinet/in.h>
#include <nlohmann/json.hpp>
#include <sys/socket.h>

#include "base/files.h"
#include "config/directory.h"
#include "crypto/smpki/description.h"

namespace marktbote::demo {
namespace {

namespace fs = std::filesystem;

Credential issueFor(const Company& company, const std::string& hostname, const TrialAuthority& authority, Time now) {
    return authority.issue(
        {company.name, hostname, now - std::chrono::hours(1), now + std::chrono::days(365), company.mailAddress()},
        PrivateKey::generateRsa());
}

Bytes withKey(const Credential& credential) {
    return Bytes(credential.certificate.pem() + credential.key.pem());
}

}  // namespace

std::uint16_t Ports::reserve() {
    const Descriptor& socket = reservations_.emplace_back(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    // The gateway may bind the port as well, while nobody else is given it by chance.
    const int reuse = 1;
    ::setsockopt(socket.number(), SOL_SOCKET, SO_REUSEADDR, &reuse, sizeof(reuse));
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof(address);
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    if (::bind(socket.number(), generic, size) != 0 || ::getsockname(socket.number(), generic, &size) != 0) {
        throwSystemError(say("demo.no-port"));
    }
    return ntohs(address.sin_port);
}

Site::Site(Company company, const fs::path& parent, const Ports& ports, std::uint16_t relayPort,
           const TrialAuthority& authority, Time now, Wording wording)
    : company_(std::move(company)),
      ports_(ports),
      directory_(writeSettings(parent, relayPort)),
      gateway_(serveOptions()),
      api_(directory_, wording),
      forFiles_(issueFor(company_, "", authority, now)),
      forTls_(issueFor(company_, "localhost", authority, now)) {}

fs::path Site::writeSettings(const fs::path& parent, std::uint16_t relayPort) const {
    constexpr std::string_view settings = R"(mode = "TEST"
hostname = "localhost"

[listen]
admin = "127.0.0.1:{}"
https = "127.0.0.1:{}"
sftp = "127.0.0.1:{}"
smtp = "127.0.0.1:{}"
as4 = "127.0.0.1:{}"

[mail]
relay = "smtp://127.0.0.1:{}"

[folders]
outbox = "outbox"
inbox = "inbox"
)";
    fs::path directory = parent / company_.folder;
    initialiseDirectory(
        directory, fmt::format(settings, ports_.admin, ports_.https, ports_.sftp, ports_.smtp, ports_.as4, relayPort));
    return directory;
}

ChildProcess::Options Site::serveOptions() const {
    // The commands take the token from the environment where it is set, so the gateway must too.
    const Config config = loadConfig(directory_, Secrets::Skip);
    return {.command = {fs::read_symlink("/proc/self/exe"), "serve", "--dir", directory_},
            .environment = {"MARKTBOTE_ADMIN_TOKEN=" + loadAdminToken(config)},
            .logFile = directory_ / "gateway.log"};
}

bool Site::isReady() {
    if (!gateway_.isRunning()) {
        throw Error(say("demo.gateway-ended",
                        {{"company", company_.name}, {"log", openFile(directory_ / "gateway.log", {}).tail(1500)}}));
    }
    try {
        api_.get("/readyz");
        return true;
    } catch (const Error&) {
        return false;
    }
}

void Site::setUp(const Certificate& anchor) {
    const std::string identity = "/v1/identities/" + company_.mpId;
    api_.post("/v1/trust-anchors", Bytes(anchor.pem()));
    const Json address{{"domain", "schedule"}, {"email", company_.mailAddress()}};
    api_.put(identity, {{"name", company_.name}, {"eics", {company_.eic}}, {"addresses", Json::array({address})}});
    api_.post(identity + "/certificates?use=as2,email,container", withKey(forFiles_));
    api_.post(identity + "/certificates?use=tls-server,tls-client", withKey(forTls_));
}

void Site::joinSmPki(const smpki::TrialPki& pki) {
    std::string authorities;
    for (const Certificate& authority : pki.authorities()) {
        authorities += authority.pem();
    }
    api_.post("/v1/trust-anchors", Bytes(authorities));
    for (const CertificateUse use : smpki::packageUses) {
        const Credential own =
            pki.issue(MpId::parse(company_.mpId).value(), use, fmt::format("https://localhost:{}/as4", ports_.as4));
        api_.post(fmt::format("/v1/identities/{}/certificates?use={}", company_.mpId, nameOf(use)), withKey(own));
        if (use == CertificateUse::As4Encrypt) {
            as4Encryption_ = own.certificate.pem();
        }
    }
}

Json Site::sftpRoute() {
    return {{"domain", "redispatch"},
            {"channel", "sftp"},
            {"address", fmt::format("sftp://localhost:{}", ports_.sftp)},
            {"hostKeys", Json::array({api_.list(sshKeysOf("")).front().at("publicKey")})},
            {"clientKeys", api_.get("/v1/identities/" + company_.mpId).at("sshClientKeys")}};
}

Json Site::restRoute() const {
    return {{"domain", "redispatch"},
            {"channel", "rest"},
            {"address", fmt::format("https://localhost:{}/api", ports_.https)},
            {"issuer", forTls_.certificate.issuer()},
            {"subject", forTls_.certificate.subject()}};
}

void Site::agreeWith(const Site& partner, const Json& redispatchRoute) {
    const Json routes{{{"domain", "market"},
                       {"channel", "as2"},
                       {"address", fmt::format("https://localhost:{}/as2", partner.ports_.https)},
                       {"compress", true}},
                      {{"domain", "schedule"}, {"channel", "email"}, {"address", partner.company_.mailAddress()}},
                      redispatchRoute};
    const std::string path = "/v1/partners/" + partner.company_.mpId;
    api_.put(path, {{"name", partner.company_.name}, {"eics", {partner.company_.eic}}, {"routes", routes}});
    api_.post(path + "/certificates?use=as2,email,container", Bytes(partner.forFiles_.certificate.pem()));
    api_.post(path + "/certificates?use=as4-encrypt", Bytes(partner.as4Encryption_));
}

void Site::askForSwitchToAs4(const Site& partner) {
    api_.post("/v1/partners/" + partner.company_.mpId + "/path-switch");
}

bool Site::hasSwitchedToAs4(const Site& partner) {
    const Json routes = api_.get("/v1/partners/" + partner.company_.mpId).at("routes");
    return std::ranges::any_of(routes, [](const Json& route) { return route.at("channel") == nameOf(Channel::As4); });
}

}  // namespace marktbote::demo
