// Decides about an arrival. It is accepted only if it passes each of these steps, and the first to fail is its problem:
//
// 1. The transport's own rules are kept, and it names a partner and one of us.
// 2. A route is agreed between the two on this channel.
// 3. The container opens with a key of ours, and a good certificate of the partner's has signed it.
// 4. The file's header names the very parties that signed and decrypted, and its domain may come this way.
// 5. The file keeps the rules of its channel, and we can sign a receipt if the channel has one.
//
// The call of a service has no file and needs no route: it passes step 1, step 3 and its channel's own check.
//
// The judge reads only the snapshot and writes nothing, so a message can be judged again later, as of its time of
// receipt. What is wrong with an arrival is never thrown, but is the problem of the message. What we cannot judge yet,
// for want of a CRL or a key, has the problem not-judged. Only a passing fault of our own, such as a full disk, throws.
#pragma once

#include "server/exchange/channel_rules.h"

namespace marktbote {

Judgement judgeArrival(const Arrival& arrival, const ChannelRules& rules, Time now, const TrustSnapshot& snapshot,
                       const Config& config, const SpoolSpace& space);

}  // namespace marktbote
