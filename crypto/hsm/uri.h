// A pkcs11: URI (RFC 7512), which names a token, or a key on one.
#pragma once

#include <memory>
#include <optional>
#include <string>

struct p11_kit_uri;

namespace marktbote::hsm {

bool isUri(std::string_view text);

class Uri {
public:
    /// Throws BadInput, also for one that names a library or a file: those are for the settings alone to name.
    explicit Uri(std::string_view text);

    p11_kit_uri* handle() const { return parsed_.get(); }
    /// With its PIN, if it has one.
    const std::string& text() const { return text_; }
    /// Without it, for people.
    std::string shown() const { return text_.substr(0, text_.find('?')); }
    std::optional<std::string> pin() const;

    bool namesObject() const;
    Uri withoutObject() const;
    /// For a key on the token that this one names.
    Uri withObject(std::string_view label, std::string_view id) const;

private:
    std::string text_;
    std::shared_ptr<p11_kit_uri> parsed_;
};

}  // namespace marktbote::hsm
