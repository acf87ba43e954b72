#include <utility>

#include "base/error.h"
#include "base/text.h"
#include "base/xml_events.h"
#include "base/zip.h"
#include "market/steckbrief/document.h"

namespace marktbote {
namespace {

/// Word starts a new run wherever it likes, so only paragraphs, cells and rows part the text.
class WordListener final : public XmlListener {
public:
    void onStart(std::string_view /*space*/, std::string_view name,
                 const std::vector<Attribute>& /*attributes*/) override {
        // Properties have elements of the same names; the others are text that was moved away, or is there twice.
        const bool hides = name == "pPr" || name == "moveFrom" || name == "del" || name == "Fallback" ||
                           (name == "sdtContent" && std::exchange(showsPlaceholder_, false));
        if (hiddenDepth_ > 0 || hides) {
            ++hiddenDepth_;
            return;
        }
        showsPlaceholder_ = showsPlaceholder_ || name == "showingPlcHdr";
        isInText_ = name == "t";
        if (name == "tab" || name == "br" || name == "cr") {
            text += name == "tab" ? '\t' : '\n';
        } else if (name == "noBreakHyphen") {
            text += '-';
        }
    }

    void onEnd(std::string_view name) override {
        isInText_ = false;
        if (hiddenDepth_ > 0) {
            --hiddenDepth_;
        } else if (name == "p" || name == "tr") {
            text += '\n';
        } else if (name == "tc") {
            text.erase(text.size() - (text.ends_with('\n') ? 1 : 0));
            text += '\t';
        }
    }

    void onText(std::string_view piece) override {
        if (isInText_ && hiddenDepth_ == 0) {
            text += piece;
        }
    }

    std::string text;

private:
    int hiddenDepth_ = 0;
    bool isInText_ = false;
    /// The content control that is being read has not been filled in.
    bool showsPlaceholder_ = false;
};

}  // namespace

std::string readWordText(std::string_view archive) {
    constexpr std::size_t largest = 50'000'000;
    const ZipEntries entries = readZip(archive, largest);
    const Bytes* body = findEntry(entries, "word/document.xml");
    // Word on the web numbers it at times.
    body = body ? body : findEntry(entries, "word/document2.xml");
    if (!body) {
        throw BadInput(findEntry(entries, "content.xml") ? say("steckbrief.open-document")
                                                         : say("steckbrief.other-zip"));
    }
    const std::string xml = body->text();
    if (xml.find("<!DOCTYPE") != std::string::npos) {
        throw BadInput(say("steckbrief.doctype"));
    }
    WordListener listener;
    if (const auto fault = readXmlEvents(xml, listener)) {
        throw BadInput(say("steckbrief.word-damaged", {{"complaint", fault->complaint}}));
    }
    if (trim(listener.text).empty()) {
        throw BadInput(say("steckbrief.word-without-text"));
    }
    return listener.text;
}

}  // namespace marktbote
