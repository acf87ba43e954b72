// Values on their way into and out of SQL. Nothing is ever pasted into a statement.
#pragma once

#include <concepts>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"
#include "base/enum_names.h"

namespace marktbote::db {

/// A parameter in text form, or NULL. The constructors are implicit, so that a call reads like a list of values.
// NOLINTBEGIN(google-explicit-constructor)
class Parameter {
public:
    /// Made valid UTF-8 here, once for all callers: libpq cuts text at a NUL, and PostgreSQL refuses Latin-1.
    Parameter(std::string_view text);
    Parameter(const std::string& text) : Parameter(std::string_view(text)) {}
    Parameter(const char* text) : Parameter(std::string_view(text)) {}
    Parameter(Time time) : text_(formatTime(time)) {}
    /// For a parameter of type interval.
    Parameter(Duration duration) : text_(std::to_string(duration.count()) + " milliseconds") {}
    /// For a parameter of an array type.
    Parameter(const std::vector<std::string>& elements);
    Parameter(const std::vector<std::int64_t>& elements);

    template <std::integral Number>
    Parameter(Number number) : text_(std::to_string(number)) {}

    template <typename Enum>
        requires std::is_enum_v<Enum>
    Parameter(Enum value) : text_(nameOf(value)) {}

    template <typename Value>
    Parameter(const std::optional<Value>& value) : text_(value ? Parameter(*value).text_ : std::nullopt) {}

    const char* pointer() const { return text_ ? text_->c_str() : nullptr; }

private:
    std::optional<std::string> text_;
};
// NOLINTEND(google-explicit-constructor)

using Parameters = std::vector<Parameter>;
/// Parameters of type bytea. They are numbered after the others.
using Blobs = std::vector<std::string_view>;

struct Statement {
    std::string sql;
    Parameters parameters;
    Blobs blobs;
};

class Row {
public:
    using Columns = std::map<std::string, std::optional<std::string>, std::less<>>;

    explicit Row(Columns columns) : columns_(std::move(columns)) {}

    /// Text, or the raw bytes of a bytea.
    const std::optional<std::string>& optionalText(std::string_view column) const;
    const std::string& text(std::string_view column) const;
    /// Of an array that was selected as array_to_string(..., E'\n'). None for NULL.
    std::vector<std::string> texts(std::string_view column) const;
    std::int64_t number(std::string_view column) const;
    bool flag(std::string_view column) const { return text(column) == "t"; }

    /// Of a column that was selected as epoch_ms(...).
    Time time(std::string_view column) const { return Time(Duration(number(column))); }
    std::optional<Time> optionalTime(std::string_view column) const;

    template <typename Enum>
    Enum choice(std::string_view column) const {
        return requireName<Enum>(text(column), column);
    }

    template <typename Enum>
    std::optional<Enum> optionalChoice(std::string_view column) const {
        return optionalText(column) ? std::optional(choice<Enum>(column)) : std::nullopt;
    }

private:
    Columns columns_;
};

using Rows = std::vector<Row>;

/// Where statements run: in a transaction, or each by itself. They throw Unavailable while the database is away.
class Session {
public:
    virtual ~Session() = default;

    Rows query(const std::string& sql, const Parameters& parameters = {}, const Blobs& blobs = {}) {
        return run(sql, parameters, blobs);
    }

private:
    virtual Rows run(const std::string& sql, const Parameters& parameters, const Blobs& blobs) = 0;
};

}  // namespace marktbote::db
