// The text between DATA and its end (RFC 5321 sections 4.1.1.4 and 4.5.2).
#pragma once

#include "base/bytes.h"

namespace marktbote::email {

/// Only CRLF "." CRLF is the end. A server that also took a lone LF or CR for a line end would let a second mail, with
/// any sender, be smuggled inside the first.
class DataReader {
public:
    /// Uses up `input` as far as it belongs to the mail, and gives that to the sink without its added dots.
    void read(std::string_view& input, const Sink& sink);

    bool isAtEnd() const { return place_ == Place::End; }

private:
    enum class Place { LineStart, AfterDot, AfterDotAndCr, InLine, AfterCr, End };

    void step(char c, std::string& text);

    Place place_ = Place::LineStart;
};

}  // namespace marktbote::email
