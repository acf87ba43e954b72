#include "db/wire.h"

#include <fmt/core.h>
#include <libpq-fe.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <climits>

#include "base/error.h"
#include "base/text.h"

namespace marktbote::db {
namespace {

constexpr Oid byteaType = 17;

std::string firstLineOf(const char* text) {
    return split(text, '\n').front();
}

[[noreturn]] void throwAway(std::string_view reason) {
    throw Unavailable(fmt::format("the database is away: {}", reason));
}

/// By default libpq waits for a dead server for as long as TCP does. What the URL itself says comes later, and wins.
PGconn* connectTo(const std::string& url, Duration timeout) {
    using std::chrono::seconds;
    const std::string patience = std::to_string(std::min(std::chrono::ceil<seconds>(timeout), seconds(10)).count());
    const std::array<const char*, 7> keys{"connect_timeout",
                                          "tcp_user_timeout",
                                          "keepalives_idle",
                                          "dbname",
                                          "client_encoding",
                                          "application_name",
                                          nullptr};
    const std::array<const char*, 7> values{patience.c_str(), "30000",         "30",   url.c_str(),
                                            "UTF8",           applicationName, nullptr};
    return PQconnectdbParams(keys.data(), values.data(), 1);
}

/// The classes of SQLSTATE for a lost connection, a deadlock, a full disk, a shutdown, an I/O error or a standby, and
/// the end of a transaction that was idle, or waited for a lock, for too long.
bool isTemporary(std::string_view sqlState) {
    const std::string_view kind = sqlState.substr(0, 2);
    return kind.empty() || kind == "08" || kind == "40" || kind == "53" || kind == "57" || kind == "58" ||
           sqlState == "25006" || sqlState == "25P03" || sqlState == "55P03";
}

std::string decodeBytea(const char* text) {
    std::size_t size = 0;
    const std::unique_ptr<unsigned char, void (*)(void*)> bytes(
        PQunescapeBytea(reinterpret_cast<const unsigned char*>(text), &size), PQfreemem);
    if (!bytes) {
        throw Unavailable("libpq is out of memory");
    }
    return {reinterpret_cast<const char*>(bytes.get()), size};
}

Rows toRows(const PGresult* result) {
    Rows rows;
    for (int row = 0; row < PQntuples(result); ++row) {
        Row::Columns values;
        for (int column = 0; column < PQnfields(result); ++column) {
            auto& value = values[PQfname(result, column)];
            if (PQgetisnull(result, row, column) == 0) {
                const char* text = PQgetvalue(result, row, column);
                value = PQftype(result, column) == byteaType ? decodeBytea(text) : text;
            }
        }
        rows.emplace_back(std::move(values));
    }
    return rows;
}

}  // namespace

Wire::Wire(const std::string& url, Duration timeout) : link_(connectTo(url, timeout), PQfinish), timeout_(timeout) {
    if (PQstatus(link_.get()) != CONNECTION_OK) {
        // Where libpq cannot parse the URL, it quotes it, password and all.
        const std::string reason = firstLineOf(PQerrorMessage(link_.get()));
        const bool aboutServer =
            reason.starts_with("connection to server") || reason.starts_with("could not translate");
        throwAway(aboutServer ? reason : "database.url is not a valid PostgreSQL URL");
    }
    // libpq would print the server's notices to standard error, past our log.
    PQsetNoticeProcessor(
        link_.get(), [](void* /*data*/, const char* /*notice*/) {}, nullptr);
    require(PQsetnonblocking(link_.get(), 1) == 0 && PQenterPipelineMode(link_.get()) == 1);
}

void Wire::queue(const std::string& sql, const Parameters& parameters, const Blobs& blobs) {
    require(!failed_);
    const auto [entry, isNew] = statementNames_.try_emplace(sql);
    std::string& name = entry->second;
    if (isNew) {
        name = fmt::format("s{}", statementNames_.size());
        require(PQsendPrepare(link_.get(), name.c_str(), sql.c_str(), 0, nullptr) == 1);
    }
    std::vector<const char*> values;
    std::ranges::transform(parameters, std::back_inserter(values), &Parameter::pointer);
    std::vector<int> lengths(values.size());
    std::vector<int> areBinary(values.size());
    for (const std::string_view blob : blobs) {
        // A null pointer would be SQL's NULL.
        values.push_back(blob.empty() ? "" : blob.data());
        lengths.push_back(static_cast<int>(blob.size()));
        areBinary.push_back(1);
    }
    require(PQsendQueryPrepared(link_.get(), name.c_str(), static_cast<int>(values.size()), values.data(),
                                lengths.data(), areBinary.data(), 0) == 1);
    ++queued_;
}

Rows Wire::exchange() {
    require(!failed_ && PQpipelineSync(link_.get()) == 1);
    queued_ = 0;
    // Until the last answer is read, whatever is thrown meanwhile.
    failed_ = true;
    Result last(nullptr, PQclear);
    while (true) {
        Result result = nextResult();
        if (!result) {
            require(PQstatus(link_.get()) == CONNECTION_OK);
            continue;
        }
        if (PQresultStatus(result.get()) == PGRES_PIPELINE_SYNC) {
            break;
        }
        check(*result);
        // Preparing a statement has a result too, which names no command.
        if (!std::string_view(PQcmdStatus(result.get())).empty()) {
            last = std::move(result);
        }
    }
    failed_ = false;
    return toRows(last.get());
}

void Wire::runScript(const std::string& sql) {
    // A pipeline takes one statement at a time.
    require(!failed_ && PQexitPipelineMode(link_.get()) == 1 && PQsendQuery(link_.get(), sql.c_str()) == 1);
    while (const Result result = nextResult()) {
        check(*result);
    }
    require(PQenterPipelineMode(link_.get()) == 1);
}

void Wire::awaitNotification(Duration patience) {
    if (awaitSocket(POLLIN, deadlineIn(patience))) {
        require(PQconsumeInput(link_.get()) == 1);
    }
    while (PGnotify* notification = PQnotifies(link_.get())) {
        PQfreemem(notification);
    }
}

bool Wire::isUsable() const {
    // A server has nothing to say to an idle client, except goodbye.
    return !failed_ && PQstatus(link_.get()) == CONNECTION_OK && !awaitSocket(POLLIN, Deadline{});
}

void Wire::require(bool succeeded) {
    if (!succeeded) {
        failed_ = true;
        throwAway(firstLineOf(PQerrorMessage(link_.get())));
    }
}

bool Wire::awaitSocket(short events, Deadline deadline) const {
    while (true) {
        const auto left = std::chrono::ceil<Duration>(deadline - std::chrono::steady_clock::now()).count();
        pollfd socket{.fd = PQsocket(link_.get()), .events = events};
        if (::poll(&socket, 1, static_cast<int>(std::clamp<Duration::rep>(left, 0, INT_MAX))) > 0) {
            return true;
        }
        if (hasPassed(deadline)) {
            return false;
        }
    }
}

Wire::Result Wire::nextResult() {
    const Deadline deadline = deadlineIn(timeout_);
    while (PQisBusy(link_.get()) == 1) {
        const int unsent = PQflush(link_.get());
        require(unsent >= 0);
        // While it sends, libpq also reads, and may have taken the answer off the socket.
        if (PQisBusy(link_.get()) == 0) {
            break;
        }
        if (!awaitSocket(unsent == 1 ? POLLIN | POLLOUT : POLLIN, deadline)) {
            failed_ = true;
            throwAway("it has not answered in time (database.timeout)");
        }
        require(PQconsumeInput(link_.get()) == 1);
    }
    return {PQgetResult(link_.get()), PQclear};
}

void Wire::check(const pg_result& result) {
    const ExecStatusType status = PQresultStatus(&result);
    if (status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK) {
        return;
    }
    failed_ = true;
    const char* sqlState = PQresultErrorField(&result, PG_DIAG_SQLSTATE);
    const std::string reason = firstLineOf(PQresultErrorMessage(&result));
    if (isTemporary(sqlState ? sqlState : "")) {
        throwAway(reason);
    }
    throw Error("the database refused a statement: " + reason);
}

}  // namespace marktbote::db
