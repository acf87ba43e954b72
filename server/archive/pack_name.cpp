#include "server/archive/pack_name.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "crypto/digest.h"

namespace marktbote::archive {
namespace {

std::string timeOfDayOf(const std::string& id) {
    return replaceAll(formatTime(timeOfUuid(id)).substr(11, 8), ":", "");
}

}  // namespace

std::string folderOfMessage(const std::string& id) {
    return replaceAll(formatTime(timeOfUuid(id)).substr(0, 10), "-", "/") + "/";
}

PackName PackName::of(const std::string& firstId, const std::string& lastId, std::string sha256) {
    return {folderOfMessage(firstId), timeOfDayOf(firstId), timeOfDayOf(lastId), std::move(sha256)};
}

std::optional<PackName> PackName::parse(const std::string& name) {
    static const std::string shape = "####/##/##/######-######-" + std::string(64, '#') + ".zip";
    const auto fits = [](char c, char wanted) {
        return wanted == '#' ? (c >= '0' && c <= '9') || (c >= 'a' && c <= 'f') : c == wanted;
    };
    if (!std::ranges::equal(name, shape, fits)) {
        return std::nullopt;
    }
    return PackName{name.substr(0, 11), name.substr(11, 6), name.substr(18, 6), name.substr(25, 64)};
}

std::string PackName::text() const {
    return fmt::format("{}{}-{}-{}.zip", folder, firstTime, lastTime, sha256);
}

bool PackName::mayHold(const std::string& id) const {
    const std::string time = timeOfDayOf(id);
    return folder == folderOfMessage(id) && firstTime <= time && time <= lastTime;
}

}  // namespace marktbote::archive
