#include "server/channels/sftp/rules.h"

#include "connectors/sftp/sender.h"
#include "connectors/sftp/shelf.h"
#include "connectors/sftp/ssh_session.h"
#include "db/sftp_drops.h"
#include "market/party_rules.h"
#include "server/exchange/inbound/entrances.h"
#include "server/exchange/inbound/file_rules.h"

namespace marktbote::sftp {
namespace {

/// A route that lacks them is stored all the same, since they often come later than the address.
void checkSshKeys(const Route& route, Findings& warnings) {
    if (route.hostKeys.empty()) {
        warnings.push_back({"incomplete-route", say("party.no-host-keys")});
    }
    if (route.clientKeys.empty()) {
        warnings.push_back({"incomplete-route", say("party.no-client-keys")});
    }
}

/// What all sessions on the port share.
struct Server {
    Server(const ChannelServices& services, const Context& context, Intake& intake)
        : drops(context.database, context.clock),
          shelf(context.config.limits, context.space, context.clock, context.log),
          service{{intake, shelf, drops, context.clock},
                  services.directory,
                  context.config.limits.idleTimeout,
                  context.log} {}

    db::SftpDrops drops;
    Shelf shelf;
    SshService service;
};

class Running final : public RunningChannel {
public:
    explicit Running(const ChannelServices& services) : RunningChannel(services), sender_(services.context.space) {}

    Connector& connector() override { return sender_; }

    void listen(Entrances& entrances) override {
        if (const auto& address = context().config.listen.sftp) {
            const auto server = std::make_shared<Server>(services(), context(), entrances.intake());
            entrances.openPort(
                *address, "", [server](net::Stream& stream) { serveSsh(stream, server->service); }, "SFTP");
        }
    }

private:
    Sender sender_;
};

class Rules final : public ChannelRules {
public:
    Rules()
        : ChannelRules({.channel = Channel::Sftp,
                        // The transport's ID is the name of the file.
                        .hasUniqueTransportIds = false}) {}

    std::unique_ptr<RunningChannel> start(const ChannelServices& services) const override {
        return std::make_unique<Running>(services);
    }

    void checkRoute(const Partner& /*partner*/, const Route& route, Findings& warnings) const override {
        checkUrl(route, {"sftp://sftp.example.org/folder", {{"sftp", 22}}, "9.1", "9.1"}, warnings);
        checkSshKeys(route, warnings);
        warnIfForEdifact(route, warnings);
    }

    std::optional<Phrase> findObstacleToReceiving(const Config& config) const override {
        if (config.listen.sftp) {
            return std::nullopt;
        }
        return sayReceivingNeeds(channel(), verbatim("listen.sftp"));
    }

    std::optional<Phrase> findLackForReceiving(const Route& route, const MpId& /*identity*/,
                                               const TrustSnapshot& /*snapshot*/, Time /*now*/) const override {
        if (!route.clientKeys.empty()) {
            return std::nullopt;
        }
        return say("channels.no-client-keys");
    }

    /// Nobody gets as far as a file without a partner's SSH key.
    db::Provenance provenanceOf(SenderClues /*clues*/) const override { return db::Provenance::Proven; }

    Findings checkFile(const OpenedFile& file) const override { return checkGzip(file, "8"); }

    std::string guessFileName(const Message& rejected, const std::function<Bytes()>& /*loadWire*/) const override {
        return rejected.transportId;
    }
};

}  // namespace

std::unique_ptr<const ChannelRules> makeRules() {
    return std::make_unique<Rules>();
}

}  // namespace marktbote::sftp
