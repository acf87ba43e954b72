#include "crypto/mime/encodings.h"

#include <fmt/core.h>
#include <gmime/gmime.h>

#include <algorithm>
#include <mutex>

#include "base/base64.h"
#include "base/text.h"

namespace marktbote::mime {
namespace {

bool isPlainAscii(std::string_view text) {
    const bool looksEncoded = text.find("=?") != std::string_view::npos;
    return !looksEncoded && std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~'; });
}

void startGmime() {
    static std::once_flag started;
    std::call_once(started, g_mime_init);
}

std::string decodeWithGmime(const std::string& field, const char* name) {
    startGmime();
    const std::string parameters = field.substr(field.find(';') + 1);
    const std::unique_ptr<GMimeParamList, void (*)(gpointer)> list(g_mime_param_list_parse(nullptr, parameters.c_str()),
                                                                   g_object_unref);
    GMimeParam* parameter = list ? g_mime_param_list_get_parameter(list.get(), name) : nullptr;
    const char* value = parameter ? g_mime_param_get_value(parameter) : nullptr;
    return value ? toUtf8(value) : "";
}

std::string readParameter(const Headers& headers, std::string_view fieldName, const char* name) {
    const std::string field = toUtf8(headers.find(fieldName).value_or(""));
    if (field.find('*') != std::string::npos || field.find("=?") != std::string::npos) {
        return decodeWithGmime(field, name);
    }
    // Windows programs write a path without doubling its backslashes. Read by the letter, it would lose them.
    std::string repaired;
    for (std::size_t index = 0; index < field.size(); ++index) {
        repaired += field[index];
        if (field[index] == '\\') {
            const bool isEscape = field[index + 1] == '\\' || field[index + 1] == '"';
            repaired += isEscape ? field[++index] : '\\';
        }
    }
    const bool quoted = field.find('"') != std::string::npos;
    return ParameterisedValue::parse(quoted ? repaired : field).parameter(name);
}

}  // namespace

std::string readFileName(const Headers& headers) {
    constexpr std::size_t longest = 500;
    const std::string name = readParameter(headers, "Content-Disposition", "filename");
    return std::string(cutAt(name.empty() ? readParameter(headers, "Content-Type", "name") : name, longest));
}

std::string describeAttachment(std::string_view fileName) {
    if (!isPlainAscii(fileName)) {
        return "attachment; filename*=UTF-8''" + percentEncode(fileName);
    }
    // Quoted even where a token would do: some products look for the quotation marks.
    return "attachment; filename=" + (isToken(fileName) ? fmt::format("\"{}\"", fileName) : quoteIfNeeded(fileName));
}

std::string encodeHeaderText(std::string_view text) {
    if (isPlainAscii(text)) {
        return std::string(text);
    }
    // An encoded word may have 75 characters, and must hold whole characters.
    constexpr std::size_t bytesPerWord = 45;
    const std::string utf8 = toUtf8(text);
    std::vector<std::string> encodedWords;
    for (std::string_view rest = utf8; !rest.empty();) {
        const std::string_view piece = cutAt(rest, bytesPerWord);
        encodedWords.push_back(fmt::format("=?UTF-8?B?{}?=", encodeBase64(piece)));
        rest.remove_prefix(piece.size());
    }
    return join(encodedWords, " ");
}

std::string decodeHeaderText(const std::string& text) {
    startGmime();
    const std::unique_ptr<char, void (*)(gpointer)> decoded(
        g_mime_utils_header_decode_text(nullptr, toUtf8(text).c_str()), g_free);
    return decoded ? toUtf8(decoded.get()) : "";
}

std::vector<std::string> readAddresses(const std::string& field) {
    // GMime follows groups within groups by recursion, so the length must be bounded.
    constexpr std::size_t longest = 4096;
    startGmime();
    const std::unique_ptr<InternetAddressList, void (*)(gpointer)> list(
        internet_address_list_parse(nullptr, toUtf8(field.substr(0, longest)).c_str()), g_object_unref);
    std::vector<std::string> addresses;
    for (int index = 0; list && index < internet_address_list_length(list.get()); ++index) {
        InternetAddress* address = internet_address_list_get_address(list.get(), index);
        if (INTERNET_ADDRESS_IS_MAILBOX(address)) {
            auto* mailbox = reinterpret_cast<InternetAddressMailbox*>(address);
            addresses.push_back(toLower(internet_address_mailbox_get_idn_addr(mailbox)));
        }
    }
    // A display name with a colon or brackets that nobody has quoted throws the parser off, but must not count.
    const auto start = field.find('<');
    const auto end = field.find('>', start);
    if (addresses.empty() && end != std::string::npos && start == field.rfind('<')) {
        addresses.push_back(toLower(trim(field.substr(start + 1, std::min(end - start - 1, longest)))));
    }
    return addresses;
}

void decodeQuotedPrintable(const Bytes& text, const Sink& sink) {
    GMimeEncoding state{};
    g_mime_encoding_init_decode(&state, GMIME_CONTENT_ENCODING_QUOTEDPRINTABLE);
    std::string decoded;
    text.streamTo([&](std::string_view piece) {
        decoded.resize(g_mime_encoding_outlen(&state, piece.size()));
        const std::size_t size = g_mime_encoding_step(&state, piece.data(), piece.size(), decoded.data());
        sink({decoded.data(), size});
    });
}

}  // namespace marktbote::mime
