#include "db/request_store.h"

namespace marktbote::db {

void RequestStore::add(const std::string& identity, const StoredRequest& request) {
    database_.query(
        "INSERT INTO certificate_requests (id, identity, kind, address, created_at, der, sealed_key) "
        "VALUES ($1, $2, $3, $4, $5, $6, $7)",
        {request.id, identity, request.kind, request.address, request.createdAt},
        {request.der, secrets_.seal(request.key.value().der(), request.id)});
}

std::vector<StoredRequest> RequestStore::list(const std::string& identity) const {
    std::vector<StoredRequest> requests;
    for (const Row& row : database_.query(
             "SELECT *, epoch_ms(created_at) AS created FROM certificate_requests WHERE identity = $1", {identity})) {
        const auto key = secrets_.open(row.text("sealed_key"), row.text("id"));
        requests.push_back({row.text("id"), row.choice<RequestKind>("kind"), row.text("address"), row.time("created"),
                            row.text("der"), key ? std::optional(PrivateKey::fromDer(*key)) : std::nullopt});
    }
    return requests;
}

void RequestStore::remove(const std::string& id) {
    database_.query("DELETE FROM certificate_requests WHERE id = $1", {id});
}

}  // namespace marktbote::db
