// Tells partners of a new certificate of ours (RzÜ 11) or a new address (RzÜ 2.1).
//
// Both throw BadInput or Conflict before anything is queued.
#pragma once

#include "server/notices/notices.h"

namespace marktbote {

struct Audience {
    /// None means all that we have exchanged files with in the last three years, and have not told yet.
    std::vector<MpId> partners;
    /// They were told some other way, and that is only to be recorded.
    bool isToldAlready = false;
};

/// Each returns the notices that it has made.
std::vector<Notice> announceCertificate(const StoredCertificate& stored, const Audience& audience, Notices& notices,
                                        const Context& context);
/// With `shortNotice`, a day that is no working day or less than ten of them ahead is let through.
std::vector<Notice> announceAddress(const Identity& identity, const AddressChange& change, bool shortNotice,
                                    const Audience& audience, Notices& notices, const Context& context);

}  // namespace marktbote
