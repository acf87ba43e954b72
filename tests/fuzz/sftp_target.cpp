// SFTP packets: a client's requests as far as the drop folder, and the fields of a server's replies.
#include "connectors/sftp/responder.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/stand_ins.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

using sftp::PacketReader;
using sftp::PacketWriter;
using sftp::Type;

void checkSftpReply(std::string reply, const PacketReader& request) {
    // The responder turns any exception into this reply.
    ensure(reply.find("we cannot store this now") == std::string::npos || request.type() == Type::RealPath,
           "no request passes for a fault of ours");
    ensureWithoutRefusal(
        [&] {
            const auto packet = PacketReader::takeFrom(reply);
            return packet && reply.empty() && (packet->id() == request.id() || request.type() == Type::Init);
        },
        "a request gets one reply, under its ID");
}

void fuzzSftpRequests(const Fixture& fixture, const Log& log, std::string input) {
    const SystemClock clock;
    const LimitsConfig limits{.uploadQuota = 2 * fixture.space.sealedLimit()};
    WillingIntake intake;
    MemoryDropLog drops;
    sftp::Shelf shelf(limits, fixture.space, clock, log);
    sftp::DropFolder folder({intake, shelf, drops, clock}, {"9900123400007"}, "192.0.2.1");
    sftp::Responder responder(folder, log);
    while (const auto request = PacketReader::takeFrom(input)) {
        checkSftpReply(responder.answer(*request), *request);
    }
}

void fuzzSftpFields(std::string input) {
    while (auto packet = PacketReader::takeFrom(input)) {
        packet->number();
        packet->text();
        packet->sizeInAttributes();
    }
}

std::string joinPackets(const std::vector<PacketWriter>& packets) {
    std::string joined;
    for (const PacketWriter& packet : packets) {
        joined += packet.finish();
    }
    return joined;
}

}  // namespace

Parsers sftpParsers(const Fixture& fixture) {
    const sftp::FileInfo file{.size = 4, .modified = fixture.now};
    constexpr std::uint32_t creating = sftp::OpenFlags::write | sftp::OpenFlags::create;
    const std::string upload = joinPackets({
        PacketWriter(Type::Init, sftp::protocolVersion),
        PacketWriter(Type::Open, 1).text("/a.part").number(creating).noAttributes(),
        PacketWriter(Type::Write, 2).text("1").longNumber(3).text("def"),
        PacketWriter(Type::Write, 3).text("1").longNumber(0).text("abc"),
        PacketWriter(Type::HandleSetStat, 4).text("1").attributes(file),
        PacketWriter(Type::HandleStat, 5).text("1"),
        PacketWriter(Type::Close, 6).text("1"),
    });
    const std::string renaming = joinPackets({
        PacketWriter(Type::Rename, 7).text("a.part").text("a.txt"),
        PacketWriter(Type::Extended, 8).text("posix-rename@openssh.com").text("a.txt").text("b.txt"),
        PacketWriter(Type::Stat, 9).text("a.txt"),
    });
    const std::string browsing = joinPackets({
        PacketWriter(Type::RealPath, 10).text("./a/.."),
        PacketWriter(Type::OpenDirectory, 11).text("/"),
        PacketWriter(Type::ReadDirectory, 12).text("2"),
        PacketWriter(Type::SetStat, 13).text("a.part").attributes(file),
        PacketWriter(Type::Remove, 14).text("a.part"),
    });
    return {{std::bind_front(fuzzSftpRequests, fixture, Log(LogLevel::Error)),
             {upload + renaming, upload + browsing, upload + renaming + browsing}},
            {fuzzSftpFields, {PacketWriter(Type::Name, 1).number(1).text("a").attributes(file).finish()}}};
}

}  // namespace marktbote::fuzz
