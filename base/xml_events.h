// Reads XML with libxml2 and builds no tree, so it also serves for a document that breaks off.
//
// Nothing is ever loaded: an external entity is empty. What a document's own DTD adds to it is bounded.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "base/phrase.h"

namespace marktbote {

/// Names are without their prefix. The views are valid only during the call.
class XmlListener {
public:
    struct Attribute {
        std::string_view name;
        std::string_view value;
    };

    virtual ~XmlListener() = default;

    virtual void onStart(std::string_view space, std::string_view name, const std::vector<Attribute>& attributes) = 0;
    virtual void onEnd(std::string_view name) = 0;
    virtual void onText(std::string_view piece) = 0;
};

struct XmlFault {
    Phrase complaint;
    /// Nothing was wrong until the text ended.
    bool breaksOff = false;
};

/// Nothing if the document is whole and well-formed. Otherwise the listener has heard what came before the fault.
std::optional<XmlFault> readXmlEvents(std::string_view text, XmlListener& listener);
/// The same for a document of any size, which `source` hands over piece by piece.
std::optional<XmlFault> readXmlEvents(const std::function<void(const Sink&)>& source, XmlListener& listener);

/// Before any other use of libxml2 on this thread, or it would write to standard error.
void prepareThreadForXml();

}  // namespace marktbote
