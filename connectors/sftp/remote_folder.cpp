#include "connectors/sftp/remote_folder.h"

#include "base/address.h"
#include "base/text.h"

namespace marktbote::sftp {
namespace {

/// With its header, a write stays within the 32 KiB that every server takes.
constexpr std::uint64_t writeSize = 32'000;
constexpr unsigned mostWritesInFlight = 32;

[[noreturn]] void throwBroken(const Phrase& reason) {
    throw net::NoAnswer(net::Stage::Exchange, say("sftp.broken-server", {{"reason", reason}}));
}

void requireSuccess(PacketReader& reply, const Phrase& action, Type expected) {
    if (reply.type() == Type::Status) {
        const auto status = static_cast<Status>(reply.number());
        if (status != Status::Ok) {
            const std::string text = reply.isAtEnd() ? "" : inQuotes(reply.text());
            throw StatusError(
                status, say("sftp.server-refuses",
                            {{"action", action}, {"reason", text}, {"status", static_cast<std::uint32_t>(status)}}));
        }
    }
    if (reply.type() != expected) {
        throwBroken(say("sftp.wrong-reply-type"));
    }
}

}  // namespace

RemoteFolder::RemoteFolder(const Route& route, const std::string& username, const std::vector<ssh::Key>& keys,
                           Patience patience)
    : link_(route, username, keys, std::move(patience)) {
    link_.write(PacketWriter(Type::Init, protocolVersion).finish());
    if (receive().type() != Type::Version) {
        throwBroken(say("sftp.no-version"));
    }
    findDirectory(parseUrl(route.address).value_or(Url{}).path);
}

/// A URL cannot say whether its path starts at the root or where the login leads, so the one that exists counts.
void RemoteFolder::findDirectory(const std::string& path) {
    const std::string absolute = path.substr(0, path.find_last_not_of('/') + 1);
    if (absolute.empty() || absolute == "/~") {
        return;
    }
    const bool isInHome = absolute.starts_with("/~/");
    const std::string relative = absolute.substr(isInHome ? 3 : 1);
    prefix_ = (isInHome || (!exists(absolute) && exists(relative)) ? relative : absolute) + "/";
}

bool RemoteFolder::exists(const std::string& path) {
    try {
        call(request(Type::Stat).text(path), say("sftp.to-look"), Type::Attributes);
        return true;
    } catch (const StatusError&) {
        return false;
    }
}

std::optional<std::uint64_t> RemoteFolder::sizeOf(const std::string& name) {
    try {
        return call(request(Type::Stat).text(prefix_ + name), say("sftp.to-look"), Type::Attributes).sizeInAttributes();
    } catch (const StatusError&) {
        return std::nullopt;
    }
}

void RemoteFolder::upload(const std::string& name, const Bytes& content) {
    const Phrase action = say("sftp.to-write", {{"path", inQuotes(prefix_ + name)}});
    constexpr std::uint32_t flags = OpenFlags::write | OpenFlags::create | OpenFlags::truncate;
    const std::string handle(
        call(request(Type::Open).text(prefix_ + name).number(flags).noAttributes(), action, Type::Handle).text());
    writeAll(handle, content, action);
    call(request(Type::Close).text(handle), action);
}

void RemoteFolder::writeAll(const std::string& handle, const Bytes& content, const Phrase& action) {
    unsigned inFlight = 0;
    std::uint64_t offset = 0;
    while (offset < content.size() || inFlight > 0) {
        if (offset < content.size() && inFlight < mostWritesInFlight) {
            const std::string piece = content.slice(offset, writeSize).text();
            link_.write(request(Type::Write).text(handle).longNumber(offset).text(piece).finish());
            offset += piece.size();
            ++inFlight;
        } else {
            PacketReader reply = receive();
            requireSuccess(reply, action, Type::Status);
            --inFlight;
        }
    }
}

void RemoteFolder::rename(const std::string& from, const std::string& to) {
    call(request(Type::Rename).text(prefix_ + from).text(prefix_ + to),
         say("sftp.to-rename", {{"path", inQuotes(prefix_ + to)}}));
}

void RemoteFolder::remove(const std::string& name) {
    call(request(Type::Remove).text(prefix_ + name), say("sftp.to-remove", {{"path", inQuotes(prefix_ + name)}}));
}

PacketReader RemoteFolder::receive() {
    try {
        while (true) {
            if (auto packet = PacketReader::takeFrom(input_)) {
                return std::move(*packet);
            }
            link_.read(input_);
        }
    } catch (const BadInput& failure) {
        throwBroken(failure.phrase());
    }
}

PacketReader RemoteFolder::call(const PacketWriter& packet, const Phrase& action, Type expected) {
    link_.write(packet.finish());
    PacketReader reply = receive();
    if (reply.id() != lastId_) {
        throwBroken(say("sftp.unasked-reply"));
    }
    requireSuccess(reply, action, expected);
    return reply;
}

}  // namespace marktbote::sftp
