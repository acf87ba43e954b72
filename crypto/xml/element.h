// XML that is signed: read with libxml2, which also gives its canonical form.
//
// It reads what nobody has authenticated yet. There is no DTD and so no entity, nothing is loaded, and a look-up that
// could have two answers has none. Every call throws BadInput.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// The name is libxml2's.
// NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming)
struct _xmlNode;

namespace marktbote::xml {

struct Name {
    std::string_view space;
    std::string_view local;
};

/// Keeps its document alive. For one thread at a time.
class Element {
public:
    /// The root of a document in UTF-8, whose size the caller has bounded.
    static Element parse(std::string_view text, unsigned deepest);

    bool is(Name name) const;
    std::string_view localName() const;
    /// Trimmed, and empty if there is none. Without a space, one that has no prefix.
    std::string attribute(std::string_view local, std::string_view space = "") const;
    /// Of Id, ID and id, in any namespace.
    std::vector<std::string> ids() const;
    /// Trimmed. All of it, so a comment cannot cut it short. Throws if it has an element inside.
    std::string text() const;

    std::vector<Element> children() const;
    std::vector<Element> children(Name name) const;
    /// These two throw if there are several.
    std::optional<Element> find(Name name) const;
    Element only(Name name) const;
    /// Itself, and all inside it.
    std::vector<Element> subtree() const;
    bool isChildOf(const Element& parent) const;

    /// Exclusive XML Canonicalization 1.0, without comments.
    std::string canonical(const std::vector<std::string>& inclusivePrefixes = {}) const;

    bool operator==(const Element& other) const { return node_ == other.node_; }

private:
    explicit Element(std::shared_ptr<_xmlNode> node) : node_(std::move(node)) {}

    std::shared_ptr<_xmlNode> node_;
};

/// Anybody's text as the content of an element or the value of an attribute. What XML has no place for is spelled out.
std::string escape(std::string_view text);

}  // namespace marktbote::xml
