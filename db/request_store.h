// Certificate requests, each with the key that waits for the CA's answer.
#pragma once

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
    /// Absent if it does not open under the master key.
    std::optional<PrivateKey> key;
};

class RequestStore {
public:
    RequestStore(Database& database, std::string_view masterKey) : database_(database), secrets_(masterKey) {}

    void add(const std::string& identity, const StoredRequest& request);
    std::vector<StoredRequest> list(const std::string& identity) const;
    void remove(const std::string& id);

private:
    Database& database_;
    SecretBox secrets_;
};

}  // namespace marktbote::db
