// The OpenAPI document. Its paths, parameters and roles come from the routes themselves; the folder openapi/ has the
// words and the schemas.
#pragma once

#include "server/admin/routes.h"

namespace marktbote::admin {

Json writeOpenApi(const ApiRoutes& routes);

}  // namespace marktbote::admin
