#include "crypto/wss/envelope.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/text.h"
#include "market/problem.h"

namespace marktbote::wss {
namespace {

std::string readBounded(const Bytes& bytes, const SpoolSpace& space) {
    if (bytes.size() > space.headerLimit) {
        throw TooLarge(say("wss.envelope-too-large", {{"limit", saySize(space.headerLimit)}}));
    }
    return bytes.text();
}

xml::Element parseEnvelope(const std::string& text, const SpoolSpace& space) {
    xml::Element root = xml::Element::parse(text, space.nesting.xml);
    if (!root.is({space::soap, "Envelope"})) {
        throw BadInput(say("wss.not-soap"));
    }
    return root;
}

void requireUniqueIds(const std::vector<xml::Element>& all) {
    std::map<std::string, const xml::Element*> holders;
    for (const xml::Element& element : all) {
        for (const std::string& id : element.ids()) {
            if (holders.emplace(id, &element).first->second != &element) {
                throw BadInput(say("wss.id-twice", {{"id", inQuotes(id)}}));
            }
        }
    }
}

}  // namespace

Envelope::Envelope(const Bytes& bytes, xml::Name understood, const SpoolSpace& space)
    : text_(readBounded(bytes, space)),
      root_(parseEnvelope(text_, space)),
      all_(root_.subtree()),
      header_(root_.only({space::soap, "Header"})),
      body_(root_.only({space::soap, "Body"})),
      security_(findHeader(wsse("Security"))),
      message_(header_.only(understood)) {
    requireUniqueIds(all_);
    findHeader(understood);
    checkShape(understood);
}

std::optional<xml::Element> Envelope::findHeader(xml::Name name) const {
    std::optional<xml::Element> found = header_.find(name);
    if (std::ranges::any_of(all_, [&](const xml::Element& each) { return each.is(name) && each != found; })) {
        throw BadInput(say("wss.misplaced-header", {{"element", name.local}}));
    }
    return found;
}

void Envelope::checkShape(xml::Name understood) const {
    if (root_.children().size() != 2) {
        throw BadInput(say("wss.extra-in-envelope"));
    }
    for (const xml::Element& block : header_.children()) {
        const std::string demand = block.attribute("mustUnderstand", space::soap);
        if ((demand == "true" || demand == "1") && !block.is(understood) && block != security_) {
            throw BadInput(say("wss.unknown-header", {{"header", inQuotes(block.localName())}}));
        }
    }
    // An error may come with a SOAP fault, of which nothing is read.
    if (body_.children().size() != body_.children({space::soap, "Fault"}).size()) {
        throw BadInput(say("wss.body-not-empty"));
    }
}

std::optional<xml::Element> Envelope::inSecurity(xml::Name name) const {
    return security_ ? security_->find(name) : std::nullopt;
}

xml::Element Envelope::resolve(std::string_view uri) const {
    const auto named = std::ranges::find_if(all_, [&](const xml::Element& each) {
        return uri.starts_with('#') && std::ranges::count(each.ids(), uri.substr(1)) > 0;
    });
    if (named == all_.end()) {
        throw BadInput(say("wss.dangling-reference", {{"reference", inQuotes(uri)}}));
    }
    if (*named != body_ && !named->isChildOf(header_) && !(security_ && named->isChildOf(*security_))) {
        throw BadInput(say("wss.misplaced-reference", {{"reference", inQuotes(uri)}}));
    }
    return *named;
}

void requireAlgorithm(const xml::Element& method, std::string_view allowed) {
    if (const std::string named = method.attribute("Algorithm"); named != allowed) {
        throw Refusal(ProblemCode::ForbiddenAlgorithm,
                      say("wss.wrong-algorithm",
                          {{"element", method.localName()}, {"algorithm", inQuotes(named)}, {"allowed", allowed}}));
    }
}

std::optional<std::string> contentIdOf(std::string_view uri) {
    constexpr std::string_view scheme = "cid:";
    return uri.starts_with(scheme) ? std::optional(percentDecode(uri.substr(scheme.size()))) : std::nullopt;
}

std::string writeBody() {
    return fmt::format(R"(<env:Body xmlns:env="{}" xmlns:wsu="{}" wsu:Id="{}"/>)", space::soap, space::wsu, bodyId);
}

std::string headerAttributes() {
    return fmt::format(R"(xmlns:env="{}" xmlns:wsu="{}" env:mustUnderstand="true" wsu:Id="{}")", space::soap,
                       space::wsu, messageId);
}

std::string writeEnvelope(std::string_view security, std::string_view message) {
    const std::string header =
        security.empty()
            ? ""
            : fmt::format(
                  R"(<wsse:Security xmlns:wsse="{}" xmlns:wsu="{}" env:mustUnderstand="true">{}</wsse:Security>)",
                  space::wsse, space::wsu, security);
    return fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>)"
                       R"(<env:Envelope xmlns:env="{}"><env:Header>{}{}</env:Header>{}</env:Envelope>)",
                       space::soap, header, message, writeBody());
}

}  // namespace marktbote::wss
