#include "db/dump.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include "base/child_process.h"
#include "base/files.h"
#include "base/text.h"
#include "db/connection.h"
#include "db/private_postgres.h"
#include "db/url.h"

namespace marktbote::db {
namespace {

namespace fs = std::filesystem;

std::string pathOfDescriptor(int number) {
    return fmt::format("/proc/self/fd/{}", number);
}

std::string urlOfPlace(const LedgerPlace& place, int folderNumber) {
    return place.url.value_or(privateUrl(folderNumber));
}

Descriptor openPrivateFolder(const LedgerPlace& place) {
    return Descriptor::open(place.url ? "/" : place.privateFolder, O_RDONLY | O_DIRECTORY);
}

/// The password goes in the environment, because everybody can read a command line.
void addConnection(ChildProcess::Options& options, const std::string& url) {
    for (char** variable = environ; *variable; ++variable) {
        const std::string_view entry = *variable;
        if (entry.starts_with("PG") || entry.starts_with("HOME=")) {
            options.environment.emplace_back(entry);
        }
    }
    ConnectionSettings settings = parseDatabaseUrl(url);
    settings.try_emplace("application_name", applicationName);
    if (const auto password = settings.extract("password")) {
        options.environment.insert(options.environment.begin(), "PGPASSWORD=" + password.mapped());
    }
    options.command.push_back("--dbname=" + connectionStringOf(settings));
}

/// The program inherits `file` as its first descriptor, and the private folder as its second.
void runTool(std::vector<std::string> command, const LedgerPlace& place, const Descriptor& file,
             const SpoolSpace& space) {
    const std::string name = command.front();
    const Descriptor folder = openPrivateFolder(place);
    const fs::path output = space.directory / fmt::format(".{}-{}.log", name, ::getpid());
    // The newest can dump a server of any older version.
    command.front() = findPostgresProgram(name, place.url ? fs::path() : place.privateFolder / "data");
    ChildProcess::Options options{
        .command = std::move(command), .logFile = output, .inherited = {file.number(), folder.number()}};
    addConnection(options, urlOfPlace(place, ChildProcess::firstInherited + 1));
    const int status = ChildProcess(options).wait();
    const std::string complaint = openFile(output, space).tail(600);
    fs::remove(output);
    if (status != 0) {
        throw Error(say("database.tool-failed", {{"program", name}, {"complaint", trim(complaint)}}));
    }
}

}  // namespace

Bytes dumpLedger(const LedgerPlace& place, const SpoolSpace& space) {
    Descriptor file = space.newFile();
    // Most of the ledger is ciphertext, or compressed already.
    runTool({"pg_dump", "--format=custom", "--compress=1", "--no-password", "--no-sync",
             "--file=" + pathOfDescriptor(ChildProcess::firstInherited)},
            place, file, space);
    const std::uint64_t size = fs::file_size(pathOfDescriptor(file.number()));
    return {std::move(file), size};
}

bool holdsLedger(const LedgerPlace& place) {
    const Descriptor folder = openPrivateFolder(place);
    Connection connection(urlOfPlace(place, folder.number()));
    return connection.query("SELECT to_regclass('schema_migrations') IS NOT NULL AS found").front().flag("found");
}

void restoreLedger(const LedgerPlace& place, const Bytes& dump, const SpoolSpace& space) {
    const Descriptor file = space.newFile();
    dump.streamTo([&](std::string_view piece) { file.writeAll(piece); });
    runTool({"pg_restore", "--single-transaction", "--no-owner", "--no-privileges", "--no-comments", "--no-password",
             pathOfDescriptor(ChildProcess::firstInherited)},
            place, file, space);
}

}  // namespace marktbote::db
