// The meter's side: telegrams and lists of keys; and SOCKS, DNS, NTP, HTTP and updates as the CLS adapter reads them.
#include "base/text.h"
#include "crypto/openssl.h"
#include "meter/cls/protocol/mdns.h"
#include "meter/cls/protocol/ntp.h"
#include "meter/cls/protocol/package.h"
#include "meter/cls/protocol/socks.h"
#include "meter/cls/protocol/web_service.h"
#include "meter/cls/store/address.h"
#include "meter/cls/store/key_files.h"
#include "meter/cls/store/settings.h"
#include "meter/telegram/sign.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

using namespace std::string_literals;

constexpr std::string_view signedReadings = "0.0.0(4711)\r\n1.8.0(12.5*kWh)(7)\r\n";

std::string plainTelegram(telegram::Parity parity = telegram::Parity::None) {
    return telegram::startOfText + telegram::closeFrame(std::string(signedReadings) + "!\r\n", parity);
}

void fuzzCapture(const telegram::Point& key, const std::string& input) {
    telegram::Judge judge(key);
    std::uint64_t lastOffset = 0;
    telegram::forEachFrame(Bytes(input), [&](const telegram::Frame& frame) {
        ensure(lastOffset <= frame.offset && frame.offset <= frame.end && frame.end <= input.size(),
               "frames lie in order within the capture");
        lastOffset = frame.offset;
        const telegram::Judgement judgement = judge.judge(frame);
        ensureUtf8(judgement.meter, "a meter's number");
        if (judgement.verdict == telegram::Verdict::Genuine) {
            ensure(frame.text.starts_with(signedReadings) && judgement.readings.size() == 2,
                   "only what was signed is genuine");
        } else {
            ensure(judgement.problem && judgement.readings.empty(), "what is not genuine has a cause and no readings");
        }
    });
}

void fuzzSigning(const PrivateKey& key, const std::string& input) {
    const telegram::SignedCapture made = telegram::signCapture(Bytes(input), key);
    telegram::Judge judge(telegram::Point::of(key.handle()));
    std::size_t genuine = 0;
    telegram::forEachFrame(made.bytes, [&](const telegram::Frame& frame) {
        genuine += judge.judge(frame).verdict == telegram::Verdict::Genuine ? 1U : 0U;
    });
    ensure(genuine == made.telegrams, "what we sign verifies");
}

void fuzzSocksFrames(const std::string& input) {
    ensureSameInPieces(input, [](const Bytes& bytes) {
        cls::socks::Unframer unframer;
        const std::string records = collect(
            [&](const Sink& sink) { bytes.streamTo([&](std::string_view piece) { unframer.take(piece, sink); }); });
        return records + (unframer.hasClosedWithoutAlert() ? "!" : ".");
    });
}

void fuzzSocksReply(const std::string& input) {
    std::size_t size = 0;
    while (const std::size_t missing = size <= input.size() ? cls::socks::missingOfReply(input.substr(0, size)) : 0) {
        size += missing;
    }
    ensure(size <= 4 + 256 + 2, "a reply is bounded");
    ensure(size > input.size() || input.starts_with("\x05\x00"s), "only a success is whole");
}

void fuzzDns(const std::string& input) {
    for (const std::string& address : cls::mdns::readAddresses(input, "smgw.local", 7)) {
        ensure(cls::Address::parse(address).has_value(), "an answer gives addresses");
    }
}

void fuzzNtp(const std::string& input) {
    const cls::ntp::Sample sample = cls::ntp::readAnswer(input, "12345678", Duration(20));
    ensure(parseTime("2024-01-01") <= sample.time && sample.time < parseTime("2100-01-02"),
           "a time is within the range");
    ensure(sample.maxError >= Duration::zero(), "an error is not negative");
}

