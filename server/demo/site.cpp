#include "server/demo/site.h"

#include <fmt/core.h>
#include <netinet/in.h>
#include <nlohmann/json.hpp>
#include <sys/socket.h>

#include "base/files.h"
#include "config/directory.h"

namespace marktbote::demo {
namespace {

namespace fs = std::filesystem;

std::uint16_t reservePort(std::vector<Descriptor>& reservations) {
    const Descriptor& socket = reservations.emplace_back(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    // The gateway may bind the port as well, while nobody else is given it by chance.
    const int reuse = 1;
    ::setsockopt(socket.number(), SOL_SOCKET, SO_REUSEADDR, &reuse, sizeof(reuse));
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof(address);
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    if (::bind(socket.number(), generic, size) != 0 || ::getsockname(socket.number(), generic, &size) != 0) {
        throwSystemError("find a free port");
    }
    return ntohs(address.sin_port);
}

Credential issueFor(const Company& company, const std::string& hostname, const TrialAuthority& authority, Time now) {
    return authority.issue({company.name, hostname, now - std::chrono::hours(1), now + std::chrono::days(365)},
                           TrialAuthority::newRsaKey());
}

Bytes withKey(const Credential& credential) {
    return Bytes(credential.certificate.pem() + credential.key.pem());
}

}  // namespace

Site::Site(Company company, const fs::path& parent, const TrialAuthority& authority, Time now)
    : company_(std::move(company)),
      adminPort_(reservePort(reservations_)),
      as2Port_(reservePort(reservations_)),
      directory_(writeSettings(parent)),
      gateway_(serveOptions()),
      api_(directory_),
      forFiles_(issueFor(company_, "", authority, now)),
      forTls_(issueFor(company_, "localhost", authority, now)) {}

fs::path Site::writeSettings(const fs::path& parent) const {
    fs::path directory = parent / company_.folder;
    initialiseDirectory(directory, fmt::format("mode = \"TEST\"\nhostname = \"localhost\"\n\n"
                                               "[listen]\nadmin = \"127.0.0.1:{}\"\nhttps = \"127.0.0.1:{}\"\n\n"
                                               "[folders]\noutbox = \"outbox\"\ninbox = \"inbox\"\n",
                                               adminPort_, as2Port_));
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
        throw Error(fmt::format("the gateway of {} has ended:\n{}", company_.name,
                                openFile(directory_ / "gateway.log", {}).tail(1500)));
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
    api_.put(identity, {{"name", company_.name}, {"eics", {company_.eic}}});
    api_.post(identity + "/certificates?use=as2", withKey(forFiles_));
    api_.post(identity + "/certificates?use=tls-server", withKey(forTls_));
}

void Site::agreeWith(const Site& partner, bool compress) {
    Json routes = Json::array();
    for (const Domain domain : allDomains) {
        routes.push_back({{"domain", nameOf(domain)},
                          {"channel", "as2"},
                          {"address", fmt::format("https://localhost:{}/as2", partner.as2Port_)},
                          {"compress", compress}});
    }
    const std::string path = "/v1/partners/" + partner.company_.mpId;
    api_.put(path, {{"name", partner.company_.name}, {"eics", {partner.company_.eic}}, {"routes", routes}});
    api_.post(path + "/certificates?use=as2", Bytes(partner.forFiles_.certificate.pem()));
}

}  // namespace marktbote::demo
