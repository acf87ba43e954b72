#include "market/xml_outline.h"

#include <algorithm>

#include "base/text.h"
#include "market/payload_text.h"

namespace marktbote {
namespace {

class OutlineListener final : public XmlListener {
public:
    OutlineListener(XmlOutline& outline, std::function<void(XmlOutline::Element)> visit)
        : outline_(outline), visit_(std::move(visit)) {}

    void onStart(std::string_view space, std::string_view name, const std::vector<Attribute>& attributes) override {
        ++depth_;
        outline_.depth = std::max(outline_.depth, static_cast<unsigned>(depth_));
        if (depth_ == 1) {
            outline_.root = name;
            outline_.rootNamespace = space;
        } else if (depth_ <= deepest) {
            const std::string shortName = shortened(name);
            XmlOutline::Element element{.path = open_.empty() ? shortName : open_.back().path + "/" + shortName};
            for (const auto& [attribute, value] : attributes) {
                if (attribute == "v" || attribute == "Code" || attribute == "codingScheme") {
                    element.attributes.emplace(attribute, shortened(trim(value)));
                }
            }
            open_.push_back(std::move(element));
        }
    }

    void onEnd(std::string_view /*name*/) override {
        if (depth_ > 1 && depth_ <= deepest) {
            open_.back().text = std::string(trim(shortened(open_.back().text)));
            if (depth_ < deepest || ++grandchildren_ <= mostGrandchildren) {
                visit_(std::move(open_.back()));
            }
            open_.pop_back();
        }
        --depth_;
    }

    void onText(std::string_view piece) override {
        if (depth_ <= 1 || depth_ > deepest) {
            return;
        }
        std::string& kept = open_.back().text;
        for (const char c : piece) {
            // White space is folded, so that no amount of it can push the rest of a value past the limit.
            const bool isSpace = trim({&c, 1}).empty();
            // One byte past the limit shows whether the cut would go through a character.
            if (kept.size() <= longest && !(isSpace && kept.ends_with(' '))) {
                kept += isSpace ? ' ' : c;
            }
        }
    }

private:
    static std::string shortened(std::string_view text) { return std::string(cutAt(text, longest)); }

    static constexpr int deepest = 3;
    // Names, namespaces and a DTD's defaults are written once and repeated for every element. Without bounds, a small
    // file could fill gigabytes.
    static constexpr std::size_t longest = 100;
    static constexpr int mostGrandchildren = 2000;

    XmlOutline& outline_;
    std::function<void(XmlOutline::Element)> visit_;
    std::vector<XmlOutline::Element> open_;
    int depth_ = 0;
    int grandchildren_ = 0;
};

}  // namespace

const std::string& XmlOutline::Element::value() const {
    for (const std::string_view name : {"v", "Code"}) {
        if (const auto found = attributes.find(name); found != attributes.end()) {
            return found->second;
        }
    }
    return text;
}

std::string XmlOutline::findValue(std::initializer_list<std::string_view> paths) const {
    for (const std::string_view path : paths) {
        if (const auto found = std::ranges::find(elements, path, &Element::path); found != elements.end()) {
            return found->value();
        }
    }
    return "";
}

XmlOutline readXmlOutline(std::string_view start) {
    const std::string text = toUtf8(withoutDeclaration(start));
    XmlOutline outline;
    OutlineListener listener(outline,
                             [&](XmlOutline::Element element) { outline.elements.push_back(std::move(element)); });
    if (const auto fault = readXmlEvents(text, listener)) {
        outline.complaint = fault->complaint;
        outline.breaksOff = fault->breaksOff;
    }
    return outline;
}

Phrase visitXmlOutline(const Bytes& plain, const std::function<void(XmlOutline::Element)>& visit) {
    XmlOutline outline;
    OutlineListener listener(outline, visit);
    const auto fault = readXmlPayload(plain, listener);
    return fault ? fault->complaint : Phrase();
}

}  // namespace marktbote
