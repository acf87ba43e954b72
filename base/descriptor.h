// The owner of a file descriptor.
#pragma once

#include <filesystem>
#include <string_view>
#include <utility>

namespace marktbote {

class Descriptor {
public:
    Descriptor() = default;
    explicit Descriptor(int number) : number_(number) {}
    Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
    Descriptor& operator=(Descriptor&& other) noexcept;
    ~Descriptor();

    /// open(2) with O_CLOEXEC. Throws Unavailable.
    static Descriptor open(const std::filesystem::path& path, int flags, unsigned mode = 0);

    int number() const { return number_; }
    bool isOpen() const { return number_ >= 0; }
    /// For a library that closes it itself.
    int release() { return std::exchange(number_, -1); }

    void writeAll(std::string_view data) const;
    /// A second descriptor for the same file or socket.
    Descriptor duplicate() const;
    void sync() const;

    /// An exclusive flock(2), held until the last copy of the descriptor closes. False if another holds it.
    bool tryLock() const;

private:
    int number_ = -1;
};

}  // namespace marktbote
