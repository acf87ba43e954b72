#include "config/archive_config.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "base/toml_reader.h"
#include "config/config.h"

namespace marktbote {
namespace {

constexpr std::string_view folderScheme = "file://";
constexpr std::string_view bucketScheme = "s3://";

/// Only what needs no escape in a URL, since stores and libcurl's versions differ in how they sign escapes.
bool isPlainS3Name(std::string_view name) {
    const auto isPlain = [](char c) {
        return isAlphanumeric(c) || c == '-' || c == '_' || c == '.';
    };
    return !name.empty() && name != "." && name != ".." && std::ranges::all_of(name, isPlain);
}

template <typename Read>
auto orMistakeIn(const TomlReader& toml, const std::string& key, const Read& read) {
    try {
        return read();
    } catch (const BadInput& failure) {
        toml.fail(key, say("config.unusable", {{"reason", failure.phrase()}}));
    }
}

void readS3Settings(TomlReader& toml, S3Config& s3) {
    if (const auto endpoint = toml.text("archive.endpoint")) {
        s3.endpoint = orMistakeIn(toml, "archive.endpoint", [&] { return checkedS3Endpoint(*endpoint); });
    }
    s3.region = toml.text("archive.region").value_or(s3.region);
    s3.accessKey = toml.secret("archive.access_key", archiveAccessVariable).value_or("");
    s3.secretKey = toml.secret("archive.secret_key", archiveSecretVariable).value_or("");
    s3.caFile = toml.path("archive.ca_file");
    s3.partSize = toml.size("archive.part_size").value_or(s3.partSize);
    s3.timeout = toml.duration("archive.timeout").value_or(s3.timeout);
    s3.lock = toml.choice<ObjectLock>("archive.lock");
}

Duration readArchiveDelay(TomlReader& toml, Duration usual) {
    const auto written = toml.text("archive.after");
    const bool isZero = written && parseDuration(*written) == Duration::zero();
    return isZero ? Duration::zero() : toml.duration("archive.after").value_or(usual);
}

void checkS3Settings(const TomlReader& toml, const ArchiveConfig& archive, const S3Config& s3, bool hasSecrets) {
    if (hasSecrets && (s3.accessKey.empty() || s3.secretKey.empty())) {
        toml.fail("archive.url", say("archive.needs-login", {{"variable", archiveSecretVariable}}));
    }
    if (!isPlainS3Name(s3.region)) {
        toml.fail("archive.region", say("archive.not-a-region"));
    }
    if (s3.endpoint && !isProtectedUrl(*s3.endpoint) && archive.encryptTo.empty()) {
        toml.fail("archive.endpoint", say("archive.needs-tls"));
    }
    // Amazon's bounds.
    if (s3.partSize < std::uint64_t{5} << 20U || s3.partSize > std::uint64_t{5} << 30U) {
        toml.fail("archive.part_size", say("archive.bad-part-size"));
    }
    if (s3.lock && !archive.keep) {
        toml.fail("archive.lock", say("archive.lock-needs-keep"));
    }
}

void checkArchiveFolder(const TomlReader& toml, const Config& config, const std::filesystem::path& folder) {
    for (const std::string name : {"endpoint", "region", "access_key", "access_key_file", "secret_key",
                                   "secret_key_file", "ca_file", "part_size", "timeout", "lock"}) {
        if (toml.has("archive." + name)) {
            toml.fail("archive." + name, say("archive.only-for-s3"));
        }
    }
    std::vector<std::filesystem::path> taken{config.directory};
    for (const BackendConfig* backend : config.allBackends()) {
        std::ranges::copy(backend->folders(), std::back_inserter(taken));
    }
    if (std::ranges::count(taken, folder) > 0) {
        toml.fail("archive.url", say("archive.folder-shared"));
    }
}

void checkArchiveTimes(const TomlReader& toml, const ArchiveConfig& archive, const RetentionConfig& retention) {
    if (archive.keep && *archive.keep <= archive.after) {
        toml.fail("archive.keep", say("archive.not-longer-than-after"));
    }
    if (retention.messages && *retention.messages <= archive.after) {
        toml.fail("retention.messages", say("archive.not-longer-than-after"));
    }
    if (retention.messages && archive.keep && retention.messages != archive.keep) {
        toml.fail("retention.messages", say("archive.differs-from-keep"));
    }
    if (retention.rejected && archive.keep && *retention.rejected > *archive.keep) {
        toml.fail("retention.rejected", say("archive.longer-than-keep"));
    }
}

}  // namespace

bool isArchiveUrl(std::string_view text) {
    return text.starts_with("file:") || text.starts_with("s3:");
}

ArchivePlace parseArchiveUrl(const std::string& url) {
    const std::string_view plain = std::string_view(url).substr(0, url.find_last_not_of('/') + 1);
    if (plain.starts_with(std::string(folderScheme) + "/")) {
        const std::filesystem::path folder = percentDecode(plain.substr(folderScheme.size()));
        return {url, folder.lexically_normal(), std::nullopt};
    }
    if (!plain.starts_with(bucketScheme)) {
        throw BadInput(say("archive.bad-url"));
    }
    const std::vector<std::string> names = split(plain.substr(bucketScheme.size()), '/');
    if (!std::ranges::all_of(names, isPlainS3Name)) {
        throw BadInput(say("archive.bad-s3-name"));
    }
    S3Config s3{.bucket = names.front()};
    for (std::size_t index = 1; index < names.size(); ++index) {
        s3.prefix += names[index] + "/";
    }
    return {url, {}, s3};
}

std::string checkedS3Endpoint(std::string url) {
    url.erase(url.find_last_not_of('/') + 1);
    if (!isHttpUrl(url) || url.find_first_of("?#@") != std::string::npos || std::ranges::count(url, '/') != 2) {
        throw BadInput(say("archive.bad-endpoint"));
    }
    return url;
}

std::optional<ArchiveConfig> readArchiveConfig(TomlReader& toml) {
    ArchiveConfig archive;
    if (const auto url = toml.text("archive.url")) {
        archive.place = orMistakeIn(toml, "archive.url", [&] { return parseArchiveUrl(*url); });
    }
    // Also for a folder, so that a key which it has no use for is not called unknown.
    S3Config unused;
    readS3Settings(toml, archive.place.s3 ? *archive.place.s3 : unused);
    archive.after = readArchiveDelay(toml, archive.after);
    archive.keep = toml.duration("archive.keep");
    archive.interval = toml.duration("archive.interval").value_or(archive.interval);
    archive.encryptTo = toml.paths("archive.encrypt_to");
    archive.decryptionKeys = toml.paths("archive.decryption_keys");
    archive.keyPassword = toml.secret("archive.key_password", "MARKTBOTE_ARCHIVE_KEY_PASSWORD").value_or("");
    return toml.has("archive") ? std::optional(archive) : std::nullopt;
}

void checkArchiveConfig(const TomlReader& toml, const Config& config, bool hasSecrets) {
    if (!config.archive) {
        return;
    }
    const ArchiveConfig& archive = *config.archive;
    if (archive.place.url.empty()) {
        toml.fail("archive", say("archive.needs-url"));
    }
    if (const auto& s3 = archive.place.s3) {
        checkS3Settings(toml, archive, *s3, hasSecrets);
    } else {
        checkArchiveFolder(toml, config, archive.place.folder);
    }
    checkArchiveTimes(toml, archive, config.retention);
    if (!archive.encryptTo.empty() && archive.decryptionKeys.empty()) {
        toml.fail("archive.encrypt_to", say("archive.needs-decryption-key"));
    }
}

}  // namespace marktbote
