#include "crypto/pki/unwrap.h"

#include <algorithm>
#include <array>

#include "base/base64.h"
#include "base/compression.h"
#include "base/enum_names.h"
#include "base/error.h"
#include "base/text.h"
#include "base/zip.h"
#include "crypto/mime/encodings.h"
#include "crypto/mime/entity.h"

namespace marktbote {
namespace {

using Pieces = std::vector<std::string>;

/// For all layers together.
constexpr std::size_t mostBytes = 16'000'000;
constexpr std::size_t mostPieces = 500;

bool contains(std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
}

std::string gunzip(const std::string& file) {
    std::string plain;
    inflateTo(Bytes(file), Wrapper::Gzip, [&](std::string_view piece) {
        plain += piece;
        if (plain.size() > mostBytes) {
            throw TooLarge(say("pki.unpacks-too-far"));
        }
    });
    return plain;
}

std::string decodeReference(std::string_view name) {
    const bool isHex = name.starts_with("#x");
    const auto code = name.starts_with('#') ? parseUnsigned(name.substr(isHex ? 2 : 1), isHex ? 16 : 10) : std::nullopt;
    if (code && *code < 0x80) {
        return {static_cast<char>(*code)};
    }
    return name == "plus" ? "+" : " ";
}

/// Word may start a new run in the middle of a word, so only the tags of lines and paragraphs leave a break.
std::string stripMarkup(std::string_view markup) {
    constexpr auto breaks = words("<br", "<w:br", "</w:p>", "</p>", "</div>", "</text:p>", "<text:line-break");
    constexpr std::size_t longestReference = 10;
    // Found once, since a search from every "<" would take quadratic time.
    const std::size_t afterLastTag = markup.size() - (markup.rfind('>') + 1);
    std::string text;
    while (!markup.empty()) {
        std::size_t length = 1;
        if (markup.front() == '<' && markup.size() > afterLastTag) {
            length = markup.find('>') + 1;
            const std::string tag = toLower(markup.substr(0, length));
            text +=
                std::ranges::any_of(breaks, [&](std::string_view each) { return tag.starts_with(each); }) ? "\n" : "";
        } else if (markup.front() == '&' && contains(markup.substr(0, longestReference), ";")) {
            length = markup.find(';') + 1;
            text += decodeReference(markup.substr(1, length - 2));
        } else {
            text += markup.front();
        }
        markup.remove_prefix(length);
    }
    return text;
}

std::string stripRtf(std::string_view rtf) {
    std::string text;
    while (!rtf.empty()) {
        std::size_t length = 1;
        if (rtf.starts_with("\\'")) {
            length = 4;
        } else if (rtf.front() == '\\') {
            const auto* end = std::find_if_not(rtf.begin() + 1, rtf.end(), isAlphanumeric);
            const std::string_view word(rtf.begin() + 1, end);
            length = 1 + word.size() + (word.empty() || (end != rtf.end() && *end == ' ') ? 1 : 0);
            text += word == "par" || word == "line" || rtf.starts_with("\\\n") ? "\n" : "";
        } else if (!contains("{}\r\n", rtf.substr(0, 1))) {
            text += rtf.front();
        }
        rtf.remove_prefix(std::min(length, rtf.size()));
    }
    return text;
}

Pieces unzip(const std::string& file) {
    Pieces files;
    for (const ZipEntry& entry : readZip(file, mostBytes)) {
        // The text of a document from Word or LibreOffice.
        if (entry.name == "word/document.xml" || entry.name == "content.xml") {
            return {stripMarkup(entry.content.text())};
        }
        if (!entry.name.starts_with("__MACOSX/")) {
            files.push_back(entry.content.text());
        }
    }
    return files;
}

/// Nothing unless it is a mail, or a part of one.
std::optional<Pieces> unpackMail(const std::string& text) {
    const SpoolSpace inMemory{.directory = std::filesystem::temp_directory_path()};
    try {
        const mime::Entity entity =
            mime::Entity::parse(Bytes(text.starts_with("From ") ? text.substr(text.find('\n') + 1) : text));
        if (!entity.headers.find("Content-Type") && !entity.headers.find("Content-Transfer-Encoding")) {
            return std::nullopt;
        }
        if (!entity.isMultipart()) {
            return Pieces{entity.decodedBody(inMemory).text()};
        }
        Pieces parts;
        std::ranges::transform(entity.parts(), std::back_inserter(parts), &Bytes::text);
        // The certificate that a mail is about is not the one that its writer has signed it with.
        parts.resize(entity.contentType().value == "multipart/signed" ? 1 : parts.size());
        return parts;
    } catch (const BadInput&) {
        return std::nullopt;
    }
}

/// For the text of a mail that was copied from its source. Padding alone also ends a line with "=".
bool isQuotedPrintable(std::string_view text) {
    return contains(text, "=3D") || contains(text, "=0A=") || contains(text, "=2D---");
}

/// What is under the outermost layer, or nothing if there is none.
std::optional<Pieces> peel(const std::string& file) {
    if (isGzip(Bytes(file))) {
        return Pieces{gunzip(file)};
    }
    if (isZip(file)) {
        return unzip(file);
    }
    if (looksLikeDer(file)) {
        return std::nullopt;
    }
    if (auto parts = unpackMail(file)) {
        return parts;
    }
    const std::string text = decodeTextFile(file);
    const std::string_view start = trim(text);
    if (text != file) {
        return Pieces{text};
    }
    if (start.starts_with("{\\rtf")) {
        return Pieces{stripRtf(text)};
    }
    if (start.starts_with('<') && (contains(text, "</") || contains(text, "<br"))) {
        return Pieces{stripMarkup(text)};
    }
    // gzip and PEM, each once more in base64.
    if (start.starts_with("H4sI") || start.starts_with("LS0tLS1")) {
        return Pieces{decodeBase64(start)};
    }
    if (isQuotedPrintable(text)) {
        std::string plain;
        mime::decodeQuotedPrintable(Bytes(text), [&](std::string_view piece) { plain += piece; });
        return Pieces{plain};
    }
    return std::nullopt;
}

}  // namespace

bool looksLikeDer(std::string_view file) {
    constexpr unsigned char longestLengthForm = 0x84;
    const auto lengthForm = static_cast<unsigned char>(file.size() > 2 ? file[1] : 0);
    return file.starts_with('\x30') && lengthForm >= 0x80 && lengthForm <= longestLengthForm;
}

Pieces unwrapFile(std::string_view file, std::optional<unsigned> mostArchives) {
    Pieces pieces{std::string(file)};
    std::vector<unsigned> archivesAround{0};
    Pieces bare;
    std::size_t bytes = 0;
    std::size_t counted = 0;
    for (std::size_t index = 0; index < pieces.size(); ++index) {
        // Those that wait count too, or many small archives would all be unpacked before any of them counted.
        for (; counted < pieces.size(); ++counted) {
            bytes += pieces[counted].size();
        }
        if (pieces.size() > mostPieces || bytes > 3 * mostBytes) {
            throw TooLarge(say("pki.file-too-large"));
        }
        const bool isArchive = isZip(pieces[index]) || isGzip(Bytes(pieces[index]));
        const unsigned depth = archivesAround[index] + (isArchive ? 1 : 0);
        if (depth > mostArchives.value_or(depth)) {
            throw TooLarge(say("pki.too-many-archives", {{"limit", depth - 1}}));
        }
        if (auto inner = peel(pieces[index])) {
            std::ranges::move(*inner, std::back_inserter(pieces));
            archivesAround.resize(pieces.size(), depth);
        } else {
            bare.push_back(std::move(pieces[index]));
        }
    }
    return bare;
}

}  // namespace marktbote
