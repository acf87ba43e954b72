#include "server/trust/smpki/description_json.h"

#include <nlohmann/json.hpp>

#include "crypto/smpki/description.h"

namespace marktbote {

Json describeInSmPki(const Certificate& certificate) {
    const auto number = smpki::sequenceNumberOf(certificate);
    const auto endpoint = smpki::isEndUser(certificate) ? smpki::endpointOf(certificate) : std::nullopt;
    return {{"pki", nameOf(smpki::pkiOf(certificate).value())},
            {"role", nameOf(smpki::roleOf(certificate))},
            {"sequenceNumber", number ? Json(*number) : Json()},
            {"endpoint", endpoint ? Json(*endpoint) : Json()},
            {"keyUsableUntil", formatTime(smpki::keyPeriodOf(certificate).until)}};
}

}  // namespace marktbote
