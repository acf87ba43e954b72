#include "base/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include "base/text.h"

namespace marktbote {

Log::Log(LogLevel threshold)
    : logger_(std::make_shared<spdlog::logger>("marktbote", std::make_shared<spdlog::sinks::stderr_sink_mt>())) {
    constexpr std::array levels{spdlog::level::info, spdlog::level::warn, spdlog::level::err};
    logger_->set_level(levels.at(static_cast<std::size_t>(threshold)));
    logger_->set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l: %v", spdlog::pattern_time_type::utc);
}

void Log::info(std::string_view text) const {
    logger_->log(spdlog::level::info, printable(text));
}

void Log::warning(std::string_view text) const {
    logger_->log(spdlog::level::warn, printable(text));
}

void Log::error(std::string_view text) const {
    logger_->log(spdlog::level::err, printable(text));
}

}  // namespace marktbote
