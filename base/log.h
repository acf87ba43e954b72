// The log, on standard error. An entry is always one printable line, whatever a partner put into its text.
#pragma once

#include <memory>
#include <string_view>

#include "base/enum_names.h"

namespace spdlog {
class logger;
}

namespace marktbote {

enum class LogLevel { Info, Warning, Error };
constexpr auto namesOf(LogLevel /*tag*/) {
    return words("info", "warning", "error");
}

class Log {
public:
    explicit Log(LogLevel threshold);

    void info(std::string_view text) const;
    void warning(std::string_view text) const;
    void error(std::string_view text) const;

private:
    std::shared_ptr<spdlog::logger> logger_;
};

}  // namespace marktbote
