// The packets of SFTP version 3 (draft-ietf-secsh-filexfer-02), for the server and the client.
//
// libssh does the SSH below them. Its own SFTP layer waits without end on the server's side, offers hard links unasked,
// and as a client waits for the reply to each write before it sends the next.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/clock.h"
#include "base/error.h"

namespace marktbote::sftp {

constexpr std::uint32_t protocolVersion = 3;

enum class Type : std::uint8_t {
    Init = 1,
    Version = 2,
    Open = 3,
    Close = 4,
    Read = 5,
    Write = 6,
    LinkStat = 7,
    HandleStat = 8,
    SetStat = 9,
    HandleSetStat = 10,
    OpenDirectory = 11,
    ReadDirectory = 12,
    Remove = 13,
    MakeDirectory = 14,
    RemoveDirectory = 15,
    RealPath = 16,
    Stat = 17,
    Rename = 18,
    ReadLink = 19,
    MakeLink = 20,
    Status = 101,
    Handle = 102,
    Name = 104,
    Attributes = 105,
    Extended = 200,
};

enum class Status : std::uint32_t {
    Ok = 0,
    EndOfFile = 1,
    NoSuchFile = 2,
    PermissionDenied = 3,
    Failure = 4,
    BadMessage = 5,
    Unsupported = 8,
};

/// A request has failed, and the connection goes on. The text is for the client.
class StatusError : public Error {
public:
    StatusError(Status status, const Phrase& text) : Error(text), status_(status) {}

    Status status() const { return status_; }

private:
    Status status_;
};

struct OpenFlags {
    static constexpr std::uint32_t write = 0x02;
    static constexpr std::uint32_t append = 0x04;
    static constexpr std::uint32_t create = 0x08;
    static constexpr std::uint32_t truncate = 0x10;
    static constexpr std::uint32_t exclusive = 0x20;
};

struct FileInfo {
    std::string name;
    std::uint64_t size = 0;
    Time modified;
    bool isDirectory = false;
};

class PacketWriter {
public:
    /// In Init and Version, the version stands where the others have their request's ID.
    PacketWriter(Type type, std::uint32_t id);

    PacketWriter& number(std::uint32_t value);
    PacketWriter& longNumber(std::uint64_t value);
    PacketWriter& text(std::string_view value);
    PacketWriter& attributes(const FileInfo& file);
    PacketWriter& noAttributes() { return number(0); }

    /// With its length in front.
    std::string finish() const;

private:
    std::string body_;
};

/// Reading past the end throws BadInput.
class PacketReader {
public:
    /// Takes the first packet off `input`, if it is all there. Throws BadInput for a length that is out of bounds.
    static std::optional<PacketReader> takeFrom(std::string& input);

    Type type() const { return type_; }
    std::uint32_t id() const { return id_; }

    std::uint32_t number();
    std::uint64_t longNumber();
    /// Valid for as long as the reader stays where it is.
    std::string_view text();
    /// Of attributes, only the size matters to us.
    std::optional<std::uint64_t> sizeInAttributes();
    bool isAtEnd() const { return position_ == body_.size(); }

private:
    explicit PacketReader(std::string body);

    std::string_view take(std::size_t size);

    std::string body_;
    std::size_t position_ = 0;
    Type type_;
    std::uint32_t id_;
};

}  // namespace marktbote::sftp
