// The fuzz targets. Each is a group of related parsers, and the first byte of an input chooses among them.
//
// A parser may throw any Error but Unavailable, which would blame the input's fault on us. Every other exception is a
// finding, as are a broken invariant, a sanitizer's report, and too much time or memory.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tests/fuzz/fixture.h"

namespace marktbote::fuzz {

struct Parser {
    std::function<void(const std::string& input)> read;
    /// Good inputs to start from.
    std::vector<std::string> seeds;
};

/// New parsers go at the end, or the inputs that earlier runs have kept would go to the wrong ones.
using Parsers = std::vector<Parser>;

Parsers adapterParsers(const Fixture& fixture);
Parsers archiveParsers(const Fixture& fixture);
Parsers as4Parsers(const Fixture& fixture);
Parsers certificateParsers(const Fixture& fixture);
Parsers cmsParsers(const Fixture& fixture);
Parsers containerParsers(const Fixture& fixture);
Parsers evidenceParsers(const Fixture& fixture);
Parsers httpParsers(const Fixture& fixture);
Parsers mailParsers(const Fixture& fixture);
Parsers mimeParsers(const Fixture& fixture);
Parsers nameParsers(const Fixture& fixture);
Parsers payloadParsers(const Fixture& fixture);
Parsers settingsParsers(const Fixture& fixture);
Parsers sftpParsers(const Fixture& fixture);
Parsers signInParsers(const Fixture& fixture);
Parsers steckbriefParsers(const Fixture& fixture);
Parsers telegramParsers(const Fixture& fixture);
Parsers textParsers(const Fixture& fixture);

}  // namespace marktbote::fuzz
