#include "market/steckbrief/document.h"

#include "base/enum_names.h"
#include "base/error.h"
#include "base/text.h"
#include "base/zip.h"

namespace marktbote {
namespace {

void refuseOtherFormats(std::string_view file) {
    constexpr auto pictures = words("\x89PNG", "\xFF\xD8\xFF", "GIF8", "II*", "MM");
    if (file.starts_with("\xD0\xCF\x11\xE0")) {
        throw BadInput(say("steckbrief.old-word"));
    }
    if (file.starts_with("{\\rtf")) {
        throw BadInput(say("steckbrief.rtf"));
    }
    for (const std::string_view mark : pictures) {
        if (file.starts_with(mark) && file.substr(0, 20).find('\0') != std::string_view::npos) {
            throw BadInput(say("steckbrief.picture"));
        }
    }
}

/// Each of these is a space, a line end or nothing to the eye.
std::string withPlainSpaces(std::string text) {
    const std::vector<std::pair<std::string_view, std::string_view>> replacements{
        {"\r\n", "\n"},   {"\r", "\n"},     {"\v", "\n"},     {"\f", "\n"},     {"\a", "\t"},      {"\u2028", "\n"},
        {"\u2029", "\n"}, {"\u00A0", " "},  {"\u202F", " "},  {"\u2009", " "},  {"\u2002", " "},   {"\u2011", "-"},
        {"\u2010", "-"},  {"\u00AD", ""},   {"\u200B", ""},   {"\u200E", ""},   {"\u2060", ""},    {"\uFEFF", ""},
        {"\x1A", ""},     {"\uFB00", "ff"}, {"\uFB01", "fi"}, {"\uFB02", "fl"}, {"\uFB03", "ffi"}, {"\uFB04", "ffl"}};
    for (const auto& [from, to] : replacements) {
        text = replaceAll(text, from, to);
    }
    return text;
}

}  // namespace

DocumentText readDocument(std::string_view file) {
    constexpr std::size_t longest = 1'000'000;
    refuseOtherFormats(file);
    const bool isPdf = file.substr(0, 1024).find("%PDF-") != std::string_view::npos && !isZip(file);
    std::string text;
    if (isPdf) {
        text = readPdfText(file);
    } else {
        text = isZip(file) ? readWordText(file) : decodeWindowsText(file);
    }
    if (text.size() > longest) {
        throw TooLarge(say("steckbrief.too-much-text"));
    }
    return {withPlainSpaces(composeUmlauts(text)), isPdf};
}

}  // namespace marktbote
