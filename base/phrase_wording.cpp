// Turns a Phrase into words.
#include <algorithm>

#include "base/german_clock.h"
#include "base/phrase_node.h"
#include "base/text.h"
#include "texts/catalogue.h"

namespace marktbote {
namespace {

using NodeKind = Phrase::Node::Kind;

/// A piece of a catalogue text: plain words, and the placeholder after them, if any.
struct TextPiece {
    std::string_view plain;
    std::string_view name;
    /// "one:many" of a `{count?one:many}`.
    std::string_view forms;
};

/// Takes the first piece off `text`. Two opening braces stand for one.
TextPiece takePiece(std::string_view& text) {
    const auto open = text.find('{');
    const auto close = text.find('}', open);
    TextPiece piece{text};
    if (open != std::string_view::npos && text.substr(open).starts_with("{{")) {
        piece.plain = text.substr(0, open + 1);
        text.remove_prefix(open + 2);
    } else if (close != std::string_view::npos) {
        const std::string_view inside = text.substr(open + 1, close - open - 1);
        const auto question = inside.find('?');
        piece = {text.substr(0, open), inside.substr(0, question),
                 question == std::string_view::npos ? "" : inside.substr(question + 1)};
        text.remove_prefix(close + 1);
    } else {
        text = {};
    }
    return piece;
}

const Phrase* findParameter(const Phrase::Node& entry, std::string_view name) {
    const auto found = std::ranges::find(entry.parts, name, &Parameter::name);
    return found == entry.parts.end() ? nullptr : &found->value;
}

/// A German entry that is meant as a part of a sentence, such as "die Datei", may come to stand at its start.
std::string capitaliseArticle(std::string text) {
    constexpr auto articles = words("der", "die", "das", "ein", "eine", "unser", "unsere", "sein", "seine", "ihr",
                                    "ihre", "kein", "keine", "dieser", "diese", "dieses");
    const std::string firstWord = text.substr(0, text.find(' '));
    if (firstWord != text && std::ranges::find(articles, firstWord) != articles.end()) {
        text.front() = static_cast<char>(text.front() - 'a' + 'A');
    }
    return text;
}

/// English explanations are clauses with semicolons between them, and German ones are sentences.
std::string joinSentences(const std::vector<std::string>& sentences, Language language) {
    std::string joined;
    for (const std::string& sentence : sentences) {
        if (sentence.empty()) {
            continue;
        }
        const bool isClosed = joined.ends_with('.') || joined.ends_with('?');
        if (!joined.empty() && !isClosed) {
            joined += language == Language::German ? '.' : ';';
        }
        joined += joined.empty() ? "" : " ";
        joined += language == Language::German ? capitaliseArticle(sentence) : sentence;
    }
    return joined;
}

enum class Remedies { Collected, InPlace };

// NOLINTBEGIN(misc-no-recursion): phrases are nested only as deeply as our own code nests them

/// Words a phrase. The remedies of its parts are either collected, the innermost first, or stay behind their details.
class PhraseWriter {
public:
    explicit PhraseWriter(Language language, Remedies placing = Remedies::Collected)
        : language_(language), placing_(placing) {}

    std::string write(const Phrase& phrase) {
        if (phrase.empty()) {
            return "";
        }
        const Phrase::Node& node = *phrase.node();
        switch (node.kind) {
            case NodeKind::Entry:
                return writeEntry(node);
            case NodeKind::Time:
            case NodeKind::Day:
                return writeTime(node);
            case NodeKind::Size:
                return isGerman() ? replaceAll(node.text, ".", ",") : node.text;
            case NodeKind::List:
                return writeList(node);
            case NodeKind::Advice:
                return placeRemedy("", writeList(node));
            case NodeKind::DetailOnly:
                return PhraseWriter(language_).writeList(node);
            case NodeKind::RemedyOnly:
                return node.parts.empty() ? "" : node.parts.front().value.remedy(language_);
            case NodeKind::OnePiece:
                return node.parts.empty() ? "" : node.parts.front().value.text(language_);
            case NodeKind::Verbatim:
                break;
        }
        return node.text;
    }

