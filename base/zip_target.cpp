#include "base/zip_target.h"

#include <algorithm>

#include "base/error.h"

namespace marktbote {

zip_int64_t ZipTarget::File::obey(zip_source_cmd_t command, void* data, zip_uint64_t length) {
    if (command == ZIP_SOURCE_OPEN) {
        target_.beginFile(content());
    } else if (command == ZIP_SOURCE_CLOSE) {
        target_.endFile();
    }
    const zip_int64_t answer = ZipSource::obey(command, data, length);
    if (command == ZIP_SOURCE_STAT && deflated_) {
        zip_stat_t& facts = *static_cast<zip_stat_t*>(data);
        facts.comp_method = ZIP_CM_DEFLATE;
        facts.comp_size = content().size();
        facts.size = deflated_->plainSize;
        facts.crc = deflated_->crc;
        facts.valid |= ZIP_STAT_COMP_METHOD | ZIP_STAT_COMP_SIZE | ZIP_STAT_CRC;
    }
    return answer;
}

std::vector<std::uint64_t> ZipTarget::starts() const {
    std::vector<std::uint64_t> starts;
    std::ranges::transform(files_, std::back_inserter(starts), &PlacedFile::start);
    return starts;
}

Bytes ZipTarget::written() const {
    Bytes restOfFrame(frame_);
    std::uint64_t size = 0;
    std::vector<Bytes> pieces;
    for (const PlacedFile& file : files_) {
        const std::uint64_t headerSize = file.start - size;
        pieces.push_back(restOfFrame.slice(0, headerSize));
        pieces.push_back(file.content);
        restOfFrame = restOfFrame.slice(headerSize);
        size = file.start + file.content.size();
    }
    pieces.push_back(restOfFrame);
    return Bytes::join(std::move(pieces));
}

zip_int64_t ZipTarget::obey(zip_source_cmd_t command, void* data, zip_uint64_t length) {
    switch (command) {
        case ZIP_SOURCE_SUPPORTS:
            return ZIP_SOURCE_SUPPORTS_WRITABLE;
        case ZIP_SOURCE_WRITE:
            write({static_cast<const char*>(data), length});
            return static_cast<zip_int64_t>(length);
        case ZIP_SOURCE_SEEK_WRITE:
            return seek(writePosition_, writtenSize_, data, length);
        case ZIP_SOURCE_TELL_WRITE:
            return static_cast<zip_int64_t>(writePosition_);
        default:
            return ZipSource::obey(command, data, length);
    }
}

void ZipTarget::write(std::string_view data) {
    if (!isWithinFile_) {
        // After each file libzip goes back, to put the checksum into its header.
        std::uint64_t placeInFrame = writePosition_;
        for (const PlacedFile& file : files_) {
            if (file.start + file.content.size() <= writePosition_) {
                placeInFrame -= file.content.size();
            }
        }
        frame_.replace(placeInFrame, data.size(), data);
    }
    writePosition_ += data.size();
    writtenSize_ = std::max(writtenSize_, writePosition_);
}

void ZipTarget::beginFile(const Bytes& content) {
    files_.push_back({writePosition_, content});
    isWithinFile_ = true;
}

void ZipTarget::endFile() {
    isWithinFile_ = false;
    if (writePosition_ != files_.back().start + files_.back().content.size()) {
        throw Error(say("base.zip-not-copied"));
    }
}

}  // namespace marktbote
