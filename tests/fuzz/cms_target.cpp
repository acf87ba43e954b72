// BER, and the CMS structures in it: envelopes, signatures and compressed data.
#include "crypto/cms/ber.h"
#include "crypto/cms/compressed.h"
#include "crypto/cms/encrypt.h"
#include "crypto/cms/envelope.h"
#include "crypto/cms/sign.h"
#include "crypto/cms/signature.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

std::string walkBer(const Bytes& input) {
    ber::Reader reader(input);
    std::string seen;
    std::size_t depth = 0;
    for (auto tag = reader.peek(); tag || depth > 0; tag = reader.peek()) {
        if (!tag) {
            reader.leave();
            --depth;
        } else if ((*tag | ber::constructedBit) == (ber::octetString | ber::constructedBit)) {
            seen += collect([&](const Sink& sink) { reader.streamOctets(ber::octetString, sink); });
        } else if (*tag == ber::sequence || *tag == ber::context(0)) {
            reader.enter(*tag);
            ++depth;
        } else {
            seen += reader.take();
        }
    }
    return seen;
}

void fuzzBer(const std::string& input) {
    cms::kindOf(Bytes(input));
    ensureSameInPieces(input, walkBer);
}

void fuzzEnvelope(const Fixture& fixture, const std::string& input) {
    const cms::Envelope envelope(inPieces(input), fixture.space);
    for (const cms::Recipient& recipient : envelope.recipients()) {
        recipient.describe();
        recipient.algorithms();
        if (recipient.names(fixture.ours.certificate)) {
            const std::string plain = envelope.decrypt(recipient, fixture.ours, fixture.space).text();
            ensure(envelope.tagLength() == 0 || plain == sampleInterchange, "a tag lets no changed content through");
        }
    }
}

void fuzzSignature(const Fixture& fixture, const std::string& input) {
    const cms::Signature signature = cms::Signature::read(inPieces(input), fixture.space);
    for (const cms::Signer& signer : signature.signers) {
        signer.describe();
        signer.algorithms();
        if (signer.digest() && signer.names(fixture.theirs.certificate)) {
            ensure(!signer.verify(fixture.theirs.certificate, Bytes("other")), "a signature fits no other content");
        }
    }
}

void fuzzCompressedData(const Fixture& fixture, const std::string& input) {
    ensureSameInPieces(input, [&](const Bytes& structure) { return cms::decompress(structure, fixture.space).text(); });
}

}  // namespace

Parsers cmsParsers(const Fixture& fixture) {
    using namespace std::string_literals;
    const Bytes content(sampleInterchange);
    const auto encrypted = [&](const Algorithms& algorithms) {
        return cms::encrypt(content, fixture.ours.certificate, algorithms, fixture.space).text();
    };
    const std::string compressed = cms::compress(content, fixture.space).text();
    return {{fuzzBer, {compressed, "\x30\x80\x24\x80\x04\x01x\x04\x81\x01y\0\0\x31\x80\x02\x01\x05\0\0\0\0"s}},
            {std::bind_front(fuzzEnvelope, fixture),
             {encrypted({}), encrypted({.keyTransport = KeyTransport::RsaPkcs1, .cipher = Cipher::Aes256Cbc})}},
            {std::bind_front(fuzzSignature, fixture),
             {cms::sign(content, fixture.theirs, {}, fixture.now),
              cms::sign(content, fixture.theirs, {.signature = SignatureScheme::RsaPkcs1}, fixture.now)}},
            {std::bind_front(fuzzCompressedData, fixture), {compressed}}};
}

}  // namespace marktbote::fuzz
