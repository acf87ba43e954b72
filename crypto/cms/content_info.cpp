#include "crypto/cms/content_info.h"

#include <openssl/err.h>

#include "base/error.h"
#include "crypto/openssl.h"

namespace marktbote::cms {
namespace {

constexpr std::array contentTypes{NID_pkcs7_enveloped, NID_id_smime_ct_authEnvelopedData, NID_pkcs7_signed,
                                  NID_id_smime_ct_compressedData};

std::optional<ContentKind> kindWithOidAtStartOf(std::string_view bytes) {
    for (std::size_t index = 0; index < contentTypes.size(); ++index) {
        if (bytes.starts_with(encodeOid(contentTypes.at(index)))) {
            return static_cast<ContentKind>(index);
        }
    }
    return std::nullopt;
}

}  // namespace

std::optional<ContentKind> kindOf(const Bytes& bytes) {
    // No reader here: a structure that is cut short must still be recognised, to be reported as that.
    const std::string start = bytes.head(32);
    if (start.size() < 2 || start[0] != ber::sequence) {
        return std::nullopt;
    }
    const auto lengthByte = static_cast<unsigned char>(start[1]);
    const std::size_t headerSize = 2U + (lengthByte > 0x80 ? lengthByte - 0x80U : 0U);
    return kindWithOidAtStartOf(std::string_view(start).substr(std::min(headerSize, start.size())));
}

ContentKind enterContent(ber::Reader& reader) {
    reader.enter(ber::sequence);
    const auto kind = kindWithOidAtStartOf(reader.take(ber::objectIdentifier));
    if (!kind) {
        throw BadInput(say("cms.unknown-content"));
    }
    reader.enter(ber::context(0));
    reader.enter(ber::sequence);
    return *kind;
}

Bytes wrapContent(ContentKind kind, std::vector<Bytes> fields) {
    const Bytes type(encodeOid(contentTypes.at(static_cast<std::size_t>(kind))));
    const Bytes structure = ber::encode(ber::sequence, std::move(fields));
    return ber::encode(ber::sequence, {type, ber::encode(ber::context(0), {structure})});
}

std::string encodeOid(int nid) {
    return openssl::toDer(OBJ_nid2obj(nid), i2d_ASN1_OBJECT);
}

AlgorithmIdentifier AlgorithmIdentifier::read(ber::Reader& reader) {
    reader.enter(ber::sequence);
    const openssl::Owner<ASN1_OBJECT, ASN1_OBJECT_free> object(
        openssl::fromDer(reader.take(ber::objectIdentifier), d2i_ASN1_OBJECT));
    if (!object) {
        ERR_clear_error();
        throw BadInput(say("cms.damaged-algorithm"));
    }
    AlgorithmIdentifier algorithm{OBJ_obj2nid(object.get()), openssl::nameOfObject(object.get()),
                                  reader.peek() ? reader.take() : ""};
    reader.leave();
    return algorithm;
}

std::string AlgorithmIdentifier::encode() const {
    return ber::encode(ber::sequence, encodeOid(nid) + parameters);
}

}  // namespace marktbote::cms
