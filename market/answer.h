// What a partner's system says about a file of ours: CONTRL, APERAK and the XML acknowledgements.
#pragma once

#include <vector>

#include "base/phrase.h"
#include "market/payload.h"

namespace marktbote {

/// From the least to the most that an operator needs to know of it.
enum class AnswerStatus { Overdue, Accepted, Partial, Rejected };
constexpr auto namesOf(AnswerStatus /*tag*/) {
    return words("overdue", "accepted", "partial", "rejected");
}

/// The codes and texts of an answer, as the partner wrote them: each once, and no more than fit into 500 bytes.
class Remarks {
public:
    void add(const Phrase& remark);
    Phrase phrase() const { return sayAll(pieces_, ""); }

private:
    /// The remarks, with the separators between them.
    Phrases pieces_;
    /// The same in English, so that a file with a million remarks is not worded a million times.
    std::string english_;
};

struct Answer {
    /// "CONTRL", "APERAK", or the root element.
    std::string kind;
    AnswerStatus status = AnswerStatus::Partial;
    Remarks remarks;
    /// The file that it is about: by its reference and perhaps its version, or else by its name.
    std::string reference;
    std::string version;
    std::string fileName;
    /// The document type that it names, if any. It tells two files of one reference apart.
    std::string type;
    /// It is flagged as a test, and so speaks only for a file that is one too.
    bool isTest = false;
};

/// Where a file of ours stands.
struct Acknowledgement {
    AnswerStatus status;
    /// These three are empty while it is overdue.
    std::string kind;
    Phrase detail;
    std::string messageId;
    Time at;
};

/// None unless the file is an answer. An interchange may answer several files.
std::vector<Answer> readAnswers(const Bytes& plain, const PayloadHeader& header);

/// Whether silence about this file is a fault. For electricity EDIFACT it is the usual yes.
bool demandsAnswer(const PayloadHeader& header);

/// A CONTRL speaks of the syntax and each APERAK of one transaction, so a later yes does not undo their no.
bool supersedes(const Answer& answer, const Acknowledgement& earlier);

}  // namespace marktbote
