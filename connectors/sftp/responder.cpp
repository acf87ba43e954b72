#include "connectors/sftp/responder.h"

#include <fmt/core.h>

#include "base/text.h"

namespace marktbote::sftp {
namespace {

constexpr std::string_view posixRename = "posix-rename@openssh.com";
constexpr std::size_t mostHandles = 64;
constexpr std::size_t namesPerReply = 40;

PacketWriter statusReply(std::uint32_t id, Status status, std::string_view text) {
    return PacketWriter(Type::Status, id).number(static_cast<std::uint32_t>(status)).text(text).text("en");
}

/// As `ls -l` prints it, which some clients parse.
std::string longNameOf(const FileInfo& file) {
    const std::vector<std::string> date = split(formatHttpDate(file.modified), ' ');
    return fmt::format("-rw-rw-rw-   1 0        0        {:8} {} {} {} {}", file.size, date.at(2), date.at(1),
                       date.at(4).substr(0, 5), file.name);
}

}  // namespace

Responder::~Responder() {
    for (const auto& [handle, file] : files_) {
        folder_.abandon(file);
    }
}

std::string Responder::answer(PacketReader request) {
    try {
        return dispatch(request).finish();
    } catch (const StatusError& refusal) {
        // Clients look for files that are not there all the time, and fail many writes in a row.
        const bool isRoutine =
            refusal.status() == Status::NoSuchFile && request.type() != Type::Rename && request.type() != Type::Open;
        if (!isRoutine && std::exchange(lastComplaint_, refusal.what()) != refusal.what()) {
            log_.info(fmt::format("turned down an SFTP request of {}: {}", folder_.account(), refusal.what()));
        }
        return statusReply(request.id(), refusal.status(), refusal.what()).finish();
    } catch (const BadInput& failure) {
        return statusReply(request.id(), Status::BadMessage, failure.what()).finish();
    } catch (const std::exception& failure) {
        log_.error(fmt::format("told {} to try later: {}", folder_.account(), failure.what()));
        return statusReply(request.id(), Status::Failure, "we cannot store this now; try again later").finish();
    }
}

PacketWriter Responder::dispatch(PacketReader& request) {
    const std::uint32_t id = request.id();
    switch (request.type()) {
        case Type::Init:
            return PacketWriter(Type::Version, protocolVersion).text(posixRename).text("1");
        case Type::Open:
            return open(request);
        case Type::OpenDirectory:
            return openDirectory(request);
        case Type::ReadDirectory:
            return readDirectory(request);
        case Type::RealPath: {
            const std::string path = "/" + DropFolder::nameIn(request.text());
            return PacketWriter(Type::Name, id).number(1).text(path).text(path).noAttributes();
        }
        case Type::Stat:
        case Type::LinkStat:
            return PacketWriter(Type::Attributes, id).attributes(folder_.stat(DropFolder::nameIn(request.text())));
        case Type::HandleStat:
            return PacketWriter(Type::Attributes, id).attributes(fileOf(request.text()).upload->info(""));
        case Type::Write:
            write(request);
            break;
        case Type::Close:
            close(std::string(request.text()));
            break;
        case Type::Extended:
        case Type::Rename:
            rename(request);
            break;
        case Type::Remove:
            folder_.remove(DropFolder::nameIn(request.text()));
            break;
        case Type::SetStat:
        case Type::HandleSetStat:
            setAttributes(request);
            break;
        case Type::Read:
        case Type::MakeDirectory:
        case Type::RemoveDirectory:
        case Type::ReadLink:
        case Type::MakeLink:
            throw StatusError(Status::PermissionDenied, say("sftp.only-write-and-rename"));
        default:
            throw StatusError(Status::Unsupported, say("sftp.unknown-request"));
    }
    return statusReply(id, Status::Ok, "Success");
}

PacketWriter Responder::open(PacketReader& request) {
    const std::string name = DropFolder::nameIn(request.text());
    const std::string handle = newHandle();
    files_.emplace(handle, folder_.open(name, request.number()));
    return PacketWriter(Type::Handle, request.id()).text(handle);
}

void Responder::write(PacketReader& request) {
    const DropFolder::OpenFile& file = fileOf(request.text());
    const std::uint64_t offset = request.longNumber();
    file.upload->write(file.ticket, file.appends ? std::nullopt : std::optional(offset), request.text());
}

void Responder::close(const std::string& handle) {
    if (listings_.erase(handle) == 0) {
        const DropFolder::OpenFile file = fileOf(handle);
        files_.erase(handle);
        folder_.close(file);
    }
}

void Responder::rename(PacketReader& request) {
    if (request.type() == Type::Extended && request.text() != posixRename) {
        throw StatusError(Status::Unsupported, say("sftp.unknown-extension"));
    }
    const std::string from = DropFolder::nameIn(request.text());
    folder_.rename(from, DropFolder::nameIn(request.text()));
}

/// Times and modes mean nothing here, but a client gives up if it cannot set them.
void Responder::setAttributes(PacketReader& request) {
    const std::string_view target = request.text();
    const auto size = request.sizeInAttributes();
    if (request.type() == Type::HandleSetStat) {
        fileOf(target).upload->shorten(size.value_or(UINT64_MAX));
    } else {
        folder_.shorten(folder_.stat(DropFolder::nameIn(target)).name, size.value_or(UINT64_MAX));
    }
}

PacketWriter Responder::openDirectory(PacketReader& request) {
    if (!DropFolder::nameIn(request.text()).empty()) {
        throw StatusError(Status::NoSuchFile, say("sftp.only-root"));
    }
    const std::string handle = newHandle();
    const std::vector<FileInfo> files = folder_.list();
    listings_[handle].assign(files.begin(), files.end());
    return PacketWriter(Type::Handle, request.id()).text(handle);
}

PacketWriter Responder::readDirectory(PacketReader& request) {
    const auto listing = listings_.find(request.text());
    if (listing == listings_.end()) {
        throw StatusError(Status::Failure, say("sftp.no-open-directory"));
    }
    std::deque<FileInfo>& files = listing->second;
    if (files.empty()) {
        return statusReply(request.id(), Status::EndOfFile, "End of file");
    }
    const std::size_t count = std::min(files.size(), namesPerReply);
    PacketWriter reply(Type::Name, request.id());
    reply.number(static_cast<std::uint32_t>(count));
    for (std::size_t index = 0; index < count; ++index) {
        reply.text(files.front().name).text(longNameOf(files.front())).attributes(files.front());
        files.pop_front();
    }
    return reply;
}

std::string Responder::newHandle() {
    if (files_.size() + listings_.size() >= mostHandles) {
        throw StatusError(Status::Failure, say("sftp.too-many-open"));
    }
    return std::to_string(++handlesMade_);
}

DropFolder::OpenFile& Responder::fileOf(std::string_view handle) {
    const auto found = files_.find(handle);
    if (found == files_.end()) {
        throw StatusError(Status::Failure, say("sftp.no-open-file"));
    }
    return found->second;
}

}  // namespace marktbote::sftp
