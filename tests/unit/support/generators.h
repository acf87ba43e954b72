// Inputs for property tests.
#pragma once

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

namespace marktbote::test {

/// Any bytes, richly mixed with what trips up MIME: line breaks of every kind, dashes and near-boundaries.
inline rc::Gen<std::string> awkwardBytes() {
    using namespace std::string_literals;
    const auto piece =
        rc::gen::oneOf(rc::gen::arbitrary<std::string>(),
                       rc::gen::element("\r"s, "\n"s, "\r\n"s, "\r\n\r\n"s, "--"s, "\0"s, "\r\n--frontier!"s,
                                        "\n--frontie"s, "x--frontier\r\n"s, "\n--frontier--x"s));
    return rc::gen::map(rc::gen::container<std::vector<std::string>>(piece),
                        [](const std::vector<std::string>& pieces) {
                            std::string bytes;
                            for (const std::string& each : pieces) {
                                bytes += each;
                            }
                            return bytes;
                        });
}

/// The text with one byte changed.
inline std::string damaged(std::string text) {
    const auto place = *rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, text.size()));
    text[place] = static_cast<char>(text[place] ^ *rc::gen::resize(100, rc::gen::inRange(1, 256)));
    return text;
}

}  // namespace marktbote::test
