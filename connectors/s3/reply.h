// The XML with which an S3 store answers.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace marktbote::s3 {

struct Reply {
    /// A child of the root.
    struct Item {
        std::string name;
        std::string text;
        /// The texts of its own children.
        std::map<std::string, std::string> fields;
    };

    /// Empty unless the body is a whole document.
    std::string root;
    std::vector<Item> items;

    static Reply read(const Bytes& body);
    /// Of the first item with this name, or else empty.
    std::string text(std::string_view name) const;
};

}  // namespace marktbote::s3
