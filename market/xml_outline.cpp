#include "market/xml_outline.h"

#include <Poco/Exception.h>
#include <Poco/SAX/Attributes.h>
#include <Poco/SAX/DefaultHandler.h>
#include <Poco/SAX/SAXParser.h>

#include "base/text.h"

namespace marktbote {
namespace {

using Poco::XML::XMLString;

class OutlineHandler final : public Poco::XML::DefaultHandler {
public:
    explicit OutlineHandler(XmlOutline& outline) : outline_(outline) {}

    void startElement(const XMLString& uri, const XMLString& name, const XMLString& /*qualifiedName*/,
                      const Poco::XML::Attributes& attributes) override {
        ++depth_;
        if (depth_ == 1) {
            outline_.root = name;
            outline_.rootNamespace = uri;
        } else if (depth_ <= deepest) {
            XmlOutline::Element element{.path = open_.empty() ? name : open_.back().path + "/" + name};
            for (int index = 0; index < attributes.getLength(); ++index) {
                element.attributes.emplace(attributes.getLocalName(index), trim(attributes.getValue(index)));
            }
            open_.push_back(std::move(element));
        }
    }

    void endElement(const XMLString& /*uri*/, const XMLString& /*name*/, const XMLString& /*qualifiedName*/) override {
        if (depth_ > 1 && depth_ <= deepest) {
            open_.back().text = std::string(trim(open_.back().text));
            outline_.elements.push_back(std::move(open_.back()));
            open_.pop_back();
        }
        --depth_;
    }

    void characters(const Poco::XML::XMLChar* text, int start, int length) override {
        if (depth_ > 1 && depth_ <= deepest) {
            open_.back().text.append(text + start, static_cast<std::size_t>(length));
        }
    }

private:
    static constexpr int deepest = 3;

    XmlOutline& outline_;
    std::vector<XmlOutline::Element> open_;
    int depth_ = 0;
};

/// The text is UTF-8 by now, so the encoding that it declares no longer holds, if it ever did.
std::string_view withoutDeclaration(std::string_view text) {
    const auto end = text.find("?>");
    return text.starts_with("<?xml") && end != std::string_view::npos ? text.substr(end + 2) : text;
}

}  // namespace

XmlOutline readXmlOutline(std::string_view start) {
    const std::string text = toUtf8(withoutDeclaration(start));
    XmlOutline outline;
    OutlineHandler handler(outline);
    Poco::XML::SAXParser parser;
    parser.setFeature(Poco::XML::XMLReader::FEATURE_EXTERNAL_GENERAL_ENTITIES, false);
    parser.setFeature(Poco::XML::XMLReader::FEATURE_EXTERNAL_PARAMETER_ENTITIES, false);
    parser.setContentHandler(&handler);
    try {
        parser.parseMemoryNP(text.data(), text.size());
    } catch (const Poco::Exception& failure) {
        outline.complaint = failure.message();
    }
    return outline;
}

}  // namespace marktbote
