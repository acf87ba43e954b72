// What a call to add certificates has brought: one with or without its key, or a package of the SM-PKI.
#pragma once

#include "server/admin/routes.h"

namespace marktbote::admin {

/// Ours come with their keys, from wherever those are. Throws CertificateRefused for a file that is of no use.
std::vector<StoredCertificate> readUpload(Side side, const Call& call, const Services& services, Findings& warnings);

/// Removes the identity's requests all of whose keys have their certificate.
void closeAnsweredRequests(const MpId& identity, const Services& services);

}  // namespace marktbote::admin
