#include "market/xml_keys.h"

#include <algorithm>

#include "base/text.h"
#include "market/payload_text.h"

namespace marktbote {
namespace {

constexpr auto documentNames = words("DocumentIdentification", "MessageIdentification", "mRID");
constexpr auto resourceNames = words("ResourceObject", "SR_Objekt", "CR_Objekt", "SG_Objekt", "Enthaltene_TR");
constexpr auto locationNames = words("Marktlokation", "Messlokation", "Tranche", "MeteringPointIdentification");
/// Of the document that this one answers, forwards or replaces.
constexpr auto referenceNames =
    words("ReceivingDocumentIdentification", "ReceivingMessageIdentification", "ConfirmedMessageIdentification",
          "SendersDocumentIdentification", "SendersMessageIdentification", "OriginalDocumentIdentification",
          "OrderIdentification", "RefDokumentID", "OriginalDokumentID");

/// The root has the depth 1.
std::optional<BusinessKeyKind> kindOfElement(std::string_view name, std::string_view parent, std::size_t depth) {
    using enum BusinessKeyKind;
    const auto isAmong = [&](const auto& names) {
        return std::ranges::count(names, name) > 0;
    };
    // CIM names the ID of a thing either "thing.mRID", or "mRID" inside the thing.
    const std::string_view thing = name == "mRID" ? parent : name.substr(0, name.rfind(".mRID"));
    const bool isCimId = thing != name;
    if (depth == 2 && isAmong(documentNames)) {
        return Document;
    }
    if (isAmong(resourceNames) || (isCimId && (thing.ends_with("Resource") || thing.ends_with("Resources")))) {
        return Resource;
    }
    if (isAmong(locationNames) || (isCimId && thing.ends_with("EvaluationPoint"))) {
        return Location;
    }
    if (isAmong(referenceNames) || (isCimId && thing.ends_with("_MarketDocument"))) {
        return Reference;
    }
    return std::nullopt;
}

class KeyListener final : public XmlListener {
public:
    explicit KeyListener(const KeySink& sink) : sink_(sink) {}

    void onStart(std::string_view /*space*/, std::string_view name, const std::vector<Attribute>& attributes) override {
        ++depth_;
        inText_.reset();
        if (depth_ > deepest) {
            return;
        }
        const auto kind = kindOfElement(name, names_.empty() ? "" : names_.back(), depth_);
        names_.emplace_back(name);
        if (!kind) {
            return;
        }
        const auto value = std::ranges::find_if(
            attributes, [](const Attribute& attribute) { return attribute.name == "v" || attribute.name == "Code"; });
        if (value == attributes.end()) {
            inText_ = BusinessKey{*kind, ""};
        } else {
            sink_({*kind, std::string(value->value)});
        }
    }

    void onEnd(std::string_view /*name*/) override {
        if (inText_) {
            sink_(std::move(*inText_));
            inText_.reset();
        }
        --depth_;
        names_.resize(std::min(depth_, deepest));
    }

    void onText(std::string_view piece) override {
        // With room for the white space around a key.
        constexpr std::size_t longestText = 10 * longestKey;
        if (inText_ && inText_->value.size() < longestText) {
            inText_->value += piece.substr(0, longestText);
        }
    }

private:
    static constexpr std::size_t deepest = 16;

    const KeySink& sink_;
    std::size_t depth_ = 0;
    /// Of the open elements.
    std::vector<std::string> names_;
    /// The key whose element is open, and has had no child.
    std::optional<BusinessKey> inText_;
};

}  // namespace

void readXmlKeys(const Bytes& plain, const KeySink& sink) {
    KeyListener listener(sink);
    readXmlPayload(plain, listener);
}

}  // namespace marktbote
