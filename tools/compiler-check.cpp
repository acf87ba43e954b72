// Exits with 0 unless the compiler has a fault that would crash the gateway.
//
// Where an aggregate lies inside another with an optional member left out, and a later initialiser throws, g++ 12
// those members twice. The gateway builds such values everywhere, and partners' input decides what throws.

#include <optional>

namespace {

int alive = 0;

struct Counted {
    Counted() { ++alive; }
    Counted(const Counted& /*other*/) { ++alive; }
    ~Counted() { --alive; }
};

struct Inner {
    Counted given;
    std::optional<Counted> leftOut;
};

struct Outer {
    Inner inner;
    Counted last;
};

Counted fail() {
    throw 1;
}

}  // namespace

int main() {
    try {
        const Counted one;
        const Outer outer{.inner = {.given = one}, .last = fail()};
    } catch (int) {
        return alive == 0 ? 0 : 1;
    }
    return 1;
}
