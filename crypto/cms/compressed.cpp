#include "crypto/cms/compressed.h"

#include <openssl/obj_mac.h>

#include "base/compression.h"
#include "base/error.h"
#include "crypto/cms/content_info.h"

namespace marktbote::cms {

Bytes compress(const Bytes& content, const SpoolSpace& space) {
    Spool deflated(space);
    // The MIC covers these bytes, and a partner may answer a message that is sealed anew with the MDN that it has kept.
    deflateRepeatably(content, Wrapper::Zlib, deflated.sink());
    const Bytes version(ber::encodeSmallNumber(0));
    const Bytes algorithm(AlgorithmIdentifier{.nid = NID_zlib_compression}.encode());
    const Bytes octets = ber::encode(ber::octetString, {deflated.finish()});
    const Bytes encapsulated =
        ber::encode(ber::sequence, {Bytes(encodeOid(NID_pkcs7_data)), ber::encode(ber::context(0), {octets})});
    return wrapContent(ContentKind::Compressed, {version, algorithm, encapsulated});
}

Bytes decompress(const Bytes& structure, const SpoolSpace& space) {
    ber::Reader reader(structure, space.nesting.ber);
    enterContent(reader);
    reader.take(ber::integer);
    const auto algorithm = AlgorithmIdentifier::read(reader);
    if (algorithm.nid != NID_zlib_compression) {
        throw BadInput(say("cms.unknown-compression", {{"algorithm", algorithm.name}}));
    }
    reader.enter(ber::sequence);
    reader.take(ber::objectIdentifier);
    reader.enter(ber::context(0));
    const Bytes deflated = reader.takeOctets(ber::octetString, space);
    reader.leaveAll();

    Spool inflated(space);
    std::uint64_t size = 0;
    inflateTo(deflated, Wrapper::Zlib, [&](std::string_view piece) {
        size += piece.size();
        space.checkInflatedSize(size);
        inflated.write(piece);
    });
    return inflated.finish();
}

}  // namespace marktbote::cms
