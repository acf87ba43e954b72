#include "connectors/sftp/drop_folder.h"

#include "base/text.h"
#include "crypto/digest.h"
#include "market/file_name.h"

namespace marktbote::sftp {
namespace {

[[noreturn]] void throwMissing() {
    throw StatusError(Status::NoSuchFile, say("sftp.no-such-file"));
}

void requireFile(const std::string& name) {
    if (name.empty()) {
        throw StatusError(Status::PermissionDenied, say("sftp.is-directory"));
    }
}

/// RzÜ 8 makes "Nachricht.eml" of "Nachricht.xml".
std::string payloadNameOf(const std::string& name) {
    if (!endsWithIgnoringCase(name, ".eml")) {
        return name;
    }
    const std::string stem = name.substr(0, name.size() - 4);
    return endsWithIgnoringCase(stem, ".xml") || endsWithIgnoringCase(stem, ".gz") ? stem : stem + ".xml";
}

FileInfo infoOf(const Drop& drop) {
    return {drop.name, drop.size, drop.at};
}

}  // namespace

DropFolder::DropFolder(Services services, std::vector<std::string> partners, std::string remoteAddress)
    : services_(services),
      partners_(std::move(partners)),
      account_(partners_.front()),
      remoteAddress_(std::move(remoteAddress)) {
    // A service provider's login has one directory for all of its MP-IDs, apart from that of any single one.
    account_ += partners_.size() == 1 ? "" : " and others " + sha256Hex(join(partners_, ",")).substr(0, 16);
}

std::string DropFolder::nameIn(std::string_view path) {
    constexpr std::size_t longestName = 255;
    std::vector<std::string_view> levels;
    for (std::string_view rest = path; !rest.empty();) {
        const std::string_view level = rest.substr(0, rest.find('/'));
        rest.remove_prefix(std::min(level.size() + 1, rest.size()));
        if (level == ".." && !levels.empty()) {
            levels.pop_back();
        } else if (!level.empty() && level != "." && level != "..") {
            levels.push_back(level);
        }
    }
    if (levels.size() > 1) {
        throw StatusError(Status::NoSuchFile, say("sftp.no-subdirectories"));
    }
    const std::string_view name = levels.empty() ? "" : levels.front();
    if (name.size() > longestName || std::ranges::any_of(name, isControl)) {
        throw StatusError(Status::Failure, say("sftp.bad-name"));
    }
    return toUtf8(name);
}

DropFolder::OpenFile DropFolder::open(const std::string& name, std::uint32_t flags) {
    requireFile(name);
    if ((flags & OpenFlags::write) == 0) {
        throw StatusError(Status::PermissionDenied, say("sftp.cannot-read"));
    }
    const bool appends = (flags & OpenFlags::append) != 0;
    const bool truncates = (flags & OpenFlags::truncate) != 0;
    if ((flags & OpenFlags::exclusive) != 0 && find(name)) {
        throw StatusError(Status::Failure, say("sftp.file-exists"));
    }
    std::shared_ptr<Upload> upload = services_.shelf.find(account_, name);
    if (!upload && (appends || (flags & OpenFlags::create) == 0) && !truncates) {
        if (services_.drops.find(account_, name)) {
            throw StatusError(Status::PermissionDenied, say("sftp.finished"));
        }
        if ((flags & OpenFlags::create) == 0) {
            throwMissing();
        }
    }
    if (!upload || truncates) {
        services_.drops.forget(account_, name);
        upload.reset();
        upload = services_.shelf.create(account_, name);
    }
    if (isTemporaryName(name)) {
        constexpr std::size_t mostRemembered = 1000;
        if (written_.size() > mostRemembered) {
            std::erase_if(written_, [](const auto& entry) { return entry.second.expired(); });
        }
        written_[name] = upload;
    }
    return {name, upload, upload->open(), appends};
}

void DropFolder::close(const OpenFile& file) {
    try {
        file.upload->close(file.ticket);
        if (!isTemporaryName(file.name)) {
            commit(file.upload, "", file.name);
        }
    } catch (...) {
        abandon(file);
        throw;
    }
}

void DropFolder::abandon(const OpenFile& file) {
    // Left under its final name, it would look to its sender as if we had taken it.
    if (!isTemporaryName(file.name) && file.upload->isLatest(file.ticket)) {
        services_.shelf.remove(account_, file.upload);
    }
}

void DropFolder::rename(const std::string& from, const std::string& to) {
    requireFile(from);
    requireFile(to);
    const std::shared_ptr<Upload> upload = services_.shelf.find(account_, from);
    if (written_.contains(from) && (!upload || written_.at(from).lock() != upload)) {
        throw StatusError(Status::NoSuchFile, say("sftp.upload-gone"));
    }
    if (!upload) {
        renameFinished(from, to);
    } else if (!isTemporaryName(from)) {
        throw StatusError(Status::Failure, say("sftp.still-open"));
    } else if (isTemporaryName(to)) {
        services_.drops.forget(account_, to);
        services_.shelf.rename(account_, from, to);
        written_[to] = upload;
    } else {
        commit(upload, from, to);
    }
    written_.erase(from);
}

void DropFolder::renameFinished(const std::string& from, const std::string& to) {
    if (const auto source = services_.drops.find(account_, from)) {
        services_.drops.remove(account_, from);
        services_.drops.add(account_, {to, from, source->size, source->at});
        return;
    }
    // A client repeats a rename whose reply was lost.
    const auto target = services_.drops.find(account_, to);
    if ((!target || target->formerName != from) && !services_.shelf.wasRenamed(account_, from, to)) {
        throwMissing();
    }
}

void DropFolder::commit(const std::shared_ptr<Upload>& upload, const std::string& formerName, const std::string& name) {
    Arrival arrival{.channel = Channel::Sftp,
                    .claim = {.senders = partners_, .fileName = payloadNameOf(name)},
                    .transportId = name,
                    .origin = verbatim(remoteAddress_),
                    .wire = upload->finish()};
    if (formerName.empty()) {
        arrival.claim.warnings.push_back({"no-rename", say("sftp.no-rename")});
    }
    if (arrival.wire.empty()) {
        arrival.claim.problem = {ProblemCode::Malformed, say("sftp.empty-file")};
    }
    services_.intake.take(arrival, nullptr);
    services_.drops.add(account_, {name, formerName, arrival.wire.size(), services_.clock.now()});
    services_.shelf.remove(account_, upload);
}

void DropFolder::remove(const std::string& name) {
    requireFile(name);
    if (const auto upload = services_.shelf.find(account_, name)) {
        services_.shelf.remove(account_, upload);
    } else if (!services_.drops.remove(account_, name)) {
        throwMissing();
    }
}

void DropFolder::shorten(const std::string& name, std::uint64_t size) {
    if (const auto upload = services_.shelf.find(account_, name)) {
        upload->shorten(size);
    }
}

std::optional<FileInfo> DropFolder::find(const std::string& name) {
    if (name.empty()) {
        return FileInfo{.modified = services_.clock.now(), .isDirectory = true};
    }
    if (const auto upload = services_.shelf.find(account_, name)) {
        return upload->info(name);
    }
    const auto drop = services_.drops.find(account_, name);
    return drop ? std::optional(infoOf(*drop)) : std::nullopt;
}

FileInfo DropFolder::stat(const std::string& name) {
    const auto file = find(name);
    if (!file) {
        throwMissing();
    }
    return *file;
}

std::vector<FileInfo> DropFolder::list() {
    std::vector<FileInfo> files = services_.shelf.list(account_);
    std::ranges::transform(services_.drops.list(account_), std::back_inserter(files), infoOf);
    return files;
}

}  // namespace marktbote::sftp
