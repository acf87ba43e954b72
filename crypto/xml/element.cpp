#include "crypto/xml/element.h"

#include <fmt/core.h>
#include <libxml/c14n.h>
#include <libxml/parser.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "base/xml_events.h"
#include "crypto/openssl.h"

namespace marktbote::xml {
namespace {

using openssl::Owner;

std::string_view viewOf(const xmlChar* text) {
    return text ? reinterpret_cast<const char*>(text) : "";
}

std::string_view spaceOf(const xmlNs* space) {
    return space ? viewOf(space->href) : "";
}

std::string valueOf(const xmlAttr& attribute) {
    return std::string(trim(attribute.children ? viewOf(attribute.children->content) : ""));
}

void stopAtDoctype(void* parser, const xmlChar* /*name*/, const xmlChar* /*publicId*/, const xmlChar* /*systemId*/) {
    xmlStopParser(static_cast<xmlParserCtxt*>(parser));
}

/// Calls `visit` with each element and its depth, the first with 1.
template <typename Visit>
void walk(xmlNode* top, const Visit& visit) {
    unsigned depth = 1;
    for (xmlNode* node = top;;) {
        visit(node, depth);
        if (xmlNode* first = xmlFirstElementChild(node)) {
            node = first;
            ++depth;
            continue;
        }
        while (node != top && !xmlNextElementSibling(node)) {
            node = node->parent;
            --depth;
        }
        if (node == top) {
            return;
        }
        node = xmlNextElementSibling(node);
    }
}

int isWithin(void* top, xmlNode* node, xmlNode* parent) {
    // A namespace is passed in the guise of a node, and has no link to its parent.
    const xmlNode* above = node && node->type != XML_NAMESPACE_DECL ? node : parent;
    while (above && above != top) {
        above = above->parent;
    }
    return above ? 1 : 0;
}

}  // namespace

Element Element::parse(std::string_view text, unsigned deepest) {
    prepareThreadForXml();
    constexpr std::string_view byteOrderMark = "\xEF\xBB\xBF";
    text.remove_prefix(text.starts_with(byteOrderMark) ? byteOrderMark.size() : 0);
    const Owner<xmlParserCtxt, xmlFreeParserCtxt> parser(xmlNewParserCtxt());
    if (!parser) {
        throw Unavailable(say("base.out-of-memory", {{"library", "libxml2"}}));
    }
    parser->sax->internalSubset = stopAtDoctype;
    const std::shared_ptr<xmlDoc> document(
        xmlCtxtReadMemory(parser.get(), text.data(), openssl::sizeOf(text), nullptr, "UTF-8",
                          XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_NOCDATA),
        xmlFreeDoc);
    if (parser->errNo == XML_ERR_USER_STOP) {
        throw BadInput(say("wss.doctype"));
    }
    xmlNode* root = xmlDocGetRootElement(document.get());
    if (!root || parser->nsWellFormed == 0) {
        const char* complaint = parser->lastError.message;
        throw BadInput(complaint ? say("wss.not-well-formed", {{"reason", inQuotes(trim(complaint))}})
                                 : say("wss.empty-xml"));
    }
    walk(root, [deepest](const xmlNode* /*node*/, unsigned depth) {
        if (depth > deepest) {
            throw TooLarge(say("payload.xml-too-deep", {{"limit", deepest}}));
        }
    });
    return Element({document, root});
}

bool Element::is(Name name) const {
    return localName() == name.local && spaceOf(node_->ns) == name.space;
}

std::string_view Element::localName() const {
    return viewOf(node_->name);
}

std::string Element::attribute(std::string_view local, std::string_view space) const {
    for (const xmlAttr* each = node_->properties; each; each = each->next) {
        if (viewOf(each->name) == local && spaceOf(each->ns) == space) {
            return valueOf(*each);
        }
    }
    return "";
}

std::vector<std::string> Element::ids() const {
    std::vector<std::string> values;
    for (const xmlAttr* each = node_->properties; each; each = each->next) {
        if (equalsIgnoringCase(viewOf(each->name), "id")) {
            values.push_back(valueOf(*each));
        }
    }
    return values;
}

std::string Element::text() const {
    std::string whole;
    for (const xmlNode* child = node_->children; child; child = child->next) {
        if (child->type == XML_ELEMENT_NODE) {
            throw BadInput(say("wss.element-for-text", {{"element", inQuotes(localName())}}));
        }
        whole += child->type == XML_TEXT_NODE ? viewOf(child->content) : "";
    }
    return std::string(trim(whole));
}

std::vector<Element> Element::children() const {
    std::vector<Element> all;
    for (xmlNode* child = xmlFirstElementChild(node_.get()); child; child = xmlNextElementSibling(child)) {
        all.push_back(Element({node_, child}));
    }
    return all;
}

std::vector<Element> Element::children(Name name) const {
    std::vector<Element> named = children();
    std::erase_if(named, [&](const Element& child) { return !child.is(name); });
    return named;
}

std::optional<Element> Element::find(Name name) const {
    const std::vector<Element> named = children(name);
    if (named.size() > 1) {
        throw BadInput(say("wss.child-twice", {{"element", localName()}, {"child", name.local}}));
    }
    return named.empty() ? std::nullopt : std::optional(named.front());
}

Element Element::only(Name name) const {
    if (auto found = find(name)) {
        return std::move(*found);
    }
    throw BadInput(say("wss.child-missing", {{"element", localName()}, {"child", name.local}}));
}

std::vector<Element> Element::subtree() const {
    std::vector<Element> all;
    walk(node_.get(), [&](xmlNode* node, unsigned /*depth*/) { all.push_back(Element({node_, node})); });
    return all;
}

bool Element::isChildOf(const Element& parent) const {
    return node_->parent == parent.node_.get();
}

std::string Element::canonical(const std::vector<std::string>& inclusivePrefixes) const {
    prepareThreadForXml();
    std::vector<std::string> copies = inclusivePrefixes;
    std::vector<xmlChar*> prefixes(copies.size() + 1);
    std::ranges::transform(copies, prefixes.begin(), openssl::asWritable);
    const Owner<xmlOutputBuffer, xmlOutputBufferClose> output(xmlAllocOutputBuffer(nullptr));
    if (!output) {
        throw Unavailable(say("base.out-of-memory", {{"library", "libxml2"}}));
    }
    if (xmlC14NExecute(node_->doc, isWithin, node_.get(), XML_C14N_EXCLUSIVE_1_0, prefixes.data(), 0, output.get()) <
        0) {
        throw BadInput(say("wss.no-canonical-form"));
    }
    return {reinterpret_cast<const char*>(xmlOutputBufferGetContent(output.get())),
            xmlOutputBufferGetSize(output.get())};
}

std::string escape(std::string_view text) {
    // U+FFFE and U+FFFF are good UTF-8, but no characters of XML.
    const std::string legal = replaceAll(replaceAll(printable(text), "\xEF\xBF\xBE", "?"), "\xEF\xBF\xBF", "?");
    std::string escaped;
    for (const char c : legal) {
        const bool isMarkup = c == '&' || c == '<' || c == '>' || c == '"';
        escaped += isMarkup ? fmt::format("&#{};", int{c}) : std::string(1, c);
    }
    return escaped;
}

}  // namespace marktbote::xml
