// How the ledger keeps explanations.
//
// A phrase is stored twice: as English text, which gateways of the last release read and write, and as a form from
// which it can be worded in any language. The form of the column `x` is in the column `x_form`. Where the form is
// missing or does not belong to the text, the phrase reads as that text in every language.
#pragma once

#include "db/sql.h"
#include "market/claim.h"

namespace marktbote::db {

/// The values for a phrase's two columns.
struct PhraseColumns {
    std::string english;
    std::optional<std::string> form;
};

PhraseColumns columnsOf(const Phrase& phrase);
/// The row must have this column and its form.
Phrase readPhrase(const Row& row, std::string_view column);

/// A JSON array of {"code", "detail", "phrase"}, in which "detail" is the English text and "phrase" is its form.
std::string storedTextOf(const Findings& findings);
Findings readStoredFindings(std::string_view json);

/// A JSON object, which holds the claim's warnings and its problem in the same way.
std::string storedTextOf(const Claim& claim);
Claim readStoredClaim(std::string_view json);

}  // namespace marktbote::db
