#include "server/gateway.h"

#include <fcntl.h>
#include <fmt/core.h>

#include "base/files.h"
#include "connectors/as2/receiver.h"
#include "connectors/http/server.h"
#include "crypto/pki/import.h"
#include "db/leases.h"
#include "db/migrator.h"
#include "db/private_postgres.h"
#include "server/admin/api.h"
#include "server/backend/outbox_folder.h"
#include "server/registry/key_choice.h"

namespace marktbote {
namespace {

namespace fs = std::filesystem;

/// Within the 30 seconds that container platforms allow between SIGTERM and SIGKILL.
constexpr Duration shutdownGrace = std::chrono::seconds(20);

Descriptor lockDirectory(const fs::path& directory) {
    Descriptor lock = Descriptor::open(directory / "gateway.lock", O_RDWR | O_CREAT, 0600);
    if (!lock.tryLock()) {
        throw Error(fmt::format("another gateway is running in {}", directory.string()));
    }
    return lock;
}

SpoolSpace prepareFolders(const Config& config) {
    const fs::path spool = config.directory / "spool";
    fs::create_directories(spool);
    fs::permissions(spool, fs::perms::owner_all);
    if (config.inbox) {
        fs::create_directories(*config.inbox);
    }
    if (config.outbox) {
        fs::create_directories(config.outbox->folder);
    }
    return {.directory = spool, .payloadLimit = config.limits.messageSize};
}

/// The database, ready for use.
struct Ledger {
    Ledger(const Config& config, const Log& log)
        : privateServer(config.database.url
                            ? nullptr
                            : std::make_unique<db::PrivatePostgres>(config.directory / "postgres", log)),
          database(config.database.url ? *config.database.url : privateServer->url(), config.database.poolSize) {
        for (const std::string& name : db::migrate(database)) {
            log.info("applied the migration " + name);
        }
        if (privateServer) {
            db::releaseAllLeases(database);
        }
    }

    std::unique_ptr<db::PrivatePostgres> privateServer;
    db::Database database;
};

std::shared_ptr<const tls::ServerContext> partnerTls(const Surroundings& around) {
    return std::make_shared<tls::ServerContext>([around](const std::string& serverName) {
        auto credential =
            chooseTlsCredential(*around.registry.current(), serverName, around.config.hostname, around.clock.now());
        if (!credential) {
            around.log.warning("HTTPS has no certificate yet; add one with `marktbote cert add --use tls-server`");
        }
        return credential;
    });
}

std::shared_ptr<const tls::ServerContext> adminTls(const Config& config) {
    if (!config.adminTls) {
        return nullptr;
    }
    const std::string pem = readSmallFile(config.adminTls->certificate) + "\n" + readSmallFile(config.adminTls->key);
    try {
        return std::make_shared<tls::ServerContext>(
            [credential = readCredential(pem, "")](const std::string& /*name*/) { return credential; });
    } catch (const BadInput& failure) {
        throw Error(fmt::format("admin.tls_certificate and admin.tls_key are of no use: {}", failure.what()));
    }
}

}  // namespace

struct Gateway::Parts {
    Parts(Config settings, const Clock& clock, const Log& log)
        : config(std::move(settings)),
          masterKey(loadMasterKey(config)),
          directoryLock(lockDirectory(config.directory)),
          space(prepareFolders(config)),
          ledger(config, log),
          registryStore(ledger.database, masterKey, config.acceptsNewMasterKey),
          registry(registryStore, log),
          around{config, clock, log, space, ledger.database, registry},
          messages(ledger.database, space),
          editor(registry, registryStore, messages, config, clock),
          channels(config, space),
          leases(around),
          dispatcher(around, channels, leases),
          couriers(around, leases),
          submitter(around, channels, [this] { dispatcher.wake(); }),
          intake(around, [this] { couriers.wake(); }),
          as2Receiver(intake, config.hostname, space) {
        adjustToSettings();
        if (config.outbox) {
            outbox.emplace(*config.outbox, around, submitter);
        }
        openPartnerPorts();
        openAdminPort();
    }

    /// The settings may have changed since the ledger was last used.
    void adjustToSettings() {
        const auto snapshot = registry.current();
        for (const auto& [mpId, identity] : snapshot->identities()) {
            couriers.redirect(identity);
            if (const auto missing = findMissingWay(identity, config)) {
                around.log.warning(fmt::format("files for {} will wait in the ledger: {}", mpId, *missing));
            }
        }
        for (const StoredCertificate& own : snapshot->allCertificates(Side::Identity)) {
            if (!own.key) {
                around.log.error(fmt::format("the key of {} does not open under this master key; add it to {} again",
                                             own.certificate.describe(), own.party.text()));
            }
        }
    }

    void openPartnerPorts() {
        const http::Handler handler = [this](const http::Request& request) {
            return as2::Receiver::serves(request.path)
                       ? as2Receiver.handle(request)
                       : http::textResponse(404, "nothing is served here; AS2 is at /as2");
        };
        if (const auto& address = config.listen.http) {
            listen("AS2 over HTTP", {*address, nullptr, config.limits, handler});
        }
        if (const auto& address = config.listen.https) {
            listen("AS2 over HTTPS", {*address, partnerTls(around), config.limits, handler});
        }
    }

    void openAdminPort() {
        if (const auto& address = config.listen.admin) {
            const admin::Services services{around, messages,   channels, editor,  submitter,
                                           intake, dispatcher, leases,   couriers};
            const auto api = std::make_shared<const admin::Api>(services, loadAdminToken(config));
            listen("the admin API",
                   {*address, adminTls(config), config.limits,
                    [api](const http::Request& request) { return api->handle(request); }, admin::Api::describeError});
        }
    }

    void listen(std::string_view purpose, const http::Server::Options& options) {
        servers.emplace_back(options, space, around.clock, around.log);
        around.log.info(fmt::format("listening on {} for {}", options.address.text(), purpose));
    }

    Config config;
    std::string masterKey;
    Descriptor directoryLock;
    SpoolSpace space;
    Ledger ledger;
    db::RegistryStore registryStore;
    Registry registry;
    Surroundings around;
    db::MessageStore messages;
    RegistryEditor editor;
    Channels channels;
    LeaseKeeper leases;
    Dispatcher dispatcher;
    Couriers couriers;
    Submitter submitter;
    LedgerIntake intake;
    as2::Receiver as2Receiver;
    std::optional<OutboxFolder> outbox;
    std::list<http::Server> servers;
};

Gateway::Gateway(Config config, const Clock& clock, const Log& log)
    : parts_(std::make_unique<Parts>(std::move(config), clock, log)) {}

Gateway::~Gateway() {
    // All at once, so that their grace periods run side by side. The members' destructors then wait for them.
    for (http::Server& server : parts_->servers) {
        server.beginShutdown(shutdownGrace);
    }
    parts_->couriers.beginShutdown(shutdownGrace);
    parts_->dispatcher.beginShutdown(shutdownGrace);
}

}  // namespace marktbote
