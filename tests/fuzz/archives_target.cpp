// Zip, gzip, CSV and base64.
#include "base/base64.h"
#include "base/compression.h"
#include "base/csv.h"
#include "base/text.h"
#include "base/zip.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

void fuzzZip(const Fixture& fixture, const std::string& input) {
    const ZipEntries entries = readZip(inPieces(input), fixture.space);
    std::uint64_t size = 0;
    for (const ZipEntry& entry : entries) {
        size += entry.content.size();
    }
    ensure(size <= fixture.space.payloadLimit, "a zip keeps to the limit");
    ensureWithoutRefusal(
        [&] {
            return entries.empty() || readZip(writeZip(entries, fixture.now), fixture.space).size() == entries.size();
        },
        "a zip is read as it was written");
}

void fuzzInflate(Wrapper wrapper, const std::string& input) {
    ensureSameInPieces(input, [&](const Bytes& compressed) {
        return collect([&](const Sink& sink) { inflateTo(compressed, wrapper, sink); });
    });
}

void fuzzCsv(const std::string& input) {
    const std::string cell(trim(toUtf8(input)));
    ensureWithoutRefusal([&] { return readCsv(writeCsv({{"first", cell}}), ';').front().at(1) == cell; },
                         "a cell is read as it was written");
    readCsv(input, ',');
}

void fuzzBase64(const std::string& input) {
    ensureWithoutRefusal([&] { return decodeBase64(encodeBase64(input)) == input; }, "base64 keeps every byte");
    ensureSameInPieces(input,
                       [](const Bytes& text) { return collect([&](const Sink& sink) { decodeBase64(text, sink); }); });
}

}  // namespace

Parsers archiveParsers(const Fixture& fixture) {
    const Bytes content(sampleInterchange);
    const auto deflated = [&](Wrapper wrapper) {
        return collect([&](const Sink& sink) { deflateTo(content, wrapper, sink); });
    };
    return {{std::bind_front(fuzzZip, fixture), {writeZip({{"a/b.txt", content}, {"empty", {}}}, fixture.now).text()}},
            {std::bind_front(fuzzInflate, Wrapper::Gzip), {deflated(Wrapper::Gzip) + deflated(Wrapper::Gzip)}},
            {std::bind_front(fuzzInflate, Wrapper::Zlib), {deflated(Wrapper::Zlib)}},
            {fuzzCsv, {"a, \"b\"\"c\nd\",=\"007\"\r\n'1,\r"}},
            {fuzzBase64, {"VU5C\r\nK1U+/w=="}}};
}

}  // namespace marktbote::fuzz
