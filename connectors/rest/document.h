// The JSON body of POST /data (RzÜ 10.4.3.3), in bounded memory whatever the size of its document.
#pragma once

#include "base/clock.h"
#include "base/spool.h"

namespace marktbote::rest {

constexpr std::string_view apiVersion = "1.0.0";

Bytes writeBody(const Bytes& container, Time creationTime, const SpoolSpace& space);

/// Returns the container. Takes JSON as any platform's library writes it: members in any order and letter case, others
/// beside them, every kind of escape, and base64 with line breaks or in its URL-safe form. Throws BadInput.
Bytes readBody(const Bytes& json, const SpoolSpace& space);

}  // namespace marktbote::rest
