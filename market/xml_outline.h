// The top two levels of an XML document, read from its first bytes. No DTD or other entity is ever loaded.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "base/phrase.h"

namespace marktbote {

struct XmlOutline {
    struct Element {
        /// Without prefixes: "mRID" for a child of the root, "Reason/code" for a grandchild.
        std::string path;
        std::string text;
        /// Only those in which the market's documents keep values: v, Code and codingScheme.
        /// One may be there several times, under different prefixes.
        std::multimap<std::string, std::string, std::less<>> attributes;

        /// The families keep a value in the attribute "v", in the attribute "Code", or in the text.
        const std::string& value() const;
    };

    /// Empty if the document breaks off, or breaks, before its root element.
    std::string root;
    std::string rootNamespace;
    /// Those whose end was seen, in the order of their ends. Names and values are cut at 100 bytes.
    std::vector<Element> elements;
    /// What the parser said, if it stopped early. That is expected where only the start of a file was given.
    Phrase complaint;
    /// Nothing was wrong until the text ended.
    bool breaksOff = false;
    /// Of the deepest element that was seen. The root has 1.
    unsigned depth = 0;

    /// That of the first of these that is there, or else empty.
    std::string findValue(std::initializer_list<std::string_view> paths) const;
};

/// `start` begins at the first "<", and is in UTF-8 or an ISO 8859 code page, whatever it declares.
XmlOutline readXmlOutline(std::string_view start);

/// Goes through a whole file in bounded memory, and hands over each element that an outline would have. Returns the
/// parser's complaint, which is empty for one well-formed document.
Phrase visitXmlOutline(const Bytes& plain, const std::function<void(XmlOutline::Element)>& visit);

}  // namespace marktbote
