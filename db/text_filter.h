// The bits of one segment of the text index; see db/text_index.h. They are stored, so nothing here may change without a
// migration that empties that index.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace marktbote::db {

class TextFilter {
public:
    static constexpr std::int64_t blockLength = 64;
    static constexpr std::int64_t blocks = 256;
    static constexpr std::int64_t segmentLength = blocks * blockLength;
    /// A slice has one bit for each block.
    static constexpr std::size_t sliceSize = blocks / 8;

    TextFilter();

    void add(std::int64_t block, std::string_view folded);
    /// The slices, one after the other.
    const std::string& bits() const { return bits_; }

    /// The numbers of some slices. A block that holds this text has its bit in each of them.
    static std::vector<std::int64_t> slicesFor(std::string_view folded);
    /// For such slices, one after the other.
    static bool isInAll(std::string_view slices, std::int64_t block);

private:
    std::string bits_;
};

}  // namespace marktbote::db
