// The business keys of a file that starts as XML.
#pragma once

#include "market/business_keys.h"

namespace marktbote {

/// Values may be empty or too long.
void readXmlKeys(const Bytes& plain, const KeySink& sink);

}  // namespace marktbote
