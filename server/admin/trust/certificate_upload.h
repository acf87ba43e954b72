// Reads the body of a call that adds certificates: a certificate with or without its key, or a package of the SM-PKI.
#pragma once

#include "server/admin/routes.h"

namespace marktbote::admin {

/// Our own certificates are returned with their keys, which may be in the file, in a token or in the ledger. Throws
/// CertificateRefused for a file that is of no use.
std::vector<StoredCertificate> readUpload(Side side, const Call& call, const Services& services, Findings& warnings);

/// Removes the identity's requests all of whose keys have their certificate.
void closeAnsweredRequests(const MpId& identity, const Services& services);

}  // namespace marktbote::admin