void fuzzWebService(const std::string& input) {
    ensureSameInPieces(input, [](const Bytes& bytes) {
        cls::Inflow answer = cls::Inflow::of(bytes);
        return cls::web::readCreateKeyAnswer(answer).key;
    });
}

void fuzzUpdate(const std::string& makerKey, const std::string& input) {
    cls::Inflow package = cls::Inflow::of(Bytes(input));
    ensure(cls::readManifest(package, makerKey).version.text() == "9.0.0", "only what was signed is read");
}

void fuzzVersion(const std::string& input) {
    const cls::Version version(input);
    ensure(!version.isAbove(version), "no version is above itself");
}

void fuzzAdapterKeys(const std::string& input) {
    mayRefuse([&] { cls::certificatesIn(input); });
    mayRefuse([&] { cls::privateKeyIn(input); });
    cls::publicKeyIn(input);
}

}  // namespace

Parsers telegramParsers(const Fixture& /*fixture*/) {
    const PrivateKey key = telegram::generateMeterKey();
    const telegram::Point point = telegram::Point::of(key.handle());
    const std::vector<std::string> plain{"/?!\r\n/XYZ5a\r\n\x01R5\x02P.01(;)\x03#" + plainTelegram() + plainTelegram(),
                                         plainTelegram(telegram::Parity::Even)};
    std::vector<std::string> captures = plain;
    for (const std::string& each : plain) {
        captures.push_back(telegram::signCapture(Bytes(each), key).bytes.text());
    }
    return {{std::bind_front(fuzzCapture, point), captures},
            {std::bind_front(fuzzSigning, key), plain},
            {[](const std::string& input) { telegram::KeyList::read(input); },
             {"meter;key\r\n\"4711\";" + point.hex() + "\r\n"}},
            {[](const std::string& input) { telegram::readPoint(input); },
             {openssl::publicPemOf(key.handle()), point.hex()}}};
}

Parsers adapterParsers(const Fixture& fixture) {
    const PrivateKey maker = PrivateKey::generateBrainpool();
    const std::string dnsAnswer = "\0\7\x84\0\0\0\0\2\0\0\0\0\4smgw\5local\0\0\1\x80\1\0\0\0\x78\0\4\xC0\xA8\1\2"s +
                                  "\xC0\x0C\0\x1C\0\1\0\0\0\x78\0\x10\xFE\x80"s + std::string(14, '\1');
    const std::string time = "\xF0\0\0\0\x80\0\0\0"s;
    const std::string keys = R"({"cert": "30", "privateKey": "3a"})";
    return {
        {fuzzSocksFrames, {"\1\1\0\3abc\1\3\0\1x\1\2\0\0\1\4\0\0"s}},
        {fuzzSocksReply, {"\5\0\0\1\0\0\0\0\0\0"s, "\5\0\0\3\3emt\0\0"s}},
        {fuzzDns, {dnsAnswer}},
        {fuzzNtp, {"\x24\2"s + std::string(22, '\0') + "12345678" + time + time}},
        {fuzzWebService,
         {"HTTP/1.1 200 OK\r\nContent-Length: 34\r\n\r\n" + keys,
          "HTTP/1.1 100 \r\n\r\nHTTP/1.1 201 \r\nTransfer-Encoding: chunked\r\n\r\n22\r\n" + keys + "\r\n0\r\n\r\n"}},
        {std::bind_front(fuzzUpdate, maker.publicKeyInfo()),
         {makePackage(Bytes("program"), cls::Version("9.0.0"), "z80", maker).text()}},
        {fuzzVersion, {"1.0.0-rc.1+build.5"}},
        {[](const std::string& input) { cls::readSettings(input, "/cls.toml"); },
         {replaceAll(replaceAll(cls::exampleSettings(), "# [", "[ "), "\n# kind", "\nkind")}},
        {fuzzAdapterKeys, {fixture.theirs.certificate.pem() + maker.pem(), maker.publicKeyInfo()}}};
}

}  // namespace marktbote::fuzz
