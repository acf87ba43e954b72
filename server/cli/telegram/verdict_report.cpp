#include "server/cli/telegram/verdict_report.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <unistd.h>

#include "base/phrase_json.h"
#include "base/text.h"
#include "server/cli/output.h"

namespace marktbote::cli {
namespace {

using telegram::Verdict;

/// An object that grows copies all that is in it, which would cost a tenth of the time for a telegram.
Json objectWithRoomFor(std::size_t fields) {
    Json object = Json::object();
    object.get_ref<Json::object_t&>().reserve(fields);
    return object;
}

/// A code's first value, and under "more" all that follow it or repeat the code.
Json describeReadings(const std::vector<telegram::Reading>& readings) {
    Json byCode = objectWithRoomFor(readings.size());
    for (const telegram::Reading& reading : readings) {
        Json& entry = byCode[reading.code];
        for (const telegram::Value& value : reading.values) {
            Json& place = entry.is_null() ? entry : entry["more"].emplace_back();
            place = objectWithRoomFor(2);
            place["value"] = value.value;
            place["unit"] = orNull(value.unit);
        }
    }
    return byCode;
}

void addJudgement(Json& item, const telegram::Judgement& judgement, Wording wording) {
    const auto describe = [&](const telegram::Remark& remark) {
        return explanationToJson(remark.code, remark.explanation, wording);
    };
    item["verdict"] = nameOf(judgement.verdict);
    item[judgement.verdict == Verdict::Genuine ? "meter" : "claimedMeter"] = orNull(judgement.meter);
    item["problem"] = judgement.problem ? describe(*judgement.problem) : Json();
    item["warnings"] = Json::array();
    std::ranges::transform(judgement.warnings, std::back_inserter(item["warnings"]), describe);
    item["readings"] = describeReadings(judgement.readings);
}

Phrase sayJudgement(const telegram::Judgement& judgement) {
    const Phrase verdict = sayVerdict(judgement.verdict);
    if (judgement.problem) {
        return sayAll({verdict, judgement.problem->explanation}, ": ");
    }
    return judgement.meter.empty() ? verdict
                                   : say("telegram.of-meter", {{"verdict", verdict}, {"meter", judgement.meter}});
}

}  // namespace

VerdictReport::VerdictReport(const Invocation& invocation)
    : invocation_(invocation),
      showsGenuine_(!invocation.has("--failures")),
      lineStart_(::isatty(STDOUT_FILENO) == 1 ? "\r\x1b[K" : "") {
    if (invocation_.json) {
        fmt::print("{{\"items\": [");
    }
}

void VerdictReport::print(const std::string& line) const {
    fmt::print("{}{}\n", lineStart_, printable(line));
}

void VerdictReport::add(const std::string& file, std::size_t number, std::uint64_t offset,
                        const telegram::Judgement& judgement) {
    ++telegrams_;
    ++counts_[judgement.verdict];
    if (judgement.verdict == Verdict::Genuine && !showsGenuine_) {
        return;
    }
    if (invocation_.json) {
        Json item = objectWithRoomFor(8);
        item["file"] = toUtf8(file);
        item["number"] = number;
        item["offset"] = offset;
        addJudgement(item, judgement, invocation_.wording);
        fmt::print("{}\n  {}", items_++ == 0 ? "" : ",", toText(item));
        return;
    }
    print(fmt::format("{} #{}: {}", file, number, sayJudgement(judgement).text(invocation_.language())));
    for (const telegram::Remark& warning : judgement.warnings) {
        print("  " + warningText(invocation_, warning.explanation.text(invocation_.language())));
    }
}

void VerdictReport::addFailure(const std::string& file, const std::exception& failure) {
    printFailure(invocation_, failure, file);
    failedFiles_.push_back(
        toText({{"file", toUtf8(file)}, {"problem", describeFailure(failure, invocation_.wording)}}));
}

bool VerdictReport::finish() {
    Json totals = Json::object();
    Phrases counted;
    for (std::size_t index = 0; index < namesOf(Verdict{}).size(); ++index) {
        const auto verdict = static_cast<Verdict>(index);
        totals[std::string(nameOf(verdict))] = counts_[verdict];
        if (counts_[verdict] > 0) {
            counted.push_back(say("telegram.count", {{"count", counts_[verdict]}, {"verdict", sayVerdict(verdict)}}));
        }
    }
    if (!failedFiles_.empty()) {
        counted.push_back(say("telegram.failed-files", {{"count", failedFiles_.size()}}));
    }
    if (invocation_.json) {
        fmt::print("\n], \"failedFiles\": [{}], \"totals\": {}}}\n", join(failedFiles_, ", "), toText(totals));
    } else if (telegrams_ > 1 || (telegrams_ == 1 && (!showsGenuine_ || !failedFiles_.empty()))) {
        print(say("telegram.totals", {{"count", telegrams_}, {"verdicts", sayAll(counted, ", ")}})
                  .text(invocation_.language()));
    }
    return failedFiles_.empty() && counts_[Verdict::Genuine] == telegrams_;
}

}  // namespace marktbote::cli
