// A container as it lies in somebody's file.
#pragma once

#include "crypto/mime/entity.h"

namespace marktbote::cli {

/// A MIME entity or mail, a captured HTTP request or response, or a bare CMS structure as DER, base64 or PEM.
mime::Entity readContainerFile(const std::filesystem::path& path, const SpoolSpace& space);

}  // namespace marktbote::cli
