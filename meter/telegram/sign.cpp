#include "meter/telegram/sign.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/text.h"

namespace marktbote::telegram {
namespace {

/// Empty if there is none.
Phrase findObstacle(const Frame& frame) {
    // Whoever has edited a value to make a test telegram has left the old block check character behind.
    if (const auto damage = findDamage(frame); damage && damage->code != "block-check") {
        return damage->explanation;
    }
    if (findLine(frame.text, signatureBlockStart)) {
        return say("telegram.signed-already");
    }
    const auto end = findLine(frame.text, "!");
    if (!end || trim(std::string_view(frame.text).substr(*end)) != "!" || !hasDataLine(frame.text)) {
        return say("telegram.nothing-to-sign");
    }
    if (replaceAll(frame.text, "\r\n", "").find_first_of("\r\n") != std::string::npos) {
        return say("telegram.line-ends-before-signing");
    }
    return {};
}

std::string signText(std::string_view text, const PrivateKey& key) {
    const std::string_view data = text.substr(0, findLine(text, "!").value());
    const std::string numbers = toUpper(toHex(signData(data, key)));
    return fmt::format("{}{}0;{};{})\r\n!\r\n", data, signatureBlockStart, numbers.substr(0, 2 * numberSize),
                       numbers.substr(2 * numberSize));
}

}  // namespace

SignedCapture signCapture(const Bytes& capture, const PrivateKey& key) {
    // Refuses a key on another curve.
    Point::of(key.handle());
    SignedCapture result;
    std::vector<Bytes> pieces;
    std::uint64_t copied = 0;
    forEachFrame(capture, [&](const Frame& frame) {
        const std::size_t number = ++result.telegrams;
        if (const Phrase obstacle = findObstacle(frame); !obstacle.empty()) {
            throw BadInput(say("telegram.cannot-sign", {{"number", number}, {"reason", obstacle}}));
        }
        if (frame.check == BlockCheck::Wrong) {
            result.warnings.push_back({"block-check", say("telegram.mended-block-check", {{"number", number}})});
        }
        // Its STX is copied even where the telegram before has taken that for its block check character.
        copied = std::min(copied, frame.offset - 1);
        pieces.push_back(capture.slice(copied, frame.offset - copied));
        pieces.emplace_back(closeFrame(signText(frame.text, key), frame.parity));
        copied = frame.end;
    });
    if (result.telegrams == 0) {
        throw BadInput(say("telegram.none"));
    }
    pieces.push_back(capture.slice(copied));
    result.bytes = Bytes::join(std::move(pieces));
    return result;
}

}  // namespace marktbote::telegram
