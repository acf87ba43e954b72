// Answers the SFTP requests of one channel out of a drop folder. It does no I/O of its own.
#pragma once

#include <deque>

#include "connectors/sftp/drop_folder.h"

namespace marktbote::sftp {

class Responder {
public:
    Responder(DropFolder& folder, const Log& log) : folder_(folder), log_(log) {}
    Responder(const Responder&) = delete;
    Responder& operator=(const Responder&) = delete;
    ~Responder();

    /// The reply, ready to be sent.
    std::string answer(PacketReader request);

    bool hasOpenFiles() const { return !files_.empty(); }

private:
    PacketWriter dispatch(PacketReader& request);
    PacketWriter open(PacketReader& request);
    void write(PacketReader& request);
    void close(const std::string& handle);
    void rename(PacketReader& request);
    void setAttributes(PacketReader& request);
    PacketWriter openDirectory(PacketReader& request);
    PacketWriter readDirectory(PacketReader& request);

    std::string newHandle();
    DropFolder::OpenFile& fileOf(std::string_view handle);

    DropFolder& folder_;
    const Log& log_;
    std::uint64_t handlesMade_ = 0;
    std::map<std::string, DropFolder::OpenFile, std::less<>> files_;
    std::map<std::string, std::deque<FileInfo>, std::less<>> listings_;
    std::string lastComplaint_;
};

}  // namespace marktbote::sftp
