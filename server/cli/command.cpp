#include "server/cli/command.h"

#include "base/text.h"
#include "market/identifiers.h"

namespace marktbote::cli {

std::vector<std::string> Invocation::all(const std::string& name) const {
    const auto found = values.find(name);
    return found == values.end() ? std::vector<std::string>{} : found->second;
}

std::optional<std::string> Invocation::find(const std::string& name) const {
    return has(name) ? std::optional(values.at(name).front()) : std::nullopt;
}

std::optional<std::string> Invocation::mpId(const std::string& name) const {
    const auto written = find(name);
    return written ? std::optional(asUsage([&] { return MpId::require(*written, name).text(); })) : std::nullopt;
}

std::optional<Time> Invocation::time(const std::string& name) const {
    const auto written = find(name);
    return written ? std::optional(asUsage([&] { return requireTime(*written, name); })) : std::nullopt;
}

std::uint64_t Invocation::limit() const {
    const std::uint64_t count = parseUnsigned(find("--limit").value_or("50")).value_or(0);
    if (count == 0) {
        throw UsageError(say("cli.bad-limit"));
    }
    return count;
}

}  // namespace marktbote::cli
