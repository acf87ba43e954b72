// Where CRLs are to be had, as certificates and CRLs name it: a URL, or "name:" and a directory name.
#pragma once

#include <string>
#include <vector>

struct DIST_POINT_NAME_st;

namespace marktbote {

void addPointNames(const DIST_POINT_NAME_st* point, std::vector<std::string>& names);

/// Takes over a list of points that OpenSSL has decoded from an extension, which may be null.
std::vector<std::string> takePointNames(void* decoded);

}  // namespace marktbote
