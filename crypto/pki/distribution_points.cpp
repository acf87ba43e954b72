#include "crypto/pki/distribution_points.h"

#include <openssl/x509v3.h>

#include "base/text.h"
#include "crypto/openssl.h"
#include "crypto/pki/certificate.h"

namespace marktbote {

using namespace openssl;

void addPointNames(const DIST_POINT_NAME* point, std::vector<std::string>& names) {
    constexpr int fullName = 0;
    const GENERAL_NAMES* all = point && point->type == fullName ? point->name.fullname : nullptr;
    for (int index = 0; index < sk_GENERAL_NAME_num(all); ++index) {
        const GENERAL_NAME* name = sk_GENERAL_NAME_value(all, index);
        if (name->type == GEN_URI) {
            names.push_back(printable(trim(viewOf(name->d.uniformResourceIdentifier))));
        } else if (name->type == GEN_DIRNAME) {
            names.push_back("name:" + printable(describeName(name->d.directoryName)));
        }
    }
}

std::vector<std::string> takePointNames(void* decoded) {
    const Owner<CRL_DIST_POINTS, CRL_DIST_POINTS_free> points(static_cast<CRL_DIST_POINTS*>(decoded));
    std::vector<std::string> names;
    for (int index = 0; index < sk_DIST_POINT_num(points.get()); ++index) {
        addPointNames(sk_DIST_POINT_value(points.get(), index)->distpoint, names);
    }
    return names;
}

}  // namespace marktbote
