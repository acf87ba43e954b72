#include "connectors/rest/document.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/base64.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"

namespace marktbote::rest {
namespace {

constexpr std::size_t largestSkeleton = std::size_t{64} * 1024;

/// Lifts the one large string out of the JSON. What is left is small, and a real parser judges it.
class DocumentSplitter {
public:
    explicit DocumentSplitter(const SpoolSpace& space) : document_(space) {}

    void write(std::string_view piece) {
        if (isPlainDocument(piece)) {
            decoder_.write(piece, document_.sink());
            return;
        }
        for (const char c : piece) {
            if (place_ == Place::InDocument) {
                readDocument(c);
            } else {
                readSkeleton(c);
            }
        }
        decoder_.write(std::exchange(base64_, {}), document_.sink());
    }

    const std::string& skeleton() const { return skeleton_; }

    Bytes finish() {
        decoder_.finish(document_.sink());
        return document_.finish();
    }

private:
    enum class Place { Between, InString, InDocument };

    /// All of it is the document's, and needs no translating. So is nearly every piece of a large one.
    bool isPlainDocument(std::string_view piece) const {
        const auto isInPiece = [&](char c) {
            return piece.find(c) != std::string_view::npos;
        };
        return place_ == Place::InDocument && escape_.empty() &&
               std::ranges::none_of(std::string_view("\"\\-_"), isInPiece);
    }

    void readSkeleton(char c) {
        if (skeleton_.size() == largestSkeleton) {
            throw BadInput(say("rest.too-much-beside-document"));
        }
        skeleton_ += c;
        if (place_ == Place::InString) {
            if (!std::exchange(escaped_, c == '\\' && !escaped_) && c == '"') {
                place_ = Place::Between;
                lastString_ = skeleton_.substr(stringStart_);
            }
        } else if (c == '"') {
            startString();
        } else if (c == '{' || c == '[') {
            ++depth_;
        } else if (c == '}' || c == ']') {
            --depth_;
        }
        if (place_ == Place::Between && !trim({&c, 1}).empty()) {
            lastMark_ = c;
        }
    }

    void startString() {
        stringStart_ = skeleton_.size() - 1;
        const bool isDocument = depth_ == 1 && lastMark_ == ':' && !lastString_.empty() &&
                                equalsIgnoringCase(parseJson(lastString_).get<std::string>(), "document");
        if (isDocument && std::exchange(hasDocument_, true)) {
            throw BadInput(say("rest.two-documents"));
        }
        place_ = isDocument ? Place::InDocument : Place::InString;
    }

    void readDocument(char c) {
        if (!escape_.empty() || c == '\\') {
            escape_ += c;
            finishEscape();
        } else if (c == '"') {
            skeleton_ += c;
            lastMark_ = c;
            place_ = Place::Between;
        } else {
            addDigit(c);
        }
    }

    /// PHP writes "\/", .NET "\u002B", Gson "\u003d", and MIME encoders "\r\n".
    void finishEscape() {
        constexpr std::string_view letters = "/nrt";
        constexpr std::string_view meanings = "/\n\r\t";
        const bool isNumeric = escape_.starts_with("\\u");
        if (escape_.size() < (isNumeric ? 6U : 2U)) {
            return;
        }
        const auto code = isNumeric ? parseUnsigned(escape_.substr(2), 16) : std::nullopt;
        const auto letter = letters.find(escape_[1]);
        if (letter == std::string_view::npos && code.value_or(UINT64_MAX) > '~') {
            throw BadInput(say("rest.document-not-base64", {{"escape", inQuotes(escape_)}}));
        }
        addDigit(code ? static_cast<char>(*code) : meanings[letter]);
        escape_.clear();
    }

    void addDigit(char c) {
        if (c == '-' || c == '_') {
            c = c == '-' ? '+' : '/';
        }
        base64_ += c;
    }

    Place place_ = Place::Between;
    std::string skeleton_;
    int depth_ = 0;
    char lastMark_ = '\0';
    bool escaped_ = false;
    std::size_t stringStart_ = 0;
    std::string lastString_;

    bool hasDocument_ = false;
    std::string escape_;
    std::string base64_;
    Base64Decoder decoder_;
    Spool document_;
};

std::string requireMember(const Json& object, std::string_view name) {
    for (const auto& member : object.items()) {
        if (equalsIgnoringCase(member.key(), name) && member.value().is_string()) {
            return member.value().get<std::string>();
        }
    }
    throw BadInput(say("rest.member-missing", {{"field", name}}));
}

/// Java may add "[UTC]" or write "+0000", and .NET and Python may leave the zone out.
bool isTime(const std::string& written) {
    const std::string text = written.substr(0, written.find('['));
    const std::size_t beforeMinutes = text.size() < 2 ? 0 : text.size() - 2;
    return parseTime(text) || parseTime(text + "Z") || parseTime(std::string(text).insert(beforeMinutes, ":"));
}

}  // namespace

Bytes writeBody(const Bytes& container, Time creationTime, const SpoolSpace& space) {
    // A multiple of three, so that only the last block is padded.
    constexpr std::uint64_t blockSize = std::uint64_t{3} * 16384;
    Spool body(space);
    body.write(fmt::format(R"({{"creationTime":"{}","document":")", formatTime(creationTime)));
    for (std::uint64_t offset = 0; offset < container.size(); offset += blockSize) {
        body.write(encodeBase64(container.slice(offset, blockSize).text()));
    }
    body.write("\"}");
    return body.finish();
}

Bytes readBody(const Bytes& json, const SpoolSpace& space) {
    if (looksLikeUtf16(json.head(64))) {
        throw BadInput(say("rest.utf-16"));
    }
    DocumentSplitter splitter(space);
    json.streamTo([&](std::string_view piece) { splitter.write(piece); });
    const Json skeleton = parseJson(splitter.skeleton(), space.nesting.json);
    if (!skeleton.is_object()) {
        throw BadInput(say("rest.no-object"));
    }
    requireMember(skeleton, "document");
    if (const std::string time = requireMember(skeleton, "creationTime"); !isTime(time)) {
        throw BadInput(say("rest.bad-creation-time", {{"written", inQuotes(time)}}));
    }
    Bytes container = splitter.finish();
    if (container.empty()) {
        throw BadInput(say("rest.empty-document"));
    }
    return container;
}

}  // namespace marktbote::rest
