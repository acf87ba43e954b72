#include "connectors/net/no_answer.h"

namespace marktbote::net {

Phrase sayStage(Stage stage) {
    switch (stage) {
        case Stage::Name:
            return say("net.stage-name");
        case Stage::Connection:
            return say("net.stage-connection");
        case Stage::Tls:
            return say("net.stage-tls");
        case Stage::Login:
            return say("net.stage-login");
        case Stage::Exchange:
            return say("net.stage-exchange");
        case Stage::HostKey:
            return say("net.stage-host-key");
    }
    return {};
}

Phrase sayLibraryFailure(Stage stage, std::string_view words) {
    switch (stage) {
        case Stage::Name:
            return say("net.name-fails", {{"reason", words}});
        case Stage::Connection:
            return say("net.connection-fails", {{"reason", words}});
        case Stage::Tls:
            return say("net.tls-fails", {{"reason", words}});
        case Stage::HostKey:
            return say("net.host-key-fails", {{"reason", words}});
        case Stage::Login:
            return say("net.login-fails", {{"reason", words}});
        case Stage::Exchange:
            break;
    }
    return say("net.exchange-fails", {{"reason", words}});
}

}  // namespace marktbote::net
