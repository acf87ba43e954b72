// The lines of a telegram's text, and the readings in them: `1.8.0(004711.250*kWh)`.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace marktbote::telegram {

/// Removes the first line from `text`, and returns it without its end. Any run of CR and LF ends a line.
std::string_view takeLine(std::string_view& text);

/// The first line that starts with `prefix`.
std::optional<std::size_t> findLine(std::string_view text, std::string_view prefix);

/// It has a code and a value in brackets, even behind a logger's time. A line of a load profile needs no code.
bool isDataLine(std::string_view line);
bool hasDataLine(std::string_view text);

/// What an editor does can be undone: every line ends in CR LF again.
std::string withStandardLineEnds(std::string_view text);

struct Value {
    /// As the meter wrote it, with its leading zeros.
    std::string value;
    /// Empty if there is none.
    std::string unit;
};

struct Reading {
    /// The OBIS code. Empty only for values before the first code.
    std::string code;
    /// At least one. A maximum has its time as a second, and a load profile goes on over many lines.
    std::vector<Value> values;
};

/// In their order. What is no reading is passed over.
std::vector<Reading> readReadings(std::string_view text);

/// What the meter calls itself, the most usual code first.
std::vector<std::string> meterNumbersIn(const std::vector<Reading>& readings);

}  // namespace marktbote::telegram
