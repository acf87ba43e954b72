#include "server/console/console.h"

#include <filesystem>
#include <map>

namespace marktbote::console {
namespace {

constexpr std::string_view root = "/console/";

/// Nothing from another host, no inline script, and no way to turn text into markup.
constexpr const char* contentPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

}  // namespace

std::optional<http::Response> serve(const http::Request& request) {
    if (request.path == "/" || request.path + "/" == root) {
        // Relative, so that it also holds behind a proxy that adds a prefix.
        return http::Response{302, {{"Location", "console/"}}, {}};
    }
    if (!request.path.starts_with(root)) {
        return std::nullopt;
    }
    const std::map<std::string_view, std::string_view> files{
#include "console_files.inc"
    };
    const std::map<std::string, std::string> types{
        {".html", "text/html"}, {".js", "text/javascript"}, {".css", "text/css"}, {".svg", "image/svg+xml"}};
    const std::string name = request.path == root ? "index.html" : request.path.substr(root.size());
    if (!files.contains(name) || (request.method != "GET" && request.method != "HEAD")) {
        return http::textResponse(404, "the console has no such file");
    }
    return http::Response{200,
                          {{"Content-Type", types.at(std::filesystem::path(name).extension()) + "; charset=utf-8"},
                           {"Content-Security-Policy", contentPolicy},
                           {"X-Content-Type-Options", "nosniff"},
                           {"Referrer-Policy", "no-referrer"},
                           {"Cache-Control", "no-cache"}},
                          Bytes(std::string(files.at(name)))};
}

}  // namespace marktbote::console
