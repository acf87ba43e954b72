// Asking a partner for the switch to AS4, and calling that off.
#include <nlohmann/json.hpp>

#include "server/admin/routes.h"
#include "server/channels/as4/running.h"

namespace marktbote::admin {
namespace {

MpId identityOfSwitch(const Call& call, const Services& services) {
    if (auto named = call.mpId("identity")) {
        return std::move(*named);
    }
    const auto snapshot = services.context.registry.current();
    if (snapshot->identities().size() != 1) {
        throw BadInput(say("api.switch-without-identity"));
    }
    return snapshot->identities().begin()->second.id;
}

http::Response requestSwitch(const Call& call, const Services& services) {
    const MpId identity = identityOfSwitch(call, services);
    const Message request =
        services.channels.running<as4::Running>().pathSwitch().request(identity, call.pathMpId(), call.text("address"));
    call.noteChange(say("audit.switch-requested", {{"identity", identity.text()}}));
    return jsonResponse(201, describeMessage(request, call.wording()));
}

http::Response callOffSwitch(const Call& call, const Services& services) {
    const MpId identity = identityOfSwitch(call, services);
    services.channels.running<as4::Running>().pathSwitch().callOff(identity, call.pathMpId());
    call.noteChange(say("audit.switch-called-off", {{"identity", identity.text()}}));
    return noContent();
}

}  // namespace

ApiRoutes pathSwitchRoutes() {
    return {{"POST", "/v1/partners/{mpId}/path-switch", {"identity", "address"}, requestSwitch},
            {"DELETE", "/v1/partners/{mpId}/path-switch", {"identity"}, callOffSwitch}};
}

}  // namespace marktbote::admin
