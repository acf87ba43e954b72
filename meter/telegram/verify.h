// Judges one telegram by its block 99, which is `99.(V;R;S)`: the method, and the signature of all before it.
#pragma once

#include <variant>

#include "base/enum_names.h"
#include "meter/telegram/capture.h"
#include "meter/telegram/key_list.h"
#include "meter/telegram/lines.h"

namespace marktbote::telegram {

constexpr std::string_view signatureBlockStart = "99.(";

enum class Verdict { Genuine, Altered, Unsigned, Damaged, OtherMethod, UnknownMeter };
constexpr auto namesOf(Verdict /*tag*/) {
    return words("genuine", "altered", "unsigned", "damaged", "other-method", "unknown-meter");
}

Phrase sayVerdict(Verdict verdict);

struct Remark {
    std::string code;
    Phrase explanation;
};

struct Judgement {
    Verdict verdict = Verdict::Altered;
    /// Why it is not genuine.
    std::optional<Remark> problem;
    /// Flaws outside the signed range of a genuine one.
    std::vector<Remark> warnings;
    /// A mere claim unless it is genuine. Empty if it names none.
    std::string meter;
    /// Of the signed range, and only of a genuine one.
    std::vector<Reading> readings;
};

/// For one thread.
class Judge {
public:
    /// One key for all meters, or a list.
    using Keys = std::variant<Point, KeyList>;

    /// Throws BadInput for a point that is not on the curve.
    explicit Judge(Keys keys);

    Judgement judge(const Frame& frame);

private:
    /// Sets the judgement's meter to the number by which they were found.
    std::vector<Point> chooseKeys(Judgement& judgement) const;
    Judgement judgeSignature(const Frame& frame, std::string_view data, std::string_view block,
                             const std::vector<Point>& keys, Judgement judgement);

    Keys keys_;
    Verifier verifier_;
};

/// What the frame itself shows of trouble on the line.
std::optional<Remark> findDamage(const Frame& frame);

}  // namespace marktbote::telegram
