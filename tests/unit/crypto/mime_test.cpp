#include "crypto/mime/encodings.h"
#include "crypto/mime/entity.h"
#include "tests/unit/support/generators.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

std::vector<std::string> partsOf(const std::string& body) {
    std::vector<std::string> parts;
    for (const Bytes& part : mime::splitMultipart(Bytes(body), "frontier")) {
        parts.push_back(part.text());
    }
    return parts;
}

std::string fileNameIn(const std::string& headerLines) {
    return mime::readFileName(mime::Headers::parse(headerLines));
}

RC_GTEST_PROP(MimeSplitter, ReturnsEveryPartByteForByte, ()) {
    const auto parts =
        *rc::gen::container<std::vector<std::string>>(*rc::gen::inRange<std::size_t>(1, 4), awkwardBytes());
    const std::string lineEnd = *rc::gen::element<std::string>("\r\n", "\n");
    const std::string padding = *rc::gen::element<std::string>("", " \t");
    // The long preamble moves the delimiters across the edge of the splitter's window.
    const auto preambleSize =
        *rc::gen::oneOf(rc::gen::just<std::size_t>(0), rc::gen::inRange<std::size_t>(65'400, 65'540));
    std::string body = preambleSize == 0 ? "" : std::string(preambleSize, 'p') + lineEnd;
    for (const std::string& part : parts) {
        body.append("--frontier").append(padding).append(lineEnd).append(part).append(lineEnd);
    }
    body += "--frontier--" + *rc::gen::element<std::string>("", lineEnd, lineEnd + "epilogue\r\n--frontier\r\n");
    RC_ASSERT(partsOf(body) == parts);
}

RC_GTEST_PROP(MimeSplitter, RefusesEveryTruncation, ()) {
    const std::string body = "--frontier\r\n" + *awkwardBytes() + "\r\n--frontier--";
    const std::string cut = body.substr(0, *rc::gen::inRange<std::size_t>(0, body.size()));
    // A cut right after a near-boundary in the content makes a true one of it.
    RC_PRE(!cut.ends_with("\n--frontier--"));
    RC_ASSERT_THROWS_AS(partsOf(cut), BadInput);
}

RC_GTEST_PROP(MimeSplitter, SplitsWhatOurWriterJoins, ()) {
    const std::string first = *awkwardBytes();
    const std::string second = *awkwardBytes();
    const Bytes raw = mime::makeMultipart("multipart/mixed", {Bytes(first), Bytes(second)}).serialise();
    const std::vector<Bytes> parts = mime::Entity::parse(raw).parts();
    RC_ASSERT(parts.size() == 2U);
    RC_ASSERT(parts[0].text() == first);
    RC_ASSERT(parts[1].text() == second);
}

TEST(MimeEntity, UnfoldsHeadersAndLeavesTheBodyAlone) {
    const auto entity = mime::Entity::parse(
        Bytes("content-TYPE: Application/X-PKCS7-MIME;\r\n\tName=\"a;\\\"b\"; boundary=\"x\"\n\n\r\n\nbody\n"));
    EXPECT_EQ(entity.contentType().value, "application/pkcs7-mime");
    EXPECT_EQ(entity.contentType().parameter("name"), "a;\"b");
    EXPECT_EQ(entity.contentType().parameter("boundary"), "x");
    EXPECT_EQ(entity.decodedBody(smallSpool()).text(), "\r\n\nbody\n");
}

TEST(MimeEntity, DecodesQuotedPrintableAndRefusesTheUnknown) {
    const auto decode = [](const std::string& encoding) {
        return mime::Entity{{{"Content-Transfer-Encoding", encoding}}, Bytes("Z=E4h=\r\nler")}
            .decodedBody(smallSpool())
            .text();
    };
    EXPECT_EQ(decode("Quoted-Printable"), "Z\xE4hler");
    EXPECT_THAT(failureOf([&] { decode("x-uuencode"); }), HasSubstr("x-uuencode"));
}

TEST(MimeHeaders, AValueCannotStartAFieldOfItsOwn) {
    EXPECT_EQ(mime::Headers({{"Subject", "a\r\nBcc: b"}}).serialise(), "Subject: a  Bcc: b\r\n\r\n");
}

TEST(MimeFileName, ComesInEverySpelling) {
    for (const char* header : {
             "Content-Disposition: attachment; filename=\"Zähler 1.txt\"",
             "Content-Disposition: attachment; filename=Zähler 1.txt",
             "Content-Disposition: attachment; FILENAME=\"Z\xE4hler 1.txt\"",
             "Content-Disposition: attachment; filename*=iso-8859-1'de'Z%E4hler%201.txt",
             "Content-Disposition: attachment;\r\n filename*0*=UTF-8''Z%C3%A4h;\r\n filename*1=\"ler 1.txt\"",
             "Content-Disposition: attachment; filename=\"=?UTF-8?B?WsOkaA==?= =?iso-8859-1?Q?ler_1.txt?=\"",
             "Content-Type: application/edifact; name=\"Zähler 1.txt\"",
         }) {
        EXPECT_EQ(fileNameIn(header), "Zähler 1.txt") << header;
    }
    EXPECT_EQ(fileNameIn(R"(Content-Disposition: attachment; filename="C:\out\a.txt")"), R"(C:\out\a.txt)");
    EXPECT_EQ(fileNameIn("Content-Disposition: attachment"), "");
}

TEST(MimeFileName, WhatWeWriteReadsBack) {
    for (const char* name :
         {"plain.txt", R"(a "b"; c=\d.txt)", "Zähler €.xml", "a\r\nX: y", "a*b", "=?UTF-8?B?YQ==?="}) {
        const std::string field = mime::describeAttachment(name);
        EXPECT_EQ(fileNameIn("Content-Disposition: " + field), name) << field;
    }
    EXPECT_EQ(mime::encodeHeaderText("Zähler"), "=?UTF-8?B?WsOkaGxlcg==?=");
}

TEST(MimeHeaders, ReadsALoneCrAsASpace) {
    EXPECT_EQ(mime::Headers::parse("Subject: a\rTo: b\r\n").serialise(), "Subject: a To: b\r\n\r\n");
}

}  // namespace
}  // namespace marktbote::test
