#include "meter/cls/protocol/web_service.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"

namespace marktbote::cls::web {
namespace {

struct Head {
    std::uint64_t status = 0;
    std::optional<std::uint64_t> length;
    bool isChunked = false;
};

std::uint64_t requireNumber(std::string_view text, int base = 10) {
    const auto number = parseUnsigned(trim(text), base);
    if (!number) {
        throw BadInput(say("cls.not-http"));
    }
    return *number;
}

Head readHead(Inflow& answer) {
    const std::vector<std::string> statusLine = split(answer.line(), ' ');
    if (statusLine.size() < 2 || !statusLine[0].starts_with("HTTP/1.")) {
        throw BadInput(say("cls.not-http"));
    }
    Head head{.status = requireNumber(statusLine[1])};
    for (std::string field = toLower(answer.line()); !field.empty(); field = toLower(answer.line())) {
        const std::string_view value = std::string_view(field).substr(field.find(':') + 1);
        if (field.starts_with("content-length:")) {
            head.length = requireNumber(value);
        } else if (field.starts_with("transfer-encoding:")) {
            head.isChunked = trim(value) == "chunked";
        }
    }
    return head;
}

std::string readBody(Inflow& answer, const Head& head) {
    constexpr std::size_t longest = std::size_t{64} * 1024;
    std::string body;
    const Sink collect = [&](std::string_view piece) {
        body += piece;
        if (body.size() > longest) {
            throw TooLarge(say("cls.long-answer", {{"longest", saySize(longest)}}));
        }
    };
    if (head.isChunked) {
        while (const std::uint64_t size = requireNumber(split(answer.line(), ';').front(), 16)) {
            answer.copy(size, collect);
            answer.line();
        }
    } else if (head.length) {
        answer.copy(*head.length, collect);
    } else {
        while (!answer.hasEnded()) {
            answer.copy(1, collect);
        }
    }
    return body;
}

std::string readHexField(const Json& document, const std::string& name) {
    const bool isText = document.is_object() && document.contains(name) && document[name].is_string();
    std::string bytes = isText ? fromHex(document[name].get<std::string>()).value_or("") : "";
    if (bytes.empty()) {
        throw BadInput(say("cls.web-field", {{"field", name}}));
    }
    return bytes;
}

}  // namespace

std::string createKeyRequest(std::string_view host) {
    return fmt::format(
        "POST /smgw/cls/v1/fas/CreateKeyPairAndCert HTTP/1.1\r\n"
        "Host: {}\r\nAccept: application/json\r\nContent-Length: 0\r\n\r\n",
        host);
}

KeyAndCertificate readCreateKeyAnswer(Inflow& answer) {
    Head head = readHead(answer);
    while (head.status / 100 == 1) {
        head = readHead(answer);
    }
    if (head.status != 200 && head.status != 201) {
        throw BadInput(head.status >= 500 ? say("cls.web-away", {{"status", head.status}})
                                          : say("cls.web-refused", {{"status", head.status}}));
    }
    Json document;
    try {
        document = parseJson(readBody(answer, head));
    } catch (const TooLarge&) {
        throw;
    } catch (const BadInput&) {
        // The parser's message would quote the text, and the key is in it.
        throw BadInput(say("cls.web-not-json"));
    }
    return {readHexField(document, "privateKey"), readHexField(document, "cert")};
}

}  // namespace marktbote::cls::web
