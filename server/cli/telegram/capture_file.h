// A capture of a meter's line, as people keep it.
#pragma once

#include <filesystem>

#include "base/spool.h"

namespace marktbote::cli {

/// Takes off gzip, and the UTF-16 that PowerShell makes of a program's output. "-" is standard input.
Bytes readCaptureFile(const std::filesystem::path& file, const SpoolSpace& space);

}  // namespace marktbote::cli
