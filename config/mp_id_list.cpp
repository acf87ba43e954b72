#include "config/mp_id_list.h"

#include "base/text.h"
#include "market/identifiers.h"

namespace marktbote {

std::vector<std::string> readMpIds(TomlReader& toml, const std::string& key) {
    std::vector<std::string> mpIds = toml.texts(key);
    for (std::string& mpId : mpIds) {
        const auto parsed = MpId::parse(mpId);
        if (!parsed) {
            toml.fail(key, say("config.not-mp-ids", {{"given", inQuotes(mpId)}}));
        }
        mpId = parsed->text();
    }
    return mpIds;
}

}  // namespace marktbote
