// An explanation for people that has no language yet: a key of the catalogue in texts/, and its parameters.
//
// A phrase is made where the fact is found, travels in errors and through the ledger, and is worded when somebody reads
// it. It has two parts, what is wrong and what to do. A parameter may be a phrase itself; then its detail stands in the
// sentence, and its remedy joins the remedy of the whole. Wording never fails: an unknown key reads as that key.
#pragma once

#include <concepts>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/clock.h"
#include "base/language.h"

namespace marktbote {

class Phrase {
public:
    /// See base/phrase_node.h.
    struct Node;

    /// Says nothing.
    Phrase() = default;
    explicit Phrase(Node node);

    bool empty() const { return node_ == nullptr; }
    /// Null if empty.
    const Node* node() const { return node_.get(); }

    /// What is wrong, or what has happened.
    std::string detail(Language language) const;
    /// What to do. Empty if there is nothing.
    std::string remedy(Language language) const;
    /// Both in one text. In English, which is that of the log, each remedy follows the detail that it belongs to.
    std::string text(Language language = Language::English) const;

    bool operator==(const Phrase& other) const;

private:
    /// Shared and never changed, so that copying cannot throw, as an exception demands.
    std::shared_ptr<const Node> node_;
};
using Phrases = std::vector<Phrase>;

/// Text that is the same in every language: a name, or what a partner or a library has said.
Phrase verbatim(std::string_view text);

/// The value for one `{name}` of a catalogue entry.
struct Parameter {
    Parameter(std::string_view placeholder, Phrase phrase) : name(placeholder), value(std::move(phrase)) {}
    Parameter(std::string_view placeholder, std::string_view text) : Parameter(placeholder, verbatim(text)) {}
    /// UTC in English, and German local time in German.
    Parameter(std::string_view placeholder, Time time);
    template <std::integral Number>
        requires(!std::same_as<Number, char> && !std::same_as<Number, bool>)
    Parameter(std::string_view placeholder, Number number) : Parameter(placeholder, std::to_string(number)) {}

    std::string name;
    Phrase value;
};

/// Write the key and the parameters' names as literals, so that tools/check_texts.py can hold them to the catalogue.
Phrase say(std::string_view key, std::vector<Parameter> parameters = {});

/// "2026-12-20", or "20.12.2026".
Phrase sayDay(std::chrono::sys_days day);
/// "4.7 kB", or "4,7 kB".
Phrase saySize(std::uint64_t bytes);
/// "a, b, c, d, e and 995 more"
Phrase saySome(const std::vector<std::string>& names);
/// One after the other. Those that are empty are left out.
Phrase sayAll(const Phrases& phrases, std::string_view separator = "; ");

/// Several faults of one thing: "a. Also, b".
Phrase sayOneAfterAnother(const Phrases& faults);

/// `problem`, with the whole of `advice` as one more remedy.
Phrase withRemedy(const Phrase& problem, const Phrase& advice);
/// For a phrase inside a longer text, such as an alert: its remedy stays beside its detail.
Phrase inOnePiece(const Phrase& phrase);
/// The two parts of a phrase, each as the detail of a phrase of its own.
Phrase withoutRemedy(const Phrase& phrase);
Phrase onlyRemedy(const Phrase& phrase);

}  // namespace marktbote
