// An archive in a folder, which may be a network share.
#include <fcntl.h>

#include "base/files.h"
#include "server/archive/object_store.h"

namespace marktbote::archive {
namespace {

namespace fs = std::filesystem;

class FolderStore final : public ObjectStore {
public:
    FolderStore(fs::path root, const SpoolSpace& space) : root_(std::move(root)), space_(space) {}

    void put(const std::string& name, const Bytes& content, std::optional<Time> /*lockedUntil*/) override {
        const fs::path file = root_ / name;
        makeFolders(file.parent_path());
        // The disk may be the one that traffic needs, which stops at one reserve.
        SpoolSpace{.directory = file.parent_path(), .reserve = 2 * space_.reserve}.checkRoomFor(content.size());
        const fs::path draft = draftOf(file);
        unlink(draft);
        writeNewFile(draft, content, {.mode = 0440});
        std::error_code failure;
        fs::rename(draft, file, failure);
        throwIf(failure, file);
        syncDirectory(file.parent_path());
        // So that reading it back reads the disk, and not the memory.
        ::posix_fadvise(Descriptor::open(file, O_RDONLY).number(), 0, 0, POSIX_FADV_DONTNEED);
    }

    std::optional<Bytes> get(const std::string& name, std::optional<ByteRange> range) override {
        const fs::path file = root_ / name;
        std::error_code failure;
        if (!fs::exists(file, failure)) {
            throwIf(failure, file);
            return std::nullopt;
        }
        const Bytes whole = openFile(file, space_);
        return range ? whole.slice(range->start, range->length) : whole;
    }

    std::vector<std::string> list(const std::string& folder, const std::string& after, std::size_t limit) override {
        std::vector<std::string> names;
        // The next name is the last. Those of folders end in a slash.
        std::vector<std::string> pending = namesInReverse(folder);
        while (!pending.empty() && names.size() < limit) {
            std::string name = std::move(pending.back());
            pending.pop_back();
            if (name.ends_with('/') && (name > after || after.starts_with(name))) {
                std::ranges::move(namesInReverse(name), std::back_inserter(pending));
            } else if (name > after) {
                names.push_back(std::move(name));
            }
        }
        return names;
    }

    void remove(const std::string& name) override {
        unlink(draftOf(root_ / name));
        unlink(root_ / name);
        // Only empty folders go.
        for (fs::path folder = fs::path(name).parent_path(); !folder.empty(); folder = folder.parent_path()) {
            std::error_code notEmpty;
            fs::remove(root_ / folder, notEmpty);
        }
    }

private:
    static fs::path draftOf(const fs::path& file) { return file.parent_path() / ("." + file.filename().string()); }

    static void throwIf(const std::error_code& failure, const fs::path& path) {
        if (failure) {
            throw Unavailable(
                say("archive.folder-fails", {{"path", path.string()}, {"reason", saySystemError(failure.value())}}));
        }
    }

    static void unlink(const fs::path& file) {
        std::error_code failure;
        fs::remove(file, failure);
        throwIf(failure, file);
    }

    /// A new folder outlasts a power cut only once its parent is synced.
    static void makeFolders(const fs::path& deepest) {
        fs::path folder;
        for (const fs::path& part : deepest) {
            folder /= part;
            std::error_code failure;
            if (!fs::is_directory(folder, failure) && fs::create_directory(folder, failure)) {
                syncDirectory(folder.parent_path());
            }
            throwIf(failure, folder);
        }
    }

    /// Without drafts, and without what file systems and their snapshots keep at the top of a share.
    std::vector<std::string> namesInReverse(const std::string& folder) const {
        std::vector<std::string> names;
        std::error_code failure;
        for (fs::directory_iterator entry(root_ / folder, failure), end; !failure && entry != end;
             entry.increment(failure)) {
            const std::string name = entry->path().filename();
            std::error_code gone;
            if (!name.starts_with('.') && name != "lost+found") {
                names.push_back(folder + name + (entry->is_directory(gone) ? "/" : ""));
            }
        }
        if (failure != std::errc::no_such_file_or_directory) {
            throwIf(failure, root_ / folder);
        }
        std::ranges::sort(names, std::greater{});
        return names;
    }

    fs::path root_;
    const SpoolSpace& space_;
};

}  // namespace

std::unique_ptr<ObjectStore> openFolderStore(const fs::path& folder, const SpoolSpace& space) {
    return std::make_unique<FolderStore>(folder, space);
}

}  // namespace marktbote::archive
