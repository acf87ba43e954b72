#include "server/cli/archive/named_archive.h"

#include "base/text.h"
#include "base/toml_reader.h"
#include "server/cli/admin_client.h"
#include "server/cli/trust/key_files.h"

namespace marktbote::cli {
namespace {

void readBucketOptions(const Invocation& invocation, S3Config& s3) {
    if (const auto endpoint = invocation.find("--endpoint")) {
        s3.endpoint = Invocation::asUsage([&] { return checkedS3Endpoint(*endpoint); });
    }
    s3.region = invocation.find("--region").value_or(s3.region);
    s3.caFile = invocation.archive.value().caFile;
    s3.accessKey = invocation.find("--access-key").value_or(environmentValue(archiveAccessVariable).value_or(""));
    const auto file = invocation.find("--secret-key-file");
    s3.secretKey = trim(file ? readSecretFile(*file) : environmentValue(archiveSecretVariable).value_or(""));
    if (s3.accessKey.empty() || s3.secretKey.empty()) {
        throw UsageError(
            say("archive.give-login", {{"access", archiveAccessVariable}, {"secret", archiveSecretVariable}}));
    }
}

}  // namespace

std::vector<Option> withArchiveOptions(std::vector<Option> options) {
    using enum Option::Kind;
    options.insert(options.end(),
                   {{"--endpoint", Optional, "For s3://: the store's URL (default: Amazon's)"},
                    {"--region", Optional, "For s3:// (default: us-east-1)"},
                    {"--access-key", Optional, "For s3:// (or MARKTBOTE_ARCHIVE_ACCESS_KEY)"},
                    {"--secret-key-file", Optional, "For s3:// (or the key in MARKTBOTE_ARCHIVE_SECRET_KEY)"},
                    {"--key", Any, "With no gateway: a private key of an encrypted archive, as PEM, DER or PKCS#12"},
                    passwordOption()});
    return options;
}

std::unique_ptr<archive::Archive> openNamedArchive(const Invocation& invocation) {
    if (!invocation.archive) {
        for (const Option& option : withArchiveOptions({})) {
            if (invocation.has(option.name)) {
                throw UsageError(say("archive.option-needs-url", {{"option", option.name}}));
            }
        }
        return nullptr;
    }
    ArchiveConfig config{.place = Invocation::asUsage([&] { return parseArchiveUrl(invocation.archive->url); }),
                         .keyPassword = readPassword(invocation)};
    if (config.place.s3) {
        readBucketOptions(invocation, *config.place.s3);
    }
    std::ranges::copy(invocation.all("--key"), std::back_inserter(config.decryptionKeys));
    return std::make_unique<archive::Archive>(config, std::nullopt, temporarySpoolSpace());
}

}  // namespace marktbote::cli
