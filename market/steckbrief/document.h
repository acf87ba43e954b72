// The text of a document in reading order, with a tab between the cells of a table's row. Failures throw BadInput.
#pragma once

#include <string>

namespace marktbote {

struct DocumentText {
    std::string text;
    /// It comes from a PDF, where a line also ends wherever its cell is full.
    bool isWrapped = false;
};

DocumentText readDocument(std::string_view file);

std::string readWordText(std::string_view archive);
/// Without the lines that stand at the top or the foot of several pages.
std::string readPdfText(std::string_view file);

}  // namespace marktbote
