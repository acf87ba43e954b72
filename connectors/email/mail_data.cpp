#include "connectors/email/mail_data.h"

#include <algorithm>

namespace marktbote::email {

void DataReader::read(std::string_view& input, const Sink& sink) {
    std::string text;
    text.reserve(input.size());
    while (!input.empty() && !isAtEnd()) {
        if (place_ == Place::InLine) {
            // Only a CR can change anything here.
            const std::string_view plain = input.substr(0, std::min(input.find('\r'), input.size() - 1));
            text += plain;
            input.remove_prefix(plain.size());
        }
        step(input.front(), text);
        input.remove_prefix(1);
    }
    sink(text);
}

void DataReader::step(char c, std::string& text) {
    if (place_ == Place::LineStart && c == '.') {
        place_ = Place::AfterDot;
    } else if (place_ == Place::AfterDot && c == '\r') {
        place_ = Place::AfterDotAndCr;
    } else if (place_ == Place::AfterDotAndCr && c == '\n') {
        place_ = Place::End;
    } else {
        if (place_ == Place::AfterDotAndCr) {
            text += '\r';
        }
        text += c;
        const bool endsLine = place_ == Place::AfterCr && c == '\n';
        place_ = c == '\r' ? Place::AfterCr : Place::InLine;
        if (endsLine) {
            place_ = Place::LineStart;
        }
    }
}

}  // namespace marktbote::email
