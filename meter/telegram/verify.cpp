#include "meter/telegram/verify.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace marktbote::telegram {
namespace {

/// Meters write exactly 48 digits. Other programs drop leading zeros, or add some.
std::optional<std::string> readNumber(std::string_view hex) {
    constexpr std::size_t digits = 2 * numberSize;
    const std::string significant(hex.substr(std::min(hex.size(), hex.find_first_not_of('0'))));
    if (hex.empty() || significant.size() > digits) {
        return std::nullopt;
    }
    return fromHex(std::string(digits - significant.size(), '0') + significant);
}

/// From "V;R;S", R and S side by side.
std::optional<std::string> readSignature(const std::vector<std::string>& fields) {
    const auto r = fields.size() == 3 && parseUnsigned(fields[0]) == 0 ? readNumber(fields[1]) : std::nullopt;
    const auto s = r ? readNumber(fields[2]) : std::nullopt;
    return s ? std::optional(*r + *s) : std::nullopt;
}

Judgement fail(Judgement judgement, Verdict verdict, Remark problem) {
    judgement.verdict = verdict;
    judgement.problem = std::move(problem);
    judgement.readings.clear();
    return judgement;
}

/// On a line that has damaged a telegram, any other finding may be just one more effect of that.
Judgement failUnlessDamaged(const Frame& frame, Judgement judgement, Verdict verdict, Remark problem) {
    if (auto damage = findDamage(frame)) {
        return fail(std::move(judgement), Verdict::Damaged, std::move(*damage));
    }
    return fail(std::move(judgement), verdict, std::move(problem));
}

std::vector<Remark> findHarmlessFlaws(const Frame& frame) {
    std::vector<Remark> flaws;
    if (!frame.hasStart || !frame.hasEnd) {
        flaws.push_back({"no-frame", say("telegram.harmless-no-frame")});
    }
    if (frame.check == BlockCheck::Wrong) {
        flaws.push_back({"block-check", say("telegram.harmless-block-check")});
    }
    if (frame.parityError) {
        flaws.push_back({"parity", say("telegram.harmless-parity", {{"offset", *frame.parityError}})});
    }
    return flaws;
}

}  // namespace

Phrase sayVerdict(Verdict verdict) {
    const std::array phrases{say("telegram.genuine"), say("telegram.altered"),      say("telegram.unsigned"),
                             say("telegram.damaged"), say("telegram.other-method"), say("telegram.unknown-meter")};
    return phrases.at(static_cast<std::size_t>(verdict));
}

std::optional<Remark> findDamage(const Frame& frame) {
    if (frame.parityError) {
        return Remark{"parity", say("telegram.parity", {{"offset", *frame.parityError}})};
    }
    if (!frame.hasStart) {
        return Remark{"outside-frame", say("telegram.outside-frame")};
    }
    if (!frame.hasEnd && !findLine(frame.text, "!")) {
        return Remark{"cut-off", say("telegram.cut-off", {{"longest", saySize(longestTelegram)}})};
    }
    if (frame.check == BlockCheck::Wrong) {
        return Remark{"block-check", say("telegram.block-check")};
    }
    return std::nullopt;
}

Judge::Judge(Keys keys) : keys_(std::move(keys)) {
    if (const auto* point = std::get_if<Point>(&keys_); point && !verifier_.accepts(*point)) {
        throw BadInput(say("telegram.off-curve"));
    }
}

std::vector<Point> Judge::chooseKeys(Judgement& judgement) const {
    const std::vector<std::string> numbers = meterNumbersIn(judgement.readings);
    judgement.meter = numbers.empty() ? "" : numbers.front();
    if (const auto* point = std::get_if<Point>(&keys_)) {
        return {*point};
    }
    for (const std::string& number : numbers) {
        if (std::vector<Point> keys = std::get<KeyList>(keys_).keysOf(number); !keys.empty()) {
            judgement.meter = number;
            return keys;
        }
    }
    return {};
}

Judgement Judge::judge(const Frame& frame) {
    const std::string_view text = frame.text;
    const auto blockStart = findLine(text, signatureBlockStart);
    const std::string_view data = text.substr(0, blockStart.value_or(text.size()));
    Judgement judgement{.readings = readReadings(data)};
    const std::vector<Point> keys = chooseKeys(judgement);
    if (!blockStart && text.find(std::string(signatureBlockStart) + "0;") != std::string_view::npos && frame.hasStart &&
        !frame.parityError) {
        return fail(judgement, Verdict::Altered, {"line-starts", say("telegram.line-starts")});
    }
    if (!blockStart) {
        return failUnlessDamaged(frame, judgement, Verdict::Unsigned, {"no-block-99", say("telegram.no-block")});
    }
    const std::string_view rest = text.substr(*blockStart + signatureBlockStart.size());
    const auto close = rest.find(')');
    const std::string_view after = close == std::string_view::npos ? "" : trim(rest.substr(close + 1));
    if (after == "!") {
        return judgeSignature(frame, data, rest.substr(0, close), keys, std::move(judgement));
    }
    if (after.empty()) {
        return failUnlessDamaged(frame, judgement, Verdict::Altered, {"no-end", say("telegram.no-end")});
    }
    const Remark dataAfter{"data-after-signature", say("telegram.data-after", {{"data", inQuotes(after)}})};
    // Whoever adds a line by hand seldom mends the block check character, and noise writes no readings.
    if (after.find('(') != std::string_view::npos && frame.hasStart) {
        return fail(judgement, Verdict::Altered, dataAfter);
    }
    return failUnlessDamaged(frame, judgement, Verdict::Altered, dataAfter);
}

Judgement Judge::judgeSignature(const Frame& frame, std::string_view data, std::string_view block,
                                const std::vector<Point>& keys, Judgement judgement) {
    const std::vector<std::string> fields = split(block, ';');
    if (parseUnsigned(fields.front()).value_or(0) != 0) {
        return failUnlessDamaged(frame, judgement, Verdict::OtherMethod,
                                 {"method", say("telegram.method", {{"method", fields.front()}})});
    }
    const auto signature = readSignature(fields);
    if (!signature) {
        return failUnlessDamaged(frame, judgement, Verdict::Altered, {"bad-block-99", say("telegram.bad-block")});
    }
    if (keys.empty()) {
        const Phrase reason = judgement.meter.empty() ? say("telegram.no-meter-number")
                                                      : say("telegram.no-key", {{"meter", inQuotes(judgement.meter)}});
        return failUnlessDamaged(frame, judgement, Verdict::UnknownMeter, {"no-key", reason});
    }
    const auto holdsFor = [&](std::string_view candidate) {
        return std::ranges::any_of(keys, [&](const Point& key) { return verifier_.holds(candidate, *signature, key); });
    };
    if (holdsFor(data)) {
        judgement.verdict = Verdict::Genuine;
        judgement.warnings = findHarmlessFlaws(frame);
        return judgement;
    }
    const std::string restored = withStandardLineEnds(data);
    if (restored != data && holdsFor(restored)) {
        return fail(judgement, Verdict::Altered, {"line-ends", say("telegram.line-ends")});
    }
    if (restored != data && data.find("\r\n") == std::string_view::npos) {
        return fail(judgement, Verdict::Altered, {"signature", say("telegram.line-ends-and-more")});
    }
    const Phrase reason =
        frame.check == BlockCheck::Right ? say("telegram.signature") : say("telegram.signature-unchecked");
    return failUnlessDamaged(frame, judgement, Verdict::Altered, {"signature", reason});
}

}  // namespace marktbote::telegram