    const std::vector<std::string>& remedies() const { return remedies_; }

private:
    bool isGerman() const { return language_ == Language::German; }

    std::string writeEntry(const Phrase::Node& node) {
        const texts::Entry* entry = texts::find(node.text);
        if (entry == nullptr) {
            return node.text;
        }
        const texts::Translation& translation = isGerman() ? entry->german : entry->english;
        const std::string detail = fillIn(translation.detail, node);
        return placeRemedy(detail, fillIn(translation.remedy, node));
    }

    std::string fillIn(std::string_view text, const Phrase::Node& entry) {
        std::string filled;
        while (!text.empty()) {
            const TextPiece piece = takePiece(text);
            filled += piece.plain;
            const Phrase* parameter = findParameter(entry, piece.name);
            const std::string value = parameter != nullptr ? write(*parameter) : std::string(piece.name);
            if (piece.forms.empty()) {
                filled += value;
            } else {
                const auto colon = piece.forms.find(':');
                filled += value == "1" ? piece.forms.substr(0, colon) : piece.forms.substr(colon + 1);
            }
        }
        return filled;
    }

    std::string writeList(const Phrase::Node& list) {
        std::vector<std::string> items;
        items.reserve(list.parts.size());
        for (const Parameter& item : list.parts) {
            items.push_back(write(item.value));
        }
        return list.text == "; " ? joinSentences(items, language_) : join(items, list.text);
    }

    std::string writeTime(const Phrase::Node& node) const {
        const auto time = parseTime(node.text);
        if (!isGerman() || !time) {
            return node.kind == NodeKind::Day ? node.text.substr(0, node.text.find('T')) : node.text;
        }
        return node.kind == NodeKind::Day ? formatGermanDay(*time) : formatGermanTime(*time);
    }

    std::string placeRemedy(const std::string& detail, std::string remedy) {
        if (remedy.empty()) {
            return detail;
        }
        if (placing_ == Remedies::InPlace) {
            return joinSentences({detail, remedy}, language_);
        }
        if (std::ranges::find(remedies_, remedy) == remedies_.end()) {
            remedies_.push_back(std::move(remedy));
        }
        return detail;
    }

    Language language_;
    Remedies placing_;
    std::vector<std::string> remedies_;
};

bool hasParametersOf(std::string_view text, const Phrase::Node& entry) {
    while (!text.empty()) {
        const std::string_view name = takePiece(text).name;
        if (!name.empty() && findParameter(entry, name) == nullptr) {
            return false;
        }
    }
    return true;
}

}  // namespace

std::string Phrase::detail(Language language) const {
    return joinSentences({PhraseWriter(language).write(*this)}, language);
}

std::string Phrase::remedy(Language language) const {
    PhraseWriter writer(language);
    writer.write(*this);
    return joinSentences(writer.remedies(), language);
}

std::string Phrase::text(Language language) const {
    // An English remedy is a clause that leans on its own detail. A German one is a sentence that can stand at the end.
    PhraseWriter writer(language, language == Language::English ? Remedies::InPlace : Remedies::Collected);
    const std::string detail = writer.write(*this);
    return joinSentences({detail, joinSentences(writer.remedies(), language)}, language);
}

// NOLINTEND(misc-no-recursion)

bool fitsCatalogue(const Phrase& phrase) {
    if (phrase.empty()) {
        return true;
    }
    const Phrase::Node& node = *phrase.node();
    if (node.kind == NodeKind::Entry) {
        // All languages have the same parameters, so one can speak for them.
        const texts::Entry* entry = texts::find(node.text);
        if (entry == nullptr || !hasParametersOf(entry->english.detail, node) ||
            !hasParametersOf(entry->english.remedy, node)) {
            return false;
        }
    }
    return std::ranges::all_of(node.parts, fitsCatalogue, &Parameter::value);
}

}  // namespace marktbote
