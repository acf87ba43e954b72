// Takes what libzip writes, and keeps no copy of the files. Only for zip.cpp.
//
// A stored file stands in the archive as it is, so the archive can share its Bytes. Only libzip's headers and its
// directory are kept. Evidence and backups of any size thus need neither memory nor disk to be packed.
#pragma once

#include <string>
#include <vector>

#include "base/compression.h"
#include "base/zip_source.h"

namespace marktbote {

/// An archive that is empty at first.
class ZipTarget final : public ZipSource {
public:
    /// A file that libzip is to copy as it is. What libzip writes while it has this open is the file.
    class File final : public ZipSource {
    public:
        File(Bytes content, ZipTarget& target) : ZipSource(std::move(content)), target_(target) {}
        File(const RawDeflated& deflated, ZipTarget& target)
            : ZipSource(deflated.stream), target_(target), deflated_(deflated) {}

        bool isDeflated() const { return deflated_.has_value(); }

    private:
        zip_int64_t obey(zip_source_cmd_t command, void* data, zip_uint64_t length) override;

        ZipTarget& target_;
        std::optional<RawDeflated> deflated_;
    };

    ZipTarget() : ZipSource(Bytes()) {}

    Bytes written() const;
    /// Where the bytes of each file begin.
    std::vector<std::uint64_t> starts() const;

private:
    struct PlacedFile {
        std::uint64_t start;
        Bytes content;
    };

    zip_int64_t obey(zip_source_cmd_t command, void* data, zip_uint64_t length) override;
    void write(std::string_view data);
    void beginFile(const Bytes& content);
    void endFile();

    /// The archive with its files cut out.
    std::string frame_;
    std::vector<PlacedFile> files_;
    bool isWithinFile_ = false;
    std::uint64_t writePosition_ = 0;
    std::uint64_t writtenSize_ = 0;
};

}  // namespace marktbote
