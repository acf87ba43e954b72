#include "base/compression.h"

#include <libdeflate.h>

#define ZLIB_CONST
#include <zlib.h>

#include <array>

#include "base/error.h"

namespace marktbote {
namespace {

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

}  // namespace

void deflateTo(const Bytes& plain, Wrapper wrapper, const Sink& sink) {
    constexpr int memoryLevel = 8;
    z_stream stream{};
    if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, windowBits(wrapper), memoryLevel,
                     Z_DEFAULT_STRATEGY) != Z_OK) {
        throw Unavailable(say("base.out-of-memory", {{"library", "zlib"}}));
    }
    const StreamOwner owner(&stream, deflateEnd);
    plain.streamTo([&](std::string_view piece) {
        feed(stream, piece);
        drain(stream, deflate, Z_NO_FLUSH, sink);
    });
    drain(stream, deflate, Z_FINISH, sink);
}

std::optional<std::string> deflateQuickly(std::string_view plain, std::size_t largest) {
    constexpr int fastestLevel = 1;
    const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> compressor(
        libdeflate_alloc_compressor(fastestLevel), libdeflate_free_compressor);
    if (!compressor) {
        throw Unavailable(say("base.out-of-memory", {{"library", "libdeflate"}}));
    }
    std::string deflated(largest, '\0');
    deflated.resize(libdeflate_zlib_compress(compressor.get(), plain.data(), plain.size(), deflated.data(), largest));
    return deflated.empty() ? std::nullopt : std::optional(std::move(deflated));
}

std::optional<RawDeflated> deflateForZip(const Bytes& plain, const SpoolSpace& space) {
    const std::string start = plain.head(std::size_t{256} * 1024);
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
        throw Unavailable(say("base.out-of-memory", {{"library", "zlib"}}));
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
