// Knowing a file from its first bytes. Nothing here changes a payload.
#pragma once

#include <optional>
#include <string>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/phrase.h"
#include "base/spool.h"
#include "market/terms.h"

namespace marktbote {

enum class PayloadFormat { Edifact, Xml };
constexpr auto namesOf(PayloadFormat /*tag*/) {
    return words("edifact", "xml");
}

/// What a payload says about itself. Text is UTF-8, and empty where the payload is silent.
struct PayloadHeader {
    PayloadFormat format = PayloadFormat::Edifact;
    /// None for an XML document of a family that we do not know.
    std::optional<Domain> domain;
    /// As written: an MP-ID, an EIC, or a mistake.
    std::string sender;
    std::string receiver;
    /// "MSCONS", or a document type such as "A96", or else the root element.
    std::string type;
    std::string reference;
    bool test = false;
    /// One of its parties has its MP-ID from the DVGW.
    bool isGas = false;
    /// Why a partner could not process the file, although we could read its header.
    Phrase defect;

    // What only the file name and the part properties of AS4 need.
    std::string applicationReference;
    std::string rootElement;
    /// Of this document, or of the one that it answers.
    std::string version;
    std::string answeredReference;
    std::optional<Time> periodStart;
    std::optional<Time> created;
};

struct HeaderReading {
    std::optional<PayloadHeader> header;
    /// Where there is no header: what stands in the way.
    Phrase obstacle;
    /// Where there is no header: the domain or the parties that show all the same. The company's system may be more
    /// lenient than we are, so these are checked too.
    PayloadHeader glimpse;
};

/// Throws Refusal for a file that names two senders or two receivers, or puts them out of our reach: we might check
/// one thing, and the company's system act on another.
HeaderReading readPayloadHeader(const Bytes& plain, const Nesting& nesting = {});

/// For a sender who must not speak for anybody else. Reads the file to its end, and throws Refusal unless it is one
/// interchange or document, with the parties of its header.
void checkWholePayload(const Bytes& plain, const HeaderReading& reading);

/// Nothing for a file that starts as neither.
std::optional<PayloadFormat> findPayloadFormat(const Bytes& plain);

enum class Completeness {
    /// It ends in its UNZ segment or its closing root tag.
    Whole,
    Unfinished,
    /// It starts as neither EDIFACT nor XML, so there is no end to wait for.
    Foreign,
};
Completeness checkCompleteness(const Bytes& plain);

struct NamedFile {
    std::string name;
    Bytes content;
};

/// Unpacks a gzipped file and takes the ".gz" off its name. Throws BadInput if it is damaged or too large.
NamedFile toPlainFile(NamedFile file, const SpoolSpace& space);

}  // namespace marktbote
