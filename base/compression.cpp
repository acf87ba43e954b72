#include "base/compression.h"

#include <isa-l/igzip_lib.h>
#include <libdeflate.h>

#define ZLIB_CONST
#include <zlib.h>

#include <array>
#include <stdexcept>

#include "base/error.h"

namespace marktbote {
namespace {

constexpr std::uint64_t largestAtOnce = std::uint64_t{512} * 1024;

using StreamOwner = std::unique_ptr<z_stream, int (*)(z_stream*)>;

int windowBits(Wrapper wrapper) {
    constexpr int gzipFlag = 16;
    return wrapper == Wrapper::Gzip ? MAX_WBITS + gzipFlag : MAX_WBITS;
}

void feed(z_stream& stream, std::string_view input) {
    stream.next_in = reinterpret_cast<const Bytef*>(input.data());
    stream.avail_in = static_cast<uInt>(input.size());
}

/// Calls zlib until it has no more output for the input that it was fed. Returns its last status.
int drain(z_stream& stream, int (*step)(z_stream*, int), int flush, const Sink& sink) {
    std::array<char, 16384> output{};
    int status = Z_OK;
    do {
        stream.next_out = reinterpret_cast<Bytef*>(output.data());
        stream.avail_out = output.size();
        status = step(&stream, flush);
        sink({output.data(), output.size() - stream.avail_out});
    } while (status == Z_OK && stream.avail_out == 0);
    return status;
}

[[noreturn]] void throwOutOfMemory(std::string_view library) {
    throw Unavailable(say("base.out-of-memory", {{"library", library}}));
}

/// By libdeflate, which cannot stream. Empty if the result would be larger than `largest`.
std::string deflateAtOnce(std::string_view plain, Wrapper wrapper, std::size_t largest) {
    constexpr int fastestLevel = 1;
    const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> compressor(
        libdeflate_alloc_compressor(fastestLevel), libdeflate_free_compressor);
    if (!compressor) {
        throwOutOfMemory("libdeflate");
    }
    const auto compress = wrapper == Wrapper::Gzip ? libdeflate_gzip_compress : libdeflate_zlib_compress;
    std::string deflated(largest, '\0');
    deflated.resize(compress(compressor.get(), plain.data(), plain.size(), deflated.data(), largest));
    return deflated;
}

struct StreamLevel {
    std::uint32_t number;
    std::uint32_t memory;
};
constexpr StreamLevel fastestStream{1, ISAL_DEF_LVL1_DEFAULT};
constexpr StreamLevel smallestStream{3, ISAL_DEF_LVL3_DEFAULT};

/// By ISA-L, which is five to ten times as fast as zlib.
void deflateStream(const Bytes& plain, Wrapper wrapper, StreamLevel level, const Sink& sink) {
    const auto stream = std::make_unique<isal_zstream>();
    std::vector<std::uint8_t> memory(level.memory);
    isal_deflate_init(stream.get());
    stream->level = level.number;
    stream->level_buf = memory.data();
    stream->level_buf_size = level.memory;
    stream->gzip_flag = wrapper == Wrapper::Gzip ? IGZIP_GZIP : IGZIP_ZLIB;
    std::string output(std::size_t{64} * 1024, '\0');
    const auto step = [&] {
        stream->next_out = reinterpret_cast<std::uint8_t*>(output.data());
        stream->avail_out = static_cast<std::uint32_t>(output.size());
        if (isal_deflate(stream.get()) != COMP_OK) {
            throw std::logic_error("ISA-L has refused its settings");
        }
        sink({output.data(), output.size() - stream->avail_out});
    };
    plain.streamTo([&](std::string_view piece) {
        // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): ISA-L only reads it
        stream->next_in = reinterpret_cast<std::uint8_t*>(const_cast<char*>(piece.data()));
        stream->avail_in = static_cast<std::uint32_t>(piece.size());
        while (stream->avail_in > 0) {
            step();
        }
    });
    stream->end_of_stream = 1;
    while (stream->internal_state.state != ZSTATE_END) {
        step();
    }
}

}  // namespace

void deflateTo(const Bytes& plain, Wrapper wrapper, const Sink& sink) {
    if (plain.size() > largestAtOnce) {
        deflateStream(plain, wrapper, smallestStream, sink);
    } else {
        sink(deflateAtOnce(plain.text(), wrapper, libdeflate_gzip_compress_bound(nullptr, plain.size())));
    }
}

Bytes gzipOf(const Bytes& plain, const SpoolSpace& space) {
    Spool packed(space);
    deflateTo(plain, Wrapper::Gzip, packed.sink());
    return packed.finish();
}

void deflateRepeatably(const Bytes& plain, Wrapper wrapper, const Sink& sink) {
    constexpr int memoryLevel = 8;
    z_stream stream{};
    if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, windowBits(wrapper), memoryLevel,
                     Z_DEFAULT_STRATEGY) != Z_OK) {
        throwOutOfMemory("zlib");
    }
    const StreamOwner owner(&stream, deflateEnd);
    plain.streamTo([&](std::string_view piece) {
        feed(stream, piece);
        drain(stream, deflate, Z_NO_FLUSH, sink);
    });
    drain(stream, deflate, Z_FINISH, sink);
}

