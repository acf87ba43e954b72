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

}  // namespace marktbote::net
