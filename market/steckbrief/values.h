// What was typed into a field of a form, without what stands around it.
#pragma once

#include <vector>

#include "market/identifiers.h"

namespace marktbote {

class FormValue {
public:
    /// `isWrapped` as in DocumentText.
    FormValue(std::string_view text, bool isWrapped);

    /// The first cell that has something, with as much as it has been wrapped into.
    std::string phrase() const;
    /// The same with its further lines, as a company's name has them.
    std::string paragraph() const;
    /// What has no spaces, such as addresses. Each is whole again if it was broken over lines.
    std::vector<std::string> words() const;
    std::string word() const;
    /// Those of the words that were put together from pieces, which may have been meant apart.
    std::vector<std::string> joinedWords() const;
    /// Not those in brackets after another, which are remarks. Throws BadInput for digits that cannot be one.
    std::vector<MpId> mpIds() const;
    /// A certificate or a key, without the headers and feet of pages that fall into it. Empty if it has only its frame.
    std::string block() const;

private:
    std::string firstCells(std::size_t lines) const;

    /// Each with its cells. None is empty.
    std::vector<std::vector<std::string>> lines_;
    bool isWrapped_;
};

}  // namespace marktbote
