// The program's command line.
#pragma once

namespace marktbote::cli {

/// Returns the exit status: 0, 1 if the command failed, 2 if it was used wrongly.
int run(int count, char** arguments) noexcept;

}  // namespace marktbote::cli
