// The steps of `doctor` about the archive and the index.
#pragma once

#include "server/archive/archive_keeper.h"
#include "server/exchange/channels.h"

namespace marktbote {

ProbeSteps checkArchive(const Runtime& runtime, const archive::ArchiveKeeper& keeper);

}  // namespace marktbote
