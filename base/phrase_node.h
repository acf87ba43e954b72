// The inside of a Phrase, for the code that makes, words and stores one.
#pragma once

#include "base/phrase.h"

namespace marktbote {

struct Phrase::Node {
    /// The ledger holds these by their names.
    enum class Kind { Entry, Verbatim, Time, Day, Size, List, Advice, DetailOnly, RemedyOnly, OnePiece };

    Kind kind = Kind::Verbatim;
    /// The key of an entry, the separator of a list, or the value: for a time or a day, as formatTime writes it.
    std::string text;
    /// The parameters of an entry. Without names: the items of a list, or the one phrase of the last four kinds.
    std::vector<Parameter> parts;
};

constexpr auto namesOf(Phrase::Node::Kind /*tag*/) {
    return words("say", "verbatim", "time", "day", "size", "list", "advice", "detail-only", "remedy-only", "one-piece");
}

/// False if it has a key, or lacks a parameter, that the catalogue of another release has.
bool fitsCatalogue(const Phrase& phrase);

}  // namespace marktbote
