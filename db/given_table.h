// Rows of values as two parameters of a statement, so that one prepared statement serves any number of rows.
//
// JSON carries them, and not an array for each column. PostgreSQL would see the length of an array, find a plan for it
// cheaper than its general one, and so plan the statement anew each time.
#pragma once

#include "db/sql.h"

namespace marktbote::db {

class GivenTable {
public:
    /// A query with the column given_id and so many more, all of them text.
    static std::string selection(std::size_t columns);
    /// How a statement names a column's text, and the blob that a column stands for. They count from 0.
    static std::string textIn(std::size_t column);
    static std::string blobIn(std::size_t column);

    /// `blobs` say which columns stand for them.
    void addRow(const std::string& id, const Parameters& values,
                const std::vector<std::pair<std::size_t, std::string>>& blobs);

    Rows query(Session& session, const std::string& sql) const;

private:
    std::string json_;
    std::vector<std::string_view> blobs_;
};

}  // namespace marktbote::db
