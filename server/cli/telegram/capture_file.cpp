#include "server/cli/telegram/capture_file.h"

#include "base/compression.h"
#include "base/error.h"
#include "base/files.h"
#include "base/text.h"

namespace marktbote::cli {

Bytes readCaptureFile(const std::filesystem::path& file, const SpoolSpace& space) {
    Bytes capture = openFile(file == "-" ? "/dev/stdin" : file, space);
    if (isGzip(capture)) {
        Spool unpacked(space);
        inflateTo(capture, Wrapper::Gzip, unpacked.sink());
        capture = unpacked.finish();
    }
    // Its plain members would be found, and its packed ones passed over.
    if (capture.slice(257, 5).text() == "ustar" || capture.head(4) == "PK\3\4") {
        throw BadInput(say("telegram.packed"));
    }
    const std::string head = capture.head(256);
    const bool hasMark = head.starts_with("\xFF\xFE") || head.starts_with("\xFE\xFF");
    if (looksLikeUtf16(head) || (hasMark && head.find('\0') != std::string::npos)) {
        space.checkPayloadSize(capture.size());
        return Bytes(decodeTextFile(capture.text()));
    }
    return head.starts_with("\xEF\xBB\xBF") ? capture.slice(3) : capture;
}

}  // namespace marktbote::cli
