#include "db/text_filter.h"

#include <algorithm>

namespace marktbote::db {
namespace {

/// With 64 usual messages in a block, about one bit in six is set.
constexpr unsigned sliceNumberBits = 17;
constexpr std::size_t longestRun = 5;

/// A very short text has few runs, so each of them gets more bits. There are too few such runs to fill the filter.
std::uint64_t slicesOfRunLength(std::size_t length) {
    return length <= 2 ? 3 : 1;
}

/// `run` has the bytes as digits of one number.
std::uint64_t sliceOfRun(std::uint64_t run, std::size_t length, std::uint64_t which) {
    // Fibonacci hashing: 2^64 divided by the golden ratio.
    constexpr std::uint64_t multiplier = 0x9E3779B97F4A7C15;
    return ((run << 8U | length << 2U | which) * multiplier) >> (64U - sliceNumberBits);
}

/// Calls `visit` with the length and each slice of every run.
template <typename Visit>
void visitRuns(std::string_view text, const Visit& visit) {
    for (std::size_t start = 0; start < text.size(); ++start) {
        std::uint64_t run = 0;
        for (std::size_t length = 1; length <= std::min(longestRun, text.size() - start); ++length) {
            run = run << 8U | static_cast<unsigned char>(text[start + length - 1]);
            for (std::uint64_t which = 0; which < slicesOfRunLength(length); ++which) {
                visit(length, sliceOfRun(run, length, which));
            }
        }
    }
}

unsigned maskOfBlock(std::int64_t block) {
    return 1U << static_cast<unsigned>(block % 8);
}

}  // namespace

TextFilter::TextFilter() : bits_(sliceSize << sliceNumberBits, '\0') {}

void TextFilter::add(std::int64_t block, std::string_view folded) {
    char* const column = bits_.data() + block / 8;
    const unsigned mask = maskOfBlock(block);
    visitRuns(folded, [&](std::size_t /*length*/, std::uint64_t slice) {
        char& byte = column[slice * sliceSize];
        byte = static_cast<char>(static_cast<unsigned char>(byte) | mask);
    });
}

std::vector<std::int64_t> TextFilter::slicesFor(std::string_view folded) {
    constexpr std::size_t most = 24;
    std::vector<std::vector<std::int64_t>> byLength(longestRun + 1);
    visitRuns(folded, [&](std::size_t length, std::uint64_t slice) {
        byLength[length].push_back(static_cast<std::int64_t>(slice));
    });
    // The longest runs are the rarest. Where there are too many, they are taken from all over the text.
    std::vector<std::int64_t> chosen;
    for (std::size_t length = longestRun; length > 0; --length) {
        const std::vector<std::int64_t>& slices = byLength[length];
        const std::size_t count = std::min(slices.size(), most - chosen.size());
        for (std::size_t index = 0; index < count; ++index) {
            chosen.push_back(slices[slices.size() - 1 - index * slices.size() / count]);
        }
    }
    return chosen;
}

bool TextFilter::isInAll(std::string_view slices, std::int64_t block) {
    for (auto place = static_cast<std::size_t>(block / 8); place < slices.size(); place += sliceSize) {
        if ((static_cast<unsigned char>(slices[place]) & maskOfBlock(block)) == 0) {
            return false;
        }
    }
    return true;
}

}  // namespace marktbote::db
