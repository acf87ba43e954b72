// The objects under one prefix of an S3 bucket. Safe to share between threads. Failures throw Unavailable.
//
// Names are without the prefix, and need no escapes in a URL.
#pragma once

#include "connectors/s3/requests.h"

namespace marktbote::s3 {

struct ByteRange {
    std::uint64_t start;
    std::uint64_t length;
};

class Bucket {
public:
    Bucket(const S3Config& config, std::optional<ProxyConfig> proxy, const SpoolSpace& space,
           std::function<bool()> abandoned);

    /// Only reading the object back tells for certain that it is there. That it is locked has been checked.
    void put(const std::string& name, const Bytes& content, std::optional<Time> lockedUntil);
    /// Nothing if there is no such object. Of a range, it returns what lies within the object.
    std::optional<Bytes> get(const std::string& name, std::optional<ByteRange> range);
    /// In the order of their bytes. Fewer than `limit` means that there are no more.
    std::vector<std::string> list(const std::string& start, const std::string& after, std::size_t limit);
    /// With all its versions, and the parts of uploads that were never finished.
    void remove(const std::string& name);

private:
    void putInParts(const std::string& key, const Bytes& content, const mime::Headers& headers);
    void requireLock(const std::string& key, Time until);
    void abortUploads(const std::string& key);

    S3Config config_;
    Requests requests_;
};

}  // namespace marktbote::s3
