#include "server/cli/parties/channel_options.h"

#include <fmt/core.h>

#include "base/text.h"

namespace marktbote::cli {

std::string optionOf(Channel channel) {
    return fmt::format("--{}", nameOf(channel));
}

std::string titleOf(Channel channel) {
    std::string title(nameOf(channel));
    for (char& c : title) {
        c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
    }
    return title;
}

std::string describeAddressOn(Channel channel) {
    return knownByOn(channel) == KnownBy::MailAddress ? "e-mail address for files" : titleOf(channel) + " URL";
}

std::vector<Channel> channelsKnownBy(KnownBy knownBy) {
    std::vector<Channel> channels;
    std::ranges::copy_if(allChannels, std::back_inserter(channels),
                         [&](Channel channel) { return knownByOn(channel) == knownBy; });
    return channels;
}

std::string listChannels(std::span<const Channel> channels, const std::function<std::string(Channel)>& nameFor,
                         std::string_view conjunction) {
    std::string list;
    for (const Channel& channel : channels) {
        if (!list.empty()) {
            list += &channel == &channels.back() ? fmt::format(" {} ", conjunction) : ", ";
        }
        list += nameFor(channel);
    }
    return list;
}

std::string listOptionsOf(std::span<const Channel> channels) {
    std::vector<std::string> options;
    std::ranges::transform(channels, std::back_inserter(options), optionOf);
    return join(options, ", ");
}

}  // namespace marktbote::cli