std::optional<std::string> deflateQuickly(const Bytes& plain, std::size_t largest) {
    std::string deflated;
    if (plain.size() > largestAtOnce) {
        deflateStream(plain, Wrapper::Zlib, fastestStream, [&](std::string_view piece) { deflated += piece; });
    } else {
        deflated = deflateAtOnce(plain.text(), Wrapper::Zlib, largest);
    }
    return deflated.empty() || deflated.size() > largest ? std::nullopt : std::optional(std::move(deflated));
}

std::optional<std::string_view> inflateQuickly(std::string_view deflated, std::span<char> room) {
    const std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> decompressor(
        libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
    std::size_t size = 0;
    if (!decompressor || libdeflate_zlib_decompress(decompressor.get(), deflated.data(), deflated.size(), room.data(),
                                                    room.size(), &size) != LIBDEFLATE_SUCCESS) {
        return std::nullopt;
    }
    return std::string_view(room.data(), size);
}

std::optional<RawDeflated> deflateForZip(const Bytes& plain, const SpoolSpace& space) {
    const Bytes start = plain.slice(0, largestAtOnce);
    auto deflatedStart = deflateQuickly(start, start.size() / 10 * 9);
    if (!deflatedStart) {
        return std::nullopt;
    }
    Bytes wrapped(std::move(*deflatedStart));
    if (start.size() < plain.size()) {
        Spool spool(space);
        deflateTo(plain, Wrapper::Zlib, spool.sink());
        wrapped = spool.finish();
    }
    std::uint32_t crc = 0;
    plain.streamTo([&](std::string_view piece) { crc = libdeflate_crc32(crc, piece.data(), piece.size()); });
    constexpr std::uint64_t zlibHeader = 2;
    constexpr std::uint64_t zlibTrailer = 4;
    return RawDeflated{wrapped.slice(zlibHeader, wrapped.size() - zlibHeader - zlibTrailer), plain.size(), crc};
}

void inflateTo(const Bytes& compressed, Wrapper wrapper, const Sink& sink) {
    const std::string_view format = wrapper == Wrapper::Gzip ? "gzip" : "zlib";
    z_stream stream{};
    if (inflateInit2(&stream, windowBits(wrapper)) != Z_OK) {
        throwOutOfMemory("zlib");
    }
    const StreamOwner owner(&stream, inflateEnd);
    bool ended = false;
    compressed.streamTo([&](std::string_view piece) {
        feed(stream, piece);
        while (stream.avail_in > 0) {
            if (ended && *stream.next_in == 0) {
                // Padding to a block size, which gzip(1) passes over too.
                ++stream.next_in;
                --stream.avail_in;
                continue;
            }
            if (ended && (wrapper != Wrapper::Gzip || inflateReset(&stream) != Z_OK)) {
                throw BadInput(say("base.bytes-after-compressed", {{"format", format}}));
            }
            const int status = drain(stream, inflate, Z_NO_FLUSH, sink);
            ended = status == Z_STREAM_END;
            if (!ended && status != Z_OK && status != Z_BUF_ERROR) {
                const Phrase reason = stream.msg ? verbatim(stream.msg) : say("base.bad-stream");
                throw BadInput(say("base.compressed-damaged", {{"format", format}, {"reason", reason}}));
            }
        }
    });
    if (!ended) {
        throw BadInput(say("base.compressed-cut-short", {{"format", format}}));
    }
}

bool isGzip(const Bytes& bytes) {
    return bytes.head(3) == "\x1f\x8b\x08";
}

}  // namespace marktbote
