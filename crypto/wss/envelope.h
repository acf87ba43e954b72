// A SOAP 1.2 envelope with an empty body, in which nothing can be mistaken for something else.
//
// A signature names what it covers by ID, and a reader finds what it acts on by position. An envelope in which the two
// could differ is refused here, once for all readers. Every call throws BadInput.
#pragma once

#include "base/spool.h"
#include "crypto/wss/names.h"

namespace marktbote::wss {

class Envelope {
public:
    /// `understood` is the one header, apart from Security, that the caller acts on.
    Envelope(const Bytes& bytes, xml::Name understood, const SpoolSpace& space);

    /// As it came.
    const std::string& text() const { return text_; }
    const xml::Element& message() const { return message_; }
    /// A child of the Security header. Nothing if there is none, or no such header.
    std::optional<xml::Element> inSecurity(xml::Name name) const;

    /// What "#id" names: the body, a header, or a child of the Security header.
    xml::Element resolve(std::string_view uri) const;

private:
    std::optional<xml::Element> findHeader(xml::Name name) const;
    void checkShape(xml::Name understood) const;

    std::string text_;
    xml::Element root_;
    std::vector<xml::Element> all_;
    xml::Element header_;
    xml::Element body_;
    std::optional<xml::Element> security_;
    xml::Element message_;
};

/// Throws Refusal with forbidden-algorithm unless the element's Algorithm is this one.
void requireAlgorithm(const xml::Element& method, std::string_view allowed);

/// The Content-ID that a "cid:" URI names, without its brackets. Nothing for another URI.
std::optional<std::string> contentIdOf(std::string_view uri);

// In an envelope of ours.
constexpr std::string_view messageId = "message";
constexpr std::string_view bodyId = "body";

/// These declare their namespaces themselves, so that their canonical form is the same alone as in the envelope.
std::string writeBody();
/// The attributes that the header of `writeEnvelope` must have.
std::string headerAttributes();

/// `security` is the content of that header, and may be empty.
std::string writeEnvelope(std::string_view security, std::string_view message);

}  // namespace marktbote::wss
