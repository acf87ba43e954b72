#include "server/gateway.h"

#include <fcntl.h>
#include <fmt/core.h>

#include "base/files.h"
#include "connectors/http/server.h"
#include "crypto/pki/import.h"
#include "db/leases.h"
#include "db/migrator.h"
#include "db/private_postgres.h"
#include "server/admin/api.h"
#include "server/backend/outbox_folder.h"
#include "server/entrances.h"
#include "server/exchange/housekeeper.h"
#include "server/exchange/reviewer.h"
#include "server/notices/mailer.h"
#include "server/notices/offers.h"
#include "server/notices/registry_watch.h"
#include "server/registry/directory.h"

namespace marktbote {
namespace {

namespace fs = std::filesystem;

/// Within the 30 seconds that container platforms allow between SIGTERM and SIGKILL.
constexpr Duration shutdownGrace = std::chrono::seconds(20);

Descriptor lockDirectory(const fs::path& directory) {
    Descriptor lock = Descriptor::open(directory / lockFileName, O_RDWR | O_CREAT, 0600);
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
    const LimitsConfig& limits = config.limits;
    return {.directory = spool,
            .payloadLimit = limits.messageSize,
            .inflatedLimit = limits.inflatedSize,
            .headerLimit = limits.headerSize,
            .nesting = limits.nesting,
            .reserve = limits.freeSpace};
}

/// The database, ready for use.
struct Ledger {
    Ledger(const Config& config, const Log& log)
        : privateServer(config.database.url
                            ? nullptr
                            : std::make_unique<db::PrivatePostgres>(config.directory / "postgres", log)),
          database(config.database.url ? *config.database.url : privateServer->url(), config.database.poolSize,
                   config.database.timeout) {
        db::migrate(database, log);
        if (privateServer) {
            db::releaseAllLeases(database);
        }
    }

    std::unique_ptr<db::PrivatePostgres> privateServer;
    db::Database database;
};

Credential readAdminCredential(const AdminTlsConfig& files, const hsm::KeyKeeper& keys) {
    const std::string certificates = readSmallFile(files.certificate);
    if (!hsm::isUri(files.key)) {
        return readCredential(certificates + "\n" + readSmallFile(files.key), "");
    }
    const CertificateWithChain read = readCertificateWithChain(certificates);
    return {read.certificate, keys.refer(hsm::Uri(files.key), read.certificate), read.chain};
}

std::shared_ptr<const tls::ServerContext> adminTls(const Config& config, const hsm::KeyKeeper& keys) {
    if (!config.adminTls) {
        return nullptr;
    }
    try {
        return std::make_shared<tls::ServerContext>([credential = readAdminCredential(*config.adminTls, keys)](
                                                        const std::string& /*name*/) { return credential; });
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
          keys(config.hsm.module, config.hsm.pin),
          registryStore(ledger.database, masterKey, config.acceptsNewMasterKey, keys),
          registry(registryStore, clock, config, log),
          around{config, clock, log, space, ledger.database, registry, activity},
          messages(ledger.database, space),
          editor(registry, registryStore, messages, config, clock),
          sshKeys(registry, registryStore, clock, log),
          emergencies(registry, clock, log),
          requests(ledger.database, masterKey, keys),
          traffic(ledger.database),
          leases(around),
          crls(around, leases),
          mailer(around, leases),
          notices(around, [this] { mailer.wake(); }),
          watch(around, notices, crls),
          directory(registry, sshKeys, crls, clock, tlsOffers()),
          channels(config, space, registry, sshKeys, crls, tlsOffers()),
          pathSwitch(around, editor, notices, [this](const std::string& partner) { dispatcher.reconsider(partner); }),
          dispatcher(around, channels, leases, notices, pathSwitch),
          smPkiAuthorities(around, editor, crls),
          lookUp(around, editor, smPkiAuthorities, crls, leases, notices, dispatcher),
          newcomers(around, crls, lookUp, notices),
          couriers(around, leases),
          submitter(around, channels, [this](const Message& message) { dispatcher.wakeFor(message); }),
          intake(around, notices, newcomers, pathSwitch, [this] { couriers.wake(); }),
          reviewer(around, intake, notices, leases),
          housekeeper(around, notices) {
        adjustToSettings();
        if (config.outbox) {
            outbox.emplace(*config.outbox, around, submitter);
        }
        entrances.emplace(around, intake, directory, leases);
        openAdminPort();
    }

    OfferTlsNames tlsOffers() {
        return [this](const Partner& partner, const Certificates& chain, CertificateUse use) {
            return offerTlsNames(partner, chain, use, notices, around);
        };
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
    }

    void openAdminPort() {
        if (const auto& address = config.listen.admin) {
            const admin::Services services{around,     messages, channels, editor,  submitter,        intake,
                                           dispatcher, leases,   couriers, sshKeys, emergencies,      crls,
                                           notices,    requests, traffic,  keys,    smPkiAuthorities, lookUp,
                                           pathSwitch};
            const auto api = std::make_shared<const admin::Api>(services, loadAdminToken(config));
            const http::Server::Options options{*address, adminTls(config, keys), config.limits,
                                                std::bind_front(&admin::Api::handle, api), admin::Api::describeError};
            adminServer.emplace(options, space, around.clock, around.log);
            around.log.info(fmt::format("listening on {} for the admin API and the console", address->text()));
        }
    }

    Config config;
    std::string masterKey;
    Descriptor directoryLock;
    SpoolSpace space;
    Ledger ledger;
    hsm::KeyKeeper keys;
    db::RegistryStore registryStore;
    Registry registry;
    Activity activity;
    Surroundings around;
    db::MessageStore messages;
    RegistryEditor editor;
    SshKeyring sshKeys;
    EmergencyWatch emergencies;
    db::RequestStore requests;
    db::TrafficCounter traffic;
    LeaseKeeper leases;
    CrlKeeper crls;
    NoticeMailer mailer;
    Notices notices;
    RegistryWatch watch;
    RegistryDirectory directory;
    Channels channels;
    PathSwitch pathSwitch;
    Dispatcher dispatcher;
    SmPkiAuthorities smPkiAuthorities;
    PartnerLookUp lookUp;
    Newcomers newcomers;
    Couriers couriers;
    Submitter submitter;
    LedgerIntake intake;
    Reviewer reviewer;
    Housekeeper housekeeper;

    std::optional<OutboxFolder> outbox;
    std::optional<Entrances> entrances;
    std::optional<http::Server> adminServer;
};

Gateway::Gateway(Config config, const Clock& clock, const Log& log)
    : parts_(std::make_unique<Parts>(std::move(config), clock, log)) {}

std::optional<std::string> Gateway::reasonToStop() const {
    return parts_->housekeeper.schemaMisfit();
}

Gateway::~Gateway() {
    // All at once, so that their grace periods run side by side. The members' destructors then wait for them.
    parts_->entrances->beginShutdown(shutdownGrace);
    if (parts_->adminServer) {
        parts_->adminServer->beginShutdown(shutdownGrace);
    }
    parts_->couriers.beginShutdown(shutdownGrace);
    parts_->dispatcher.beginShutdown(shutdownGrace);
    parts_->reviewer.beginShutdown();
    parts_->mailer.beginShutdown();
    parts_->lookUp.beginShutdown();
    parts_->crls.beginShutdown();
}

}  // namespace marktbote
