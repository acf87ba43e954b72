// The options that are named after a channel, such as --as2. They are made from the table in market/channel.h.
#pragma once

#include <span>

#include "market/channel.h"
#include "server/cli/command.h"

namespace marktbote::cli {

/// "--as2"
std::string optionOf(Channel channel);
/// "AS2", for a help text.
std::string titleOf(Channel channel);
/// "AS2 URL" or "e-mail address for files", for a help text.
std::string describeAddressOn(Channel channel);

/// In the order of the table.
std::vector<Channel> channelsKnownBy(KnownBy knownBy);

/// The name of each channel, as `nameFor` gives it: "AS2, SFTP and REST" with the conjunction "and".
std::string listChannels(std::span<const Channel> channels, const std::function<std::string(Channel)>& nameFor,
                         std::string_view conjunction);
/// "--as2, --email"
std::string listOptionsOf(std::span<const Channel> channels);

}  // namespace marktbote::cli
