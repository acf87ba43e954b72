// Certificate requests, each with the keys that wait for the CA's answer.
#pragma once

#include "crypto/hsm/key_keeper.h"
#include "crypto/pki/request.h"
#include "crypto/secret_box.h"
#include "db/database.h"

namespace marktbote::db {

struct StoredRequest {
    std::string id;
    RequestKind kind;
    std::string address;
    Time createdAt;
    std::string der;
    /// One, or the three of a package. None if they do not open under the master key.
    std::vector<PrivateKey> keys;
};

class RequestStore {
public:
    RequestStore(Database& database, std::string_view masterKey, hsm::KeyKeeper keeper)
        : database_(database), secrets_(masterKey), keeper_(std::move(keeper)) {}

    void add(const std::string& identity, const StoredRequest& request);
    std::vector<StoredRequest> list(const std::string& identity) const;
    void remove(const std::string& id);

private:
    Database& database_;
    SecretBox secrets_;
    hsm::KeyKeeper keeper_;
};

}  // namespace marktbote::db
