#include "tests/fuzz/checks.h"

#include <fmt/core.h>

#include <optional>

#include "base/error.h"
#include "base/text.h"

namespace marktbote::fuzz {

void ensure(bool holds, std::string_view promise) {
    if (!holds) {
        fmt::print(stderr, "BROKEN: {}\n", promise);
        std::abort();
    }
}

void ensureWithoutRefusal(const std::function<bool()>& holds, std::string_view promise) {
    try {
        ensure(holds(), promise);
    } catch (const Error& refusal) {
        ensure(false, fmt::format("{} ({})", promise, refusal.what()));
    }
}

void ensureUtf8(std::string_view text, std::string_view what) {
    ensure(toUtf8(text) == text, fmt::format("{} is UTF-8 without NUL", what));
}

void mayRefuse(const std::function<void()>& read) {
    try {
        read();
    } catch (const Unavailable& failure) {
        ensure(false, fmt::format("no input passes for a fault of ours ({})", failure.what()));
    } catch (const Error&) {
        return;
    }
}

void ensureSameInPieces(const std::string& input, const std::function<std::string(const Bytes&)>& read) {
    std::optional<std::string> ofWhole;
    std::optional<std::string> ofPieces;
    mayRefuse([&] { ofWhole = read(Bytes(input)); });
    mayRefuse([&] { ofPieces = read(inPieces(input)); });
    ensure(ofWhole == ofPieces, "the result does not depend on where the input is cut");
}

Bytes inPieces(const std::string& input) {
    constexpr std::size_t mostPieces = 13;
    const std::size_t pieceSize = input.size() / mostPieces + 1;
    std::vector<Bytes> pieces;
    for (std::size_t start = 0; start < input.size(); start += pieceSize) {
        pieces.emplace_back(input.substr(start, pieceSize));
    }
    return Bytes::join(std::move(pieces));
}

std::string collect(const std::function<void(const Sink&)>& produce) {
    constexpr std::size_t most = 4'000'000;
    std::string all;
    produce([&](std::string_view piece) {
        all += piece;
        if (all.size() > most) {
            throw TooLarge(verbatim("more than a target keeps"));
        }
    });
    return all;
}

}  // namespace marktbote::fuzz
