// The names under which SFTP clients have finished files. They are in the ledger so that a client which has lost its
// connection finds its file again, on any gateway.
#pragma once

#include "db/database.h"
#include "market/drop.h"

namespace marktbote::db {

class SftpDrops final : public DropLog {
public:
    SftpDrops(Database& database, const Clock& clock) : database_(database), clock_(clock) {}

    std::optional<Drop> find(const std::string& account, const std::string& name) override;
    std::vector<Drop> list(const std::string& account) override;
    void add(const std::string& account, const Drop& drop) override;
    bool remove(const std::string& account, const std::string& name) override;
    void forget(const std::string& account, const std::string& name) override;

private:
    Time oldestKept() const;

    Database& database_;
    const Clock& clock_;
};

}  // namespace marktbote::db
