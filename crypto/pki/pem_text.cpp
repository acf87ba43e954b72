#include "crypto/pki/pem_text.h"

#include <algorithm>

#include "base/base64.h"
#include "base/enum_names.h"
#include "base/error.h"
#include "base/text.h"

namespace marktbote {
namespace {

/// The longer ones first, where one starts like another.
constexpr auto labels = words("CERTIFICATE REQUEST", "NEW CERTIFICATE REQUEST", "CERTIFICATE", "X509 CERTIFICATE",
                              "TRUSTED CERTIFICATE", "PKCS7", "CMS", "X509 CRL", "PUBLIC KEY", "PRIVATE KEY",
                              "ENCRYPTED PRIVATE KEY", "RSA PRIVATE KEY", "EC PRIVATE KEY");

/// Nothing beyond ASCII can be part of PEM: it is a dash, a space or something unseen that an editor has put in.
std::string toPlainLines(std::string_view text) {
    std::string plain;
    for (std::size_t index = 0; index < text.size(); ++index) {
        char c = text[index];
        const std::string_view pair = text.substr(index, 2);
        if (pair == "\\n" || pair == "\\r") {
            // Copied out of JSON.
            c = '\n';
            ++index;
        } else if (c == '\r' || c == '\v') {
            c = '\n';
        } else if (static_cast<unsigned char>(c) >= 0x80 || (c != '\n' && isControl(c))) {
            c = ' ';
        }
        if (c != ' ' || !plain.ends_with(' ')) {
            plain += c;
        }
    }
    return plain;
}

std::vector<std::string> cleanLines(std::string_view body) {
    constexpr std::string_view around = " ->|\",;";
    std::vector<std::string> lines;
    for (const std::string& line : split(body, '\n')) {
        if (const auto first = line.find_first_not_of(around); first != std::string::npos) {
            lines.push_back(line.substr(first, line.find_last_not_of(around) + 1 - first));
        }
    }
    return lines;
}

/// Where a mail program has broken a line, the words of a label may stand on two.
std::size_t matchLabel(std::string_view text, std::string_view label) {
    std::size_t at = 0;
    for (const std::string& word : split(label, ' ')) {
        at = text.find_first_not_of(" \n>", at);
        if (at == std::string_view::npos || !text.substr(at).starts_with(word)) {
            return 0;
        }
        at += word.size();
    }
    return at;
}

/// As against a sentence that mentions the BEGIN line.
bool startsLikeBody(std::string_view text) {
    constexpr std::size_t longestWord = 40;
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(" \n->|\",;")));
    // A SEQUENCE starts with 0x30.
    const bool startsLikeDer = text.size() > 1 && text[0] == 'M' && text[1] >= 'A' && text[1] <= 'P';
    const std::string_view start = text.substr(0, longestWord + 1);
    const std::string_view word = start.substr(0, start.find_first_of(" \n"));
    return word.empty() || startsLikeDer || word.starts_with("Proc-Type") || word.size() > longestWord;
}

std::size_t findEnd(std::string_view text, std::string_view label) {
    constexpr std::string_view end = "END";
    for (auto at = text.find(end); at != std::string_view::npos; at = text.find(end, at + 1)) {
        if (matchLabel(text.substr(at + end.size()), label) > 0) {
            return at;
        }
    }
    throw BadInput(say("pki.pem-cut-short", {{"label", label}}));
}

/// A stretch of base64, which may be broken over lines.
struct Base64Run {
    std::string digits;
    /// Where among the digits a word starts like a certificate.
    std::vector<std::size_t> starts;
};

/// Also takes the character that ends the run.
Base64Run takeRun(std::string_view& text) {
    // A SEQUENCE whose length takes two bytes.
    constexpr std::string_view certificateStart = "MII";
    Base64Run run;
    bool isInWord = false;
    while (!text.empty()) {
        if (!isInWord && text.starts_with(certificateStart)) {
            run.starts.push_back(run.digits.size());
        }
        const char c = text.front();
        text.remove_prefix(1);
        isInWord = isAlphanumeric(c);
        if (isInWord || c == '+' || c == '/') {
            run.digits += c;
        } else if (c != ' ' && c != '\n' && c != '>') {
            break;
        }
    }
    return run;
}

/// Empty if there are fewer digits than the length at their start promises.
std::string decodeSequence(std::string_view digits) {
    constexpr std::size_t headerDigits = 8;
    if (digits.size() < headerDigits) {
        return "";
    }
    const std::string header = decodeBase64(digits.substr(0, headerDigits));
    const std::size_t size = 4U + static_cast<unsigned char>(header[2]) * 256U + static_cast<unsigned char>(header[3]);
    const std::size_t wanted = std::max(headerDigits + 2, (size * 4 + 2) / 3);
    return digits.size() < wanted ? "" : decodeBase64(digits.substr(0, wanted));
}

}  // namespace

std::string PemBlock::der() const {
    std::string digits = join(lines, "");
    std::erase(digits, '>');
    try {
        return decodeBase64(digits);
    } catch (const BadInput& failure) {
        throw BadInput(say("pki.pem-damaged", {{"label", label}, {"reason", phraseOf(failure)}}));
    }
}

std::vector<PemBlock> findPemBlocks(std::string_view text) {
    constexpr std::string_view begin = "BEGIN";
    const std::string plain = toPlainLines(text);
    std::vector<PemBlock> blocks;
    std::string_view rest = plain;
    for (auto at = rest.find(begin); at != std::string_view::npos; at = rest.find(begin)) {
        rest.remove_prefix(at + begin.size());
        const auto* label =
            std::ranges::find_if(labels, [&](std::string_view each) { return matchLabel(rest, each) > 0; });
        if (label != labels.end() && startsLikeBody(rest.substr(matchLabel(rest, *label)))) {
            rest.remove_prefix(matchLabel(rest, *label));
            const std::size_t end = findEnd(rest, *label);
            blocks.push_back({std::string(*label), cleanLines(rest.substr(0, end))});
            rest.remove_prefix(end);
        }
    }
    return blocks;
}

std::vector<std::string> findBareBase64(std::string_view text) {
    const std::string plain = toPlainLines(text);
    std::vector<std::string> found;
    for (std::string_view rest = plain; !rest.empty();) {
        const Base64Run run = takeRun(rest);
        std::size_t nextStart = 0;
        for (const std::size_t start : run.starts) {
            std::string der = start < nextStart ? "" : decodeSequence(std::string_view(run.digits).substr(start));
            if (!der.empty()) {
                nextStart = start + der.size();
                found.push_back(std::move(der));
            }
        }
    }
    return found;
}

}  // namespace marktbote
