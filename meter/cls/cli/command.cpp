#include "meter/cls/cli/command.h"

#include <fmt/core.h>
#include <grp.h>
#include <nlohmann/json.hpp>
#include <sys/stat.h>
#include <unistd.h>

#include "base/files.h"
#include "base/text.h"
#include "meter/cls/status.h"
#include "meter/cls/store/key_files.h"

namespace marktbote::cls {

std::string Call::file(const std::string& name) const {
    return readSmallFile(text(name) == "-" ? "/dev/stdin" : text(name));
}

Credential Call::credential(const std::string& name) const {
    if (!has(name)) {
        throw UsageError(say("cls.certificate-without-key"));
    }
    return {read(has("--cert") ? "--cert" : name, certificatesIn).front(), read(name, privateKeyIn), {}};
}

std::optional<Curve> Call::curve() const {
    try {
        return has("--curve") ? std::optional(requireName<Curve>(text("--curve"), "--curve")) : std::nullopt;
    } catch (const BadInput& failure) {
        throw UsageError(failure.phrase());
    }
}

void Call::print(const Json& document, const std::vector<std::string>& lines) const {
    if (json) {
        fmt::print("{}\n", toText(document, 2));
        return;
    }
    for (const std::string& line : lines) {
        fmt::print("{}\n", printable(line));
    }
}

void Call::report(const Phrase& done, Json document) const {
    document["detail"] = done.text(language);
    print(document, {done.text(language)});
}

void Call::reportState(const Phrase& done, const Workplace& place) const {
    report(done, describeState(*place.store.read()));
}

std::string becomeOwnerOf(const std::filesystem::path& directory) {
    const char* throughSudo = ::getuid() == 0 ? ::secure_getenv("SUDO_UID") : nullptr;
    std::string user = fmt::format("user {}", ::getuid());
    if (const auto id = parseUnsigned(throughSudo ? throughSudo : "")) {
        user = fmt::format("user {} through sudo", *id);
    }
    struct stat status{};
    if (::geteuid() == 0 && ::stat(directory.c_str(), &status) == 0 && status.st_uid != 0 &&
        (::setgroups(0, nullptr) != 0 || ::setgid(status.st_gid) != 0 || ::setuid(status.st_uid) != 0)) {
        throwSystemError(say("cls.cannot-become-owner", {{"directory", directory.string()}}));
    }
    return user;
}

Workplace::Workplace(const Call& call)
    : user(becomeOwnerOf(call.directory)),
      store(call.directory),
      events(store, nullptr),
      actions(store, events, user) {}

}  // namespace marktbote::cls
