#include "base/xml_events.h"

#include <libxml/SAX2.h>
#include <libxml/parser.h>

#include <array>
#include <exception>
#include <memory>
#include <mutex>

#include "base/error.h"
#include "base/text.h"

namespace marktbote {
namespace {

std::string_view xmlText(const xmlChar* text) {
    return text ? reinterpret_cast<const char*>(text) : "";
}

std::string_view xmlText(const xmlChar* begin, const xmlChar* end) {
    return {reinterpret_cast<const char*>(begin), reinterpret_cast<const char*>(end)};
}

/// What the callbacks share. libxml2 hands it on to the parsers that it makes for entities.
struct XmlReading {
    static XmlReading& of(void* parser) {
        return *static_cast<XmlReading*>(static_cast<xmlParserCtxt*>(parser)->_private);
    }

    /// Entities and default attributes are written once and repeated at will, so a small file could cost hours.
    bool spend(std::size_t effort) {
        if (effort > effortLeft && !complaint) {
            complaint = say("base.xml-expands-too-far");
        }
        effortLeft -= std::min(effort, effortLeft);
        return !complaint;
    }

    XmlListener& listener;
    std::size_t effortLeft;
    std::optional<Phrase> complaint;
    bool isFaultAtEnd = false;
    std::exception_ptr failure;
};

/// An exception cannot pass through libxml2, and so waits for the parser to stop.
template <typename Tell>
void tellListener(void* parser, const Tell& tell) {
    XmlReading& reading = XmlReading::of(parser);
    try {
        if (!reading.complaint) {
            tell(reading);
        }
    } catch (...) {
        reading.failure = std::current_exception();
        reading.complaint.emplace();
    }
    if (reading.complaint) {
        xmlStopParser(static_cast<xmlParserCtxt*>(parser));
    }
}

void hearStart(void* parser, const xmlChar* name, const xmlChar* /*prefix*/, const xmlChar* space, int spaceCount,
               const xmlChar** /*spaces*/, int attributeCount, int /*defaulted*/, const xmlChar** fields) {
    // libxml2 reports a tag before it knows that the tag has an end.
    const xmlChar next = *static_cast<xmlParserCtxt*>(parser)->input->cur;
    if (next != '>' && next != '/') {
        return;
    }
    tellListener(parser, [&](XmlReading& reading) {
        // libxml2 has compared each attribute with each.
        const std::size_t count = static_cast<std::size_t>(attributeCount) + static_cast<std::size_t>(spaceCount);
        std::vector<XmlListener::Attribute> attributes;
        // For each: its name, prefix, namespace, and the begin and end of its value.
        for (int index = 0; index < attributeCount; ++index, fields += 5) {
            attributes.push_back({xmlText(fields[0]), xmlText(fields[3], fields[4])});
        }
        if (reading.spend(count * count)) {
            reading.listener.onStart(xmlText(space), xmlText(name), attributes);
        }
    });
}

void hearEnd(void* parser, const xmlChar* name, const xmlChar* /*prefix*/, const xmlChar* /*space*/) {
    tellListener(parser, [&](XmlReading& reading) { reading.listener.onEnd(xmlText(name)); });
}

void hearText(void* parser, const xmlChar* text, int length) {
    tellListener(parser, [&](XmlReading& reading) { reading.listener.onText(xmlText(text, text + length)); });
}

void declareEntity(void* parser, const xmlChar* name, int type, const xmlChar* /*publicId*/,
                   const xmlChar* /*systemId*/, xmlChar* content) {
    const bool isParameter = type == XML_INTERNAL_PARAMETER_ENTITY || type == XML_EXTERNAL_PARAMETER_ENTITY;
    std::array<xmlChar, 1> nothing{};
    xmlSAX2EntityDecl(parser, name, isParameter ? XML_INTERNAL_PARAMETER_ENTITY : XML_INTERNAL_GENERAL_ENTITY, nullptr,
                      nullptr, content ? content : nothing.data());
}

template <xmlEntity* (*Find)(void*, const xmlChar*)>
xmlEntity* findEntity(void* parser, const xmlChar* name) {
    constexpr std::size_t effortOfALookUp = 200;
    xmlEntity* entity = Find(parser, name);
    if (entity && !XmlReading::of(parser).spend(effortOfALookUp + static_cast<std::size_t>(entity->length))) {
        xmlStopParser(static_cast<xmlParserCtxt*>(parser));
        return nullptr;
    }
    return entity;
}

/// libxml2's own, but for the faults whose words only its authors understand.
Phrase wordsFor(const xmlError& error) {
    const std::string_view message = error.message ? error.message : "";
    if (error.code == XML_ERR_ENTITYREF_SEMICOL_MISSING || message.starts_with("xmlParseEntityRef")) {
        return say("base.xml-bare-ampersand");
    }
    if (message.find("Huge input lookup") != std::string_view::npos) {
        return say("base.xml-huge-tag");
    }
    return verbatim(printable(message.substr(0, message.find('\n'))));
}

xmlSAXHandler callbacksForEvents() {
    xmlSAXHandler callbacks{};
    callbacks.initialized = XML_SAX2_MAGIC;
    // These two make the document that holds the entities.
    callbacks.startDocument = xmlSAX2StartDocument;
    callbacks.internalSubset = xmlSAX2InternalSubset;
    callbacks.entityDecl = declareEntity;
    callbacks.getEntity = findEntity<xmlSAX2GetEntity>;
    callbacks.getParameterEntity = findEntity<xmlSAX2GetParameterEntity>;
    callbacks.startElementNs = hearStart;
    callbacks.endElementNs = hearEnd;
    callbacks.characters = hearText;
    callbacks.ignorableWhitespace = hearText;
    callbacks.cdataBlock = hearText;
    callbacks.serror = [](void* parser, auto error) {
        // libxml2 goes on after a prefix that was never declared. A namespace that is no URI does no harm.
        const bool isFault = error->level == XML_ERR_FATAL ||
                             (error->domain == XML_FROM_NAMESPACE && error->code >= XML_NS_ERR_XML_NAMESPACE);
        XmlReading& reading = XmlReading::of(parser);
        if (isFault && !reading.complaint) {
            reading.complaint =
                say("base.xml-fault-at", {{"fault", wordsFor(*error)}, {"line", error->line}, {"column", error->int2}});
            // A cut through a character or through "<![CDATA[" leaves a few bytes unread.
            constexpr std::ptrdiff_t longestStump = 9;
            const xmlParserInput* input = static_cast<xmlParserCtxt*>(parser)->input;
            reading.isFaultAtEnd = error->code == XML_ERR_DOCUMENT_END || input->end - input->cur <= longestStump;
        }
    };
    return callbacks;
}

void freeParserWithDocument(xmlParserCtxt* parser) {
    xmlFreeDoc(parser->myDoc);
    xmlFreeParserCtxt(parser);
}

}  // namespace

std::optional<XmlFault> readXmlEvents(std::string_view text, XmlListener& listener) {
    return readXmlEvents([&](const Sink& sink) { sink(text); }, listener);
}

std::optional<XmlFault> readXmlEvents(const std::function<void(const Sink&)>& source, XmlListener& listener) {
    prepareThreadForXml();
    XmlReading reading{.listener = listener, .effortLeft = 20'000'000};
    xmlSAXHandler callbacks = callbacksForEvents();
    const std::unique_ptr<xmlParserCtxt, void (*)(xmlParserCtxt*)> parser(
        xmlCreatePushParserCtxt(&callbacks, nullptr, nullptr, 0, nullptr), freeParserWithDocument);
    if (!parser) {
        throw Unavailable(say("base.out-of-memory", {{"library", "libxml2"}}));
    }
    parser->_private = &reading;
    xmlCtxtUseOptions(parser.get(), XML_PARSE_NONET | XML_PARSE_NOENT);

    source([&](std::string_view text) {
        reading.effortLeft += 50 * text.size();
        // libxml2 refuses more than 10 MB at a time.
        constexpr std::size_t pieceSize = 1'000'000;
        for (std::size_t start = 0; start < text.size() && !reading.complaint; start += pieceSize) {
            const std::string_view piece = text.substr(start, pieceSize);
            xmlParseChunk(parser.get(), piece.data(), static_cast<int>(piece.size()), 0);
        }
    });
    const bool wasSoundToItsEnd = !reading.complaint;
    if (wasSoundToItsEnd) {
        xmlParseChunk(parser.get(), nullptr, 0, 1);
    }
    if (reading.failure) {
        std::rethrow_exception(reading.failure);
    }
    if (!reading.complaint) {
        return std::nullopt;
    }
    const bool breaksOff = wasSoundToItsEnd && reading.isFaultAtEnd;
    // libxml2 would speak of "extra content".
    return XmlFault{breaksOff ? say("base.xml-breaks-off") : *reading.complaint, breaksOff};
}

void prepareThreadForXml() {
    static std::once_flag started;
    std::call_once(started, xmlInitParser);
    xmlSetStructuredErrorFunc(nullptr, [](void* /*data*/, auto /*error*/) {});
}

}  // namespace marktbote
