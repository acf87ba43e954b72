// What people search a file by: its locations, its transactions, and the numbers of its documents.
#pragma once

#include <functional>
#include <string>

#include "base/bytes.h"
#include "base/enum_names.h"

namespace marktbote {

/// The ledger keeps a kind by its number, so a new one goes at the end.
enum class BusinessKeyKind { Location, Transaction, Document, Process, Resource, Reference };
constexpr auto namesOf(BusinessKeyKind /*tag*/) {
    return words("location", "transaction", "document", "process", "resource", "reference");
}

struct BusinessKey {
    BusinessKeyKind kind;
    /// UTF-8, trimmed, and never empty.
    std::string value;

    bool operator==(const BusinessKey&) const = default;
};

/// The market's longest have 70 characters. A longer value is no key.
constexpr std::size_t longestKey = 200;

using KeySink = std::function<void(BusinessKey)>;

/// In the order of the file, as often as it names them, and in bounded memory. A damaged EDIFACT file gives what can be
/// told, a damaged XML file what stands before the damage, and any other file nothing.
void readBusinessKeys(const Bytes& plain, const KeySink& sink);

}  // namespace marktbote
