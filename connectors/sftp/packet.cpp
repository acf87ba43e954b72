#include "connectors/sftp/packet.h"

#include <sys/stat.h>

namespace marktbote::sftp {
namespace {

/// A write of 256 KiB, with room for what goes before its data.
constexpr std::size_t longestPacket = std::size_t{257} * 1024;

constexpr std::uint32_t hasSize = 0x1;
constexpr std::uint32_t hasOwner = 0x2;
constexpr std::uint32_t hasPermissions = 0x4;
constexpr std::uint32_t hasTimes = 0x8;

std::uint32_t decodeNumber(std::string_view bytes) {
    std::uint32_t value = 0;
    for (const char byte : bytes.substr(0, 4)) {
        value = value << 8U | static_cast<unsigned char>(byte);
    }
    return value;
}

std::string encodeNumber(std::uint32_t value) {
    return {static_cast<char>(value >> 24U), static_cast<char>(value >> 16U), static_cast<char>(value >> 8U),
            static_cast<char>(value)};
}

}  // namespace

PacketWriter::PacketWriter(Type type, std::uint32_t id) : body_(static_cast<char>(type) + encodeNumber(id)) {}

PacketWriter& PacketWriter::number(std::uint32_t value) {
    body_ += encodeNumber(value);
    return *this;
}

PacketWriter& PacketWriter::longNumber(std::uint64_t value) {
    return number(static_cast<std::uint32_t>(value >> 32U)).number(static_cast<std::uint32_t>(value));
}

PacketWriter& PacketWriter::text(std::string_view value) {
    number(static_cast<std::uint32_t>(value.size()));
    body_ += value;
    return *this;
}

PacketWriter& PacketWriter::attributes(const FileInfo& file) {
    const auto seconds = static_cast<std::uint32_t>(std::chrono::system_clock::to_time_t(file.modified));
    number(hasSize | hasOwner | hasPermissions | hasTimes).longNumber(file.size).number(0).number(0);
    // Open to all, because some clients work out from the mode whether they may write.
    number(file.isDirectory ? S_IFDIR | 0777U : S_IFREG | 0666U);
    return number(seconds).number(seconds);
}

std::string PacketWriter::finish() const {
    return encodeNumber(static_cast<std::uint32_t>(body_.size())) + body_;
}

PacketReader::PacketReader(std::string body)
    : body_(std::move(body)), type_(static_cast<Type>(take(1).front())), id_(number()) {}

std::optional<PacketReader> PacketReader::takeFrom(std::string& input) {
    if (input.size() < 4) {
        return std::nullopt;
    }
    const std::size_t length = decodeNumber(input);
    if (length > longestPacket) {
        throw BadInput(say("sftp.packet-too-long"));
    }
    if (input.size() - 4 < length) {
        return std::nullopt;
    }
    PacketReader packet(input.substr(4, length));
    input.erase(0, 4 + length);
    return packet;
}

std::string_view PacketReader::take(std::size_t size) {
    if (size > body_.size() - position_) {
        throw BadInput(say("sftp.packet-cut-short"));
    }
    position_ += size;
    return std::string_view(body_).substr(position_ - size, size);
}

std::uint32_t PacketReader::number() {
    return decodeNumber(take(4));
}

std::uint64_t PacketReader::longNumber() {
    const std::uint64_t high = number();
    return high << 32U | number();
}

std::string_view PacketReader::text() {
    return take(number());
}

std::optional<std::uint64_t> PacketReader::sizeInAttributes() {
    return (number() & hasSize) != 0 ? std::optional(longNumber()) : std::nullopt;
}

}  // namespace marktbote::sftp
