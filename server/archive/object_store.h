// The place of the archive's objects: a folder or an S3 bucket. Safe to share between threads.
//
// Names have slashes, as paths do. Failures throw Unavailable.
#pragma once

#include <memory>

#include "connectors/s3/bucket.h"

namespace marktbote::archive {

using s3::ByteRange;

class ObjectStore {
public:
    virtual ~ObjectStore() = default;

    /// An object appears whole or not at all, and no name is ever put with two contents.
    virtual void put(const std::string& name, const Bytes& content, std::optional<Time> lockedUntil) = 0;
    /// Nothing if there is no such object. Of a range, it returns what lies within the object.
    virtual std::optional<Bytes> get(const std::string& name, std::optional<ByteRange> range) = 0;
    /// The names in or below `folder`, which is empty or ends in a slash, in the order of their bytes. Fewer than
    /// `limit` means that there are no more.
    virtual std::vector<std::string> list(const std::string& folder, const std::string& after, std::size_t limit) = 0;
    /// Also what an interrupted `put` has left.
    virtual void remove(const std::string& name) = 0;
};

std::unique_ptr<ObjectStore> openFolderStore(const std::filesystem::path& folder, const SpoolSpace& space);
std::unique_ptr<ObjectStore> openBucketStore(const S3Config& config, const std::optional<ProxyConfig>& proxy,
                                             const SpoolSpace& space, std::function<bool()> abandoned);

}  // namespace marktbote::archive
