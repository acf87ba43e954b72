#include "connectors/s3/bucket.h"

#include <fmt/core.h>

#include "base/text.h"

namespace marktbote::s3 {
namespace {

mime::Headers lockHeaders(ObjectLock lock, Time until) {
    return {{"x-amz-object-lock-mode", lock == ObjectLock::Compliance ? "COMPLIANCE" : "GOVERNANCE"},
            {"x-amz-object-lock-retain-until-date", formatTime(until)}};
}

std::string describePart(std::uint64_t number, const std::string& tag) {
    const std::string escaped = replaceAll(replaceAll(tag, "&", "&amp;"), "<", "&lt;");
    return fmt::format("<Part><PartNumber>{}</PartNumber><ETag>{}</ETag></Part>", number, escaped);
}

/// One field of each entry that a list has for exactly this key.
std::vector<std::string> fieldsOfKey(Reply list, const std::string& key, const std::string& field) {
    std::vector<std::string> values;
    for (Reply::Item& item : list.items) {
        if (item.fields["Key"] == key) {
            values.push_back(item.fields[field]);
        }
    }
    return values;
}

}  // namespace

Bucket::Bucket(const S3Config& config, std::optional<ProxyConfig> proxy, const SpoolSpace& space,
               std::function<bool()> abandoned)
    : config_(config), requests_(config, std::move(proxy), space, std::move(abandoned)) {}

void Bucket::put(const std::string& name, const Bytes& content, std::optional<Time> lockedUntil) {
    const std::string key = config_.prefix + name;
    const mime::Headers headers =
        lockedUntil && config_.lock ? lockHeaders(*config_.lock, *lockedUntil) : mime::Headers{};
    if (content.size() > config_.partSize) {
        putInParts(key, content, headers);
    } else {
        requests_.send({.method = "PUT", .key = key, .headers = headers, .body = content});
    }
    if (lockedUntil) {
        requireLock(key, *lockedUntil);
    }
}

void Bucket::putInParts(const std::string& key, const Bytes& content, const mime::Headers& headers) {
    constexpr std::uint64_t mostParts = 10'000;
    const std::uint64_t partSize = std::max(config_.partSize, content.size() / mostParts + 1);
    const Answer begun = requests_.send({.method = "POST",
                                         .key = key,
                                         .query = {{"uploads", ""}},
                                         .headers = headers,
                                         .answerRoot = "InitiateMultipartUploadResult"});
    const std::string upload = begun.reply.text("UploadId");
    std::string parts;
    for (std::uint64_t number = 1; (number - 1) * partSize < content.size(); ++number) {
        const Answer stored = requests_.send({.method = "PUT",
                                              .key = key,
                                              .query = {{"partNumber", std::to_string(number)}, {"uploadId", upload}},
                                              .body = content.slice((number - 1) * partSize, partSize)});
        parts += describePart(number, stored.response.headers.find("ETag").value_or(""));
    }
    // It may take minutes. If its answer was lost and it has worked, the upload is unknown at the next try.
    requests_.send({.method = "POST",
                    .key = key,
                    .query = {{"uploadId", upload}},
                    .body = Bytes("<CompleteMultipartUpload>" + parts + "</CompleteMultipartUpload>"),
                    .answerRoot = "CompleteMultipartUploadResult",
                    .expectedErrors = {"NoSuchUpload"},
                    .timeout = std::max<Duration>(config_.timeout, std::chrono::minutes(10))});
}

/// Some stores pass over the headers of a lock in silence.
void Bucket::requireLock(const std::string& key, Time until) {
    const Answer answer = requests_.send({.method = "GET",
                                          .key = key,
                                          .query = {{"retention", ""}},
                                          .expectedErrors = {"NoSuchObjectLockConfiguration", "NotImplemented"}});
    const auto end = parseTime(Reply::read(answer.response.body).text("RetainUntilDate"));
    if (!end || *end < until) {
        throw Unavailable(say("s3.not-locked", {{"key", key}}));
    }
}

std::optional<Bytes> Bucket::get(const std::string& name, std::optional<ByteRange> range) {
    Request request{.method = "GET", .key = config_.prefix + name, .expectedErrors = {"NoSuchKey", "InvalidRange"}};
    if (range) {
        request.headers.add("Range", fmt::format("bytes={}-{}", range->start, range->start + range->length - 1));
    }
    const Answer answer = requests_.send(request);
    if (!answer.errorCode.empty()) {
        return answer.errorCode == "NoSuchKey" ? std::nullopt : std::optional(Bytes());
    }
    const Bytes& body = answer.response.body;
    return range && answer.response.status != 206 ? body.slice(range->start, range->length) : body;
}

std::vector<std::string> Bucket::list(const std::string& start, const std::string& after, std::size_t limit) {
    constexpr std::size_t largestPage = 1000;
    Request request{.method = "GET",
                    .query = {{"list-type", "2"}, {"prefix", config_.prefix + start}},
                    .answerRoot = "ListBucketResult"};
    if (!after.empty()) {
        request.query["start-after"] = config_.prefix + after;
    }
    std::vector<std::string> names;
    // A page may be short, or even empty, and still not be the last.
    while (names.size() < limit) {
        request.query["max-keys"] = std::to_string(std::min(largestPage, limit - names.size()));
        Reply page = requests_.send(request).reply;
        for (Reply::Item& item : page.items) {
            if (item.name == "Contents" && item.fields["Key"].starts_with(config_.prefix)) {
                names.push_back(item.fields["Key"].substr(config_.prefix.size()));
            }
        }
        if (page.text("IsTruncated") != "true") {
            break;
        }
        const std::string token = page.text("NextContinuationToken");
        if (std::exchange(request.query["continuation-token"], token) == token || token.empty()) {
            throw Unavailable(say("s3.list-goes-nowhere"));
        }
    }
    return names;
}

void Bucket::abortUploads(const std::string& key) {
    const Answer uploads = requests_.send(
        {.method = "GET", .query = {{"prefix", key}, {"uploads", ""}}, .answerRoot = "ListMultipartUploadsResult"});
    for (const std::string& upload : fieldsOfKey(uploads.reply, key, "UploadId")) {
        requests_.send(
            {.method = "DELETE", .key = key, .query = {{"uploadId", upload}}, .expectedErrors = {"NoSuchUpload"}});
    }
}

void Bucket::remove(const std::string& name) {
    const std::string key = config_.prefix + name;
    abortUploads(key);
    // Where a bucket keeps versions, a plain DELETE only hides the object. We make at most one for each try of a put.
    const Answer versions = requests_.send({.method = "GET",
                                            .query = {{"prefix", key}, {"versions", ""}},
                                            .answerRoot = "ListVersionsResult",
                                            .expectedErrors = {"NotImplemented"}});
    Request deletion{.method = "DELETE", .key = key, .expectedErrors = {"NoSuchKey", "NoSuchVersion"}};
    if (!versions.errorCode.empty()) {
        requests_.send(deletion);
    }
    for (const std::string& version : fieldsOfKey(versions.reply, key, "VersionId")) {
        deletion.query["versionId"] = version;
        requests_.send(deletion);
    }
}

}  // namespace marktbote::s3
