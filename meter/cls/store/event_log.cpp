#include "meter/cls/store/event_log.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <unistd.h>

#include <fstream>
#include <map>

#include "base/files.h"
#include "base/phrase_json.h"
#include "base/text.h"
#include "crypto/digest.h"

namespace marktbote::cls {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view changesFile = "changes.log";
constexpr std::string_view connectionsFile = "connections.log";
constexpr std::string_view olderSuffix = ".1";

/// Nothing for a line that a power cut has torn.
std::optional<Json> readEvent(const std::string& line, Wording wording) {
    try {
        Json event = parseJson(line);
        const Phrase phrase =
            fromStored({event.at("detail").get<std::string>(), event.at("phrase").get<std::string>()});
        event.erase("phrase");
        addExplanation(event, phrase, wording);
        return event.at("time").is_string() ? std::optional(event) : std::nullopt;
    } catch (const std::exception&) {
        return std::nullopt;
    }
}

}  // namespace

void EventLog::record(EventType type, const std::string& origin, Outcome outcome, const Phrase& detail) const {
    const std::string text = fmt::format("{} {} ({}): {}", nameOf(type), nameOf(outcome), origin, detail.text());
    if (log_) {
        outcome == Outcome::Failure ? log_->warning(text) : log_->info(text);
    }
    try {
        const Time now = store_.read()->now();
        const StoredPhrase stored = toStored(detail);
        append(type, toText({{"id", newUuid(now)},
                             {"time", formatTime(now)},
                             {"type", nameOf(type)},
                             {"origin", toUtf8(origin)},
                             {"outcome", nameOf(outcome)},
                             {"detail", stored.english},
                             {"phrase", stored.form}}));
    } catch (const std::exception& failure) {
        Log(LogLevel::Error).error(say("cls.event-lost", {{"event", text}, {"reason", phraseOf(failure)}}).text());
    }
}

Phrase EventLog::watch(EventType type, const std::string& origin, const std::function<Phrase()>& work) const {
    try {
        Phrase done = work();
        record(type, origin, Outcome::Success, done);
        return done;
    } catch (const std::exception& failure) {
        record(type, origin, Outcome::Failure, phraseOf(failure));
        throw;
    }
}

void EventLog::append(EventType type, const std::string& line) const {
    constexpr std::uintmax_t largest = 1U << 20U;
    const bool isOfConnection =
        type == EventType::Authentication || type == EventType::TlsAlert || type == EventType::Clock;
    const fs::path path = store_.directory() / (isOfConnection ? connectionsFile : changesFile);
    const Descriptor lock = lockFile(store_.directory() / "log.lock");
    if (fs::exists(path) && fs::file_size(path) >= largest) {
        fs::rename(path, path.string() + std::string(olderSuffix));
    }
    const Descriptor file = Descriptor::open(path, O_RDWR | O_CREAT | O_APPEND, 0600);
    const auto size = static_cast<off_t>(fs::file_size(path));
    char last = '\n';
    const bool isTorn = size > 0 && ::pread(file.number(), &last, 1, size - 1) == 1 && last != '\n';
    file.writeAll((isTorn ? "\n" : "") + line + "\n");
    file.sync();
    if (size == 0) {
        syncDirectory(store_.directory());
    }
}

Json EventLog::read(std::size_t limit, Wording wording) const {
    std::multimap<std::string, Json> byTime;
    for (const std::string_view name : {changesFile, connectionsFile}) {
        for (const std::string_view suffix : {olderSuffix, std::string_view()}) {
            std::ifstream file(store_.directory() / fmt::format("{}{}", name, suffix));
            for (std::string line; std::getline(file, line);) {
                if (const auto event = readEvent(line, wording)) {
                    byTime.emplace(event->at("time").get<std::string>(), *event);
                }
                if (byTime.size() > limit) {
                    byTime.erase(byTime.begin());
                }
            }
        }
    }
    Json events = Json::array();
    for (const auto& entry : byTime) {
        events.push_back(entry.second);
    }
    return events;
}

}  // namespace marktbote::cls
