// The unfinished uploads of all accounts, by name. Safe to share between threads.
//
// They lie in this gateway's spool, so a client may come back on another connection, but they do not outlive the
// process. Nothing is lost by that: we have said yes to none of them, and their rename would fail.
#pragma once

#include "base/worker.h"
#include "config/config.h"
#include "connectors/sftp/upload.h"

namespace marktbote::sftp {

class Shelf {
public:
    Shelf(const LimitsConfig& limits, const SpoolSpace& space, const Clock& clock, const Log& log);

    /// Takes the place of one with the same name.
    std::shared_ptr<Upload> create(const std::string& account, const std::string& name);
    /// Null if there is none.
    std::shared_ptr<Upload> find(const std::string& account, const std::string& name);
    std::vector<FileInfo> list(const std::string& account);
    void rename(const std::string& account, const std::string& from, const std::string& to);
    /// Whether the upload that is now `to` got there from `from`, and that name has not been written since.
    bool wasRenamed(const std::string& account, const std::string& from, const std::string& to);
    /// Leaves a newer one of that name alone.
    void remove(const std::string& account, const std::shared_ptr<Upload>& upload);

private:
    struct Compartment {
        std::shared_ptr<Usage> usage = std::make_shared<Usage>();
        std::map<std::string, std::shared_ptr<Upload>> uploads;
        /// By the present name.
        std::map<std::string, std::string> formerNames;

        void forget(const std::string& name);
    };

    Duration expire();

    const LimitsConfig& limits_;
    const SpoolSpace& space_;
    const Clock& clock_;
    const Log& log_;
    std::mutex mutex_;
    std::map<std::string, Compartment> accounts_;
    Worker sweeper_;
};

}  // namespace marktbote::sftp
