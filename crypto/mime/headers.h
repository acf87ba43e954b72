// Header fields, as MIME and HTTP share them. Names compare without case; values are unfolded but otherwise raw.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace marktbote::mime {

struct Field {
    std::string name;
    std::string value;
};

class Headers {
public:
    Headers() = default;
    Headers(std::initializer_list<Field> fields);

    /// Lines that end in CRLF or LF, without the empty line after them. Throws BadInput, or TooLarge for
    /// thousands of fields.
    static Headers parse(std::string_view lines);

    /// Control characters become spaces, so no value can start a field of its own.
    void add(std::string name, std::string_view value);
    void add(const Headers& more);
    void remove(std::string_view name);

    /// The first of this name.
    std::optional<std::string> find(std::string_view name) const;
    std::vector<std::string> findAll(std::string_view name) const;
    const std::vector<Field>& fields() const { return fields_; }

    /// Never folded, with CRLF, and with the empty line at the end.
    std::string serialise() const;

private:
    std::vector<Field> fields_;
};

/// A value of the form `multipart/signed; boundary="b"`.
struct ParameterisedValue {
    /// In lower case, as are the parameters' names.
    std::string value;
    std::map<std::string, std::string, std::less<>> parameters;

    static ParameterisedValue parse(std::string_view text);
    std::string parameter(std::string_view name) const;
};

bool isToken(std::string_view text);
std::string quoteIfNeeded(std::string_view text);
std::string unquote(std::string_view text);

}  // namespace marktbote::mime
