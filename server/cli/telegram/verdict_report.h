// Prints the verdicts on telegrams as they come, since an archive has more of them than memory holds.
#pragma once

#include <map>

#include "meter/telegram/verify.h"
#include "server/cli/command.h"

namespace marktbote::cli {

class VerdictReport {
public:
    explicit VerdictReport(const Invocation& invocation);

    /// `number` counts from 1 in each file.
    void add(const std::string& file, std::size_t number, std::uint64_t offset, const telegram::Judgement& judgement);
    /// For a file that cannot be read, or has no telegram.
    void addFailure(const std::string& file, const std::exception& failure);

    /// Prints the totals. True if every file had telegrams, and all are genuine.
    bool finish();

    std::uint64_t telegrams() const { return telegrams_; }

private:
    void print(const std::string& line) const;

    const Invocation& invocation_;
    bool showsGenuine_;
    /// What goes before a line, so that it does not run into that of the progress.
    std::string lineStart_;
    std::uint64_t telegrams_ = 0;
    std::uint64_t items_ = 0;
    std::map<telegram::Verdict, std::uint64_t> counts_;
    std::vector<std::string> failedFiles_;
};

}  // namespace marktbote::cli
