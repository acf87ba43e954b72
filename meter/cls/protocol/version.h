// A version by Semantic Versioning 2.0.0.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace marktbote::cls {

class Version {
public:
    /// Throws BadInput.
    explicit Version(std::string text);
    static Version ofThisProgram();

    const std::string& text() const { return text_; }
    /// By precedence: 1.0.0-rc.1 comes before 1.0.0, and what follows a "+" does not count.
    bool isAbove(const Version& other) const;

private:
    std::string text_;
    std::array<std::uint64_t, 3> numbers_{};
    std::vector<std::string> preRelease_;
};

}  // namespace marktbote::cls
