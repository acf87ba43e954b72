#include "market/business_keys.h"

#include "base/text.h"
#include "market/edifact_keys.h"
#include "market/payload.h"
#include "market/xml_keys.h"

namespace marktbote {

void readBusinessKeys(const Bytes& plain, const KeySink& sink) {
    const KeySink passOnIfKey = [&](BusinessKey key) {
        key.value = std::string(trim(key.value));
        if (!key.value.empty() && key.value.size() <= longestKey) {
            sink(std::move(key));
        }
    };
    const auto format = findPayloadFormat(plain);
    if (format == PayloadFormat::Edifact) {
        readEdifactKeys(plain, passOnIfKey);
    } else if (format == PayloadFormat::Xml) {
        readXmlKeys(plain, passOnIfKey);
    }
}

}  // namespace marktbote
