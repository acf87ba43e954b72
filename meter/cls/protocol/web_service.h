// The one call of the SMGW's web service that an adapter needs (TR-03109-5 4.4.9), over HTTP/1.1.
//
// It is written out here because libcurl alone would take a quarter of the memory that the adapter may use.
#pragma once

#include "meter/cls/protocol/inflow.h"

namespace marktbote::cls::web {

std::string createKeyRequest(std::string_view host);

/// Both DER; the key as in RFC 5915.
struct KeyAndCertificate {
    std::string key;
    std::string certificate;
};

/// Throws BadInput.
KeyAndCertificate readCreateKeyAnswer(Inflow& answer);

}  // namespace marktbote::cls::web
