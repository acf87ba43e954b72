// Puts a received file into the inbox folder: whole, synced, under a safe name, never over another, and once.
//
// The file is written under a hidden name, the ledger notes that, and then it is renamed. After a kill, a hidden file
// that the ledger knows of is renamed; if that hidden file is gone, it has been renamed already, even if the company
// has since taken the visible file.
#pragma once

#include "server/backend/courier.h"

namespace marktbote {

/// Returns the event to note in the ledger.
Phrase deliverToInbox(const std::filesystem::path& inbox, bool idInName, const Courier::Task& task);

}  // namespace marktbote
