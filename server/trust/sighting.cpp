#include "server/trust/sighting.h"

namespace marktbote {

void collectSightings(OpenRules& rules, std::vector<Sighting>& sightings) {
    rules.onSighting = [&sightings](const Certificate& certificate, const Certificates& companions) {
        constexpr std::size_t mostPerMessage = 4;
        if (sightings.size() < mostPerMessage &&
            std::ranges::count(sightings, certificate, &Sighting::certificate) == 0) {
            sightings.push_back({certificate, companions});
        }
    };
}

}  // namespace marktbote
