// An immutable run of bytes of any size, in memory or in a file.
//
// Copies, slices and joins share the storage, so a signature can be checked over the very range that arrived
// without holding it in memory. Safe to read from several threads. Reading throws Unavailable if the disk fails.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace marktbote {

class Descriptor;

/// Takes a stream piece by piece. A piece is valid only during the call.
using Sink = std::function<void(std::string_view)>;

class Bytes {
public:
    class Storage;
    using FetchBlock = std::function<std::string(std::uint64_t)>;
    static constexpr std::uint64_t toEnd = UINT64_MAX;

    Bytes() = default;
    explicit Bytes(std::string content);
    /// The first `size` bytes of a file that nobody changes any more.
    Bytes(Descriptor file, std::uint64_t size);
    /// Fetches a block when it is read, and keeps only the last. `fetch` gets its number, and must give all of it.
    static Bytes inBlocks(std::uint64_t size, std::uint64_t blockSize, FetchBlock fetch);
    static Bytes join(std::vector<Bytes> pieces);

    std::uint64_t size() const { return size_; }
    bool empty() const { return size_ == 0; }

    /// What lies outside is left out.
    Bytes slice(std::uint64_t offset, std::uint64_t length = toEnd) const;

    /// Everything, in memory: only for bytes whose size the caller has bounded.
    std::string text() const;
    std::string head(std::size_t length) const;
    std::string tail(std::size_t length) const;

    /// Some bytes from `offset` on, and none only at the end. The view may point into `scratch`.
    std::string_view window(std::uint64_t offset, std::string& scratch) const;
    void streamTo(const Sink& sink) const;

    /// Calls `found` with the offset of each occurrence, in order, for as long as it returns true.
    void findEach(std::string_view needle, const std::function<bool(std::uint64_t)>& found) const;

    /// The result of `derive`, which must follow from these bytes alone. For a long run it is kept under its name, for
    /// every copy of this very range: the signer, the receipt and the ledger all want the same digest.
    std::string derivedOnce(std::string_view name, const std::function<std::string()>& derive) const;

private:
    std::shared_ptr<const Storage> storage_;
    std::uint64_t offset_ = 0;
    std::uint64_t size_ = 0;
};

}  // namespace marktbote
