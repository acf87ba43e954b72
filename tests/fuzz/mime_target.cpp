// MIME: header fields, entities and their parts, and the encodings.
#include "crypto/container/shape.h"
#include "crypto/mime/encodings.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

constexpr const char* sampleFields =
    "From: \"M\xFCller, A\" <a@partner.invalid>, Gruppe: b@partner.invalid;\r\n"
    "Subject: =?ISO-8859-1?Q?Z=E4hler?=\r\n =?utf-8?B?w6Q=?=\r\n"
    "Content-Type: text/plain; (remark) name=\"a\\\"b.txt\"; charset=utf-8\r\n"
    "Content-Disposition: attachment; filename*0*=utf-8''Z%C3%A4; filename*1=\"hler.txt\"\r\n";

constexpr const char* sampleMultipart =
    "Content-Type: multipart/mixed; boundary=\"b\"\r\n\r\npreamble\r\n"
    "--b\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\nZ=E4h= \r\nler \r\n"
    "--b \nContent-Type: application/edifact; name=a.txt\nContent-Transfer-Encoding: base64\n\nVU5C\n--b--\r\n";

void fuzzHeaderFields(const std::string& input) {
    const mime::Headers headers = mime::Headers::parse(input);
    ensureUtf8(mime::readFileName(headers), "a file name");
    for (const mime::Field& field : headers.fields()) {
        ensure(field.value.find_first_of("\r\n") == std::string::npos, "no value can start a field of its own");
        mime::ParameterisedValue::parse(field.value);
    }
}

void fuzzHeaderValue(const std::string& input) {
    mime::readAddresses(input);
    mime::unquote(input);
    ensureUtf8(mime::decodeHeaderText(input), "the text of a header");
}

std::string describeParts(const Fixture& fixture, const Bytes& raw) {
    const mime::Entity entity = mime::Entity::parse(raw);
    if (!entity.isMultipart()) {
        return entity.decodedBody(fixture.space).text();
    }
    std::string parts;
    for (const Bytes& part : entity.parts()) {
        parts += std::to_string(part.size()) + ":" + part.text();
    }
    return parts;
}

void fuzzEntity(const Fixture& fixture, const std::string& input) {
    ensureSameInPieces(input, std::bind_front(describeParts, std::cref(fixture)));
    const mime::Entity entity = parseContainerFile(Bytes(input));
    if (entity.isMultipart()) {
        Findings warnings;
        refuseTnef(chooseRelevantPart(entity, true, fixture.space, warnings));
    }
}

void fuzzPart(const std::string& input) {
    const mime::Entity multipart = mime::makeMultipart("multipart/mixed", {Bytes(input), Bytes("last")});
    ensureWithoutRefusal([&] { return multipart.parts().front().text() == input; }, "a part keeps every byte");
}

void fuzzQuotedPrintable(const std::string& input) {
    ensureSameInPieces(input, [](const Bytes& text) {
        return collect([&](const Sink& sink) { mime::decodeQuotedPrintable(text, sink); });
    });
}

}  // namespace

Parsers mimeParsers(const Fixture& fixture) {
    return {{fuzzHeaderFields, {sampleFields}},
            {fuzzHeaderValue, {"=?utf-8?q?Z=C3=A4hler?= <a@partner.invalid>, \"b c\"@partner.invalid (remark)"}},
            {std::bind_front(fuzzEntity, fixture),
             {sampleMultipart, "From a\nContent-Transfer-Encoding: base64\n\nVU5C\n"}},
            {fuzzPart, {"a\r\n--b\r\n\r"}},
            {fuzzQuotedPrintable, {"Z=E4h= \r\nler \t\r\n=3d=\n=x"}}};
}

}  // namespace marktbote::fuzz
