// One message as a zip file of its own. docs/reference/archive-format.md describes it, and every later release reads
// it.
#pragma once

#include "db/content.h"
#include "market/message.h"

namespace marktbote::archive {

Bytes writeMessageZip(Message message, const std::vector<Event>& events, const db::StoredBytes& bytes, Time now,
                      const SpoolSpace& space);

struct MessageZip {
    /// The text of message.json.
    std::string record;
    db::StoredBytes bytes;

    /// Throws BadInput.
    static MessageZip read(const Bytes& zip, const SpoolSpace& space);

    /// Empty unless the record has this field as a text.
    std::string field(const std::string& name) const;
    /// Throws BadInput unless it is this message, with the payload that its record names.
    void check(const std::string& id) const;
};

}  // namespace marktbote::archive
