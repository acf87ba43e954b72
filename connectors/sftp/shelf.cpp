#include "connectors/sftp/shelf.h"

#include <fmt/core.h>

#include "base/text.h"

namespace marktbote::sftp {

Shelf::Shelf(const LimitsConfig& limits, const SpoolSpace& space, const Clock& clock, const Log& log)
    : limits_(limits), space_(space), clock_(clock), log_(log), sweeper_("expiring uploads", log, [this] {
          return expire();
      }) {}

std::shared_ptr<Upload> Shelf::create(const std::string& account, const std::string& name) {
    const std::lock_guard lock(mutex_);
    Compartment& compartment = accounts_[account];
    compartment.forget(name);
    auto upload = std::make_shared<Upload>(compartment.usage, limits_.uploadQuota, space_, clock_);
    compartment.uploads[name] = upload;
    return upload;
}

std::shared_ptr<Upload> Shelf::find(const std::string& account, const std::string& name) {
    const std::lock_guard lock(mutex_);
    const auto& uploads = accounts_[account].uploads;
    return uploads.contains(name) ? uploads.at(name) : nullptr;
}

std::vector<FileInfo> Shelf::list(const std::string& account) {
    const std::lock_guard lock(mutex_);
    std::vector<FileInfo> files;
    for (const auto& [name, upload] : accounts_[account].uploads) {
        files.push_back(upload->info(name));
    }
    return files;
}

void Shelf::rename(const std::string& account, const std::string& from, const std::string& to) {
    const std::lock_guard lock(mutex_);
    Compartment& compartment = accounts_[account];
    if (auto moved = compartment.uploads.extract(from)) {
        compartment.forget(to);
        compartment.uploads[to] = std::move(moved.mapped());
        compartment.formerNames[to] = from;
    }
}

bool Shelf::wasRenamed(const std::string& account, const std::string& from, const std::string& to) {
    const std::lock_guard lock(mutex_);
    const Compartment& compartment = accounts_[account];
    return compartment.uploads.contains(to) && compartment.formerNames.contains(to) &&
           compartment.formerNames.at(to) == from;
}

void Shelf::Compartment::forget(const std::string& name) {
    uploads.erase(name);
    std::erase_if(formerNames,
                  [&](const auto& entry) { return entry.second == name || !uploads.contains(entry.first); });
}

void Shelf::remove(const std::string& account, const std::shared_ptr<Upload>& upload) {
    const std::lock_guard lock(mutex_);
    std::erase_if(accounts_[account].uploads, [&](const auto& entry) { return entry.second == upload; });
}

Duration Shelf::expire() {
    const std::lock_guard lock(mutex_);
    for (auto& account : accounts_) {
        std::erase_if(account.second.uploads, [&](const auto& entry) {
            const FileInfo file = entry.second->info(entry.first);
            const bool isOver = file.modified + limits_.uploadLifetime <= clock_.now();
            if (isOver) {
                log_.warning(
                    fmt::format("dropped the SFTP upload {} of {} ({}), which never got its final name "
                                "(RzÜ 9.9, limits.upload_lifetime)",
                                inQuotes(file.name), account.first, describeSize(file.size)));
            }
            return isOver;
        });
    }
    return std::min<Duration>(limits_.uploadLifetime / 4, std::chrono::minutes(1));
}

}  // namespace marktbote::sftp
