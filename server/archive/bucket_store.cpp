// An archive in an S3 bucket.
#include "server/archive/object_store.h"

namespace marktbote::archive {
namespace {

class BucketStore final : public ObjectStore {
public:
    BucketStore(const S3Config& config, const std::optional<ProxyConfig>& proxy, const SpoolSpace& space,
                std::function<bool()> abandoned)
        : bucket_(config, proxy, space, std::move(abandoned)) {}

    void put(const std::string& name, const Bytes& content, std::optional<Time> lockedUntil) override {
        bucket_.put(name, content, lockedUntil);
    }

    std::optional<Bytes> get(const std::string& name, std::optional<ByteRange> range) override {
        return bucket_.get(name, range);
    }

    std::vector<std::string> list(const std::string& folder, const std::string& after, std::size_t limit) override {
        return bucket_.list(folder, after, limit);
    }

    void remove(const std::string& name) override { bucket_.remove(name); }

private:
    s3::Bucket bucket_;
};

}  // namespace

std::unique_ptr<ObjectStore> openBucketStore(const S3Config& config, const std::optional<ProxyConfig>& proxy,
                                             const SpoolSpace& space, std::function<bool()> abandoned) {
    return std::make_unique<BucketStore>(config, proxy, space, std::move(abandoned));
}

}  // namespace marktbote::archive
