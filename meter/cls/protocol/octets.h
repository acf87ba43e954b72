// Numbers on the wire, with the most significant byte first.
#pragma once

#include <cstdint>
#include <string>

namespace marktbote::cls {

/// The caller has seen that the bytes are there.
inline std::uint64_t numberAt(std::string_view bytes, std::size_t offset, std::size_t width) {
    std::uint64_t number = 0;
    for (const char byte : bytes.substr(offset, width)) {
        number = number << 8U | static_cast<unsigned char>(byte);
    }
    return number;
}

inline std::string twoBytesOf(std::size_t number) {
    return {static_cast<char>(number >> 8U), static_cast<char>(number)};
}

}  // namespace marktbote::cls
