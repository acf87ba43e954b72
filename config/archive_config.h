// The settings of [archive]: where the bytes of old messages go, and for how long.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"
#include "base/enum_names.h"

namespace marktbote {

class TomlReader;
struct Config;

/// The modes of S3 Object Lock.
enum class ObjectLock { Governance, Compliance };
constexpr auto namesOf(ObjectLock /*tag*/) {
    return words("governance", "compliance");
}

struct S3Config {
    std::string bucket;
    /// Empty, or with a slash at its end.
    std::string prefix;
    /// None means Amazon's.
    std::optional<std::string> endpoint;
    std::string region = "us-east-1";
    std::string accessKey;
    std::string secretKey;
    std::optional<std::filesystem::path> caFile;
    /// A larger object is sent in parts of this size.
    std::uint64_t partSize = std::uint64_t{64} << 20U;
    Duration timeout = std::chrono::seconds(30);
    std::optional<ObjectLock> lock;
};

/// A folder, or else a bucket.
struct ArchivePlace {
    std::string url;
    std::filesystem::path folder;
    std::optional<S3Config> s3;
};

struct ArchiveConfig {
    ArchivePlace place;
    Duration after = std::chrono::days(30);
    /// None means for ever.
    std::optional<Duration> keep;
    Duration interval = std::chrono::minutes(10);
    std::vector<std::filesystem::path> encryptTo;
    std::vector<std::filesystem::path> decryptionKeys;
    std::string keyPassword;
};

constexpr const char* archiveAccessVariable = "MARKTBOTE_ARCHIVE_ACCESS_KEY";
constexpr const char* archiveSecretVariable = "MARKTBOTE_ARCHIVE_SECRET_KEY";

/// Whether it starts as one, be it right or not.
bool isArchiveUrl(std::string_view text);
/// Throws BadInput.
ArchivePlace parseArchiveUrl(const std::string& url);
/// Returns it without a slash at its end. Throws BadInput.
std::string checkedS3Endpoint(std::string url);

std::optional<ArchiveConfig> readArchiveConfig(TomlReader& toml);
/// For settings that are missing, or that contradict each other.
void checkArchiveConfig(const TomlReader& toml, const Config& config, bool hasSecrets);

}  // namespace marktbote
