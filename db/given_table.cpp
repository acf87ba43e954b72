#include "db/given_table.h"

#include <fmt/core.h>

#include "base/text.h"

namespace marktbote::db {
namespace {

/// A Parameter is valid UTF-8 without a NUL already.
void appendJsonString(std::string& json, std::string_view text) {
    json += '"';
    for (const char c : text) {
        if (isControl(c)) {
            json += fmt::format("\\u{:04x}", int{c});
        } else if (c == '"' || c == '\\') {
            json += {'\\', c};
        } else {
            json += c;
        }
    }
    json += '"';
}

void appendInt32(std::string& bytes, std::size_t number) {
    for (const unsigned shift : {24U, 16U, 8U, 0U}) {
        bytes += static_cast<char>(number >> shift);
    }
}

/// PostgreSQL's binary form of a bytea[]. As text it would be twice as long, and slow to read.
std::string toByteaArray(const std::vector<std::string_view>& elements) {
    constexpr std::size_t dimensions = 1;
    constexpr std::size_t hasNulls = 0;
    constexpr std::size_t typeOfElements = 17;
    constexpr std::size_t firstIndex = 1;
    std::string array;
    for (const std::size_t field : {dimensions, hasNulls, typeOfElements, elements.size(), firstIndex}) {
        appendInt32(array, field);
    }
    for (const std::string_view element : elements) {
        appendInt32(array, element.size());
        array += element;
    }
    return array;
}

}  // namespace

std::string GivenTable::selection(std::size_t columns) {
    std::string list;
    for (std::size_t column = 0; column < columns; ++column) {
        list += ", " + textIn(column) + " text";
    }
    return fmt::format("SELECT * FROM json_to_recordset($1) AS given (given_id uuid{})", list);
}

std::string GivenTable::textIn(std::size_t column) {
    return "v" + std::to_string(column);
}

std::string GivenTable::blobIn(std::size_t column) {
    return fmt::format("($2::bytea[])[{}::integer]", textIn(column));
}

void GivenTable::addRow(const std::string& id, const Parameters& values,
                        const std::vector<std::pair<std::size_t, std::string>>& blobs) {
    const auto addMember = [&](std::size_t column, std::string_view text) {
        json_.append(",\"").append(textIn(column)).append("\":");
        appendJsonString(json_, text);
    };
    json_ += json_.empty() ? "{\"given_id\":" : ",{\"given_id\":";
    appendJsonString(json_, id);
    for (std::size_t column = 0; column < values.size(); ++column) {
        // What is left out is NULL.
        if (const char* text = values[column].pointer()) {
            addMember(column, text);
        }
    }
    for (const auto& [column, blob] : blobs) {
        blobs_.emplace_back(blob);
        addMember(column, std::to_string(blobs_.size()));
    }
    json_ += '}';
}

Rows GivenTable::query(Session& session, const std::string& sql) const {
    const Parameters rows{"[" + json_ + "]"};
    return blobs_.empty() ? session.query(sql, rows) : session.query(sql, rows, {toByteaArray(blobs_)});
}

}  // namespace marktbote::db
