#include "db/connection.h"

#include <pqxx/pqxx>

#include <algorithm>
#include <limits>
#include <unordered_map>
#include <utility>

#include "base/text.h"
#include "crypto/digest.h"
#include "db/url.h"
#include "db/watchdog.h"

namespace marktbote::db {
namespace {

// All that differs between libpqxx 6.4 (Debian 12) and 7.10 (Debian 13).
#if PQXX_VERSION_MAJOR < 7

/// A new session would lack our settings, and the locks of the transaction that was under way.
void forbidReconnecting(pqxx::connection& connection) {
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    connection.inhibit_reactivation(true);
#pragma GCC diagnostic pop
}

std::vector<const char*> pointersTo(const Parameters& parameters) {
    std::vector<const char*> pointers;
    std::ranges::transform(parameters, std::back_inserter(pointers), &Parameter::pointer);
    return pointers;
}

pqxx::result executePrepared(pqxx::transaction_base& transaction, const std::string& name, const Parameters& parameters,
                             const Blobs& blobs) {
    std::vector<pqxx::binarystring> binaries;
    for (const std::string_view blob : blobs) {
        binaries.emplace_back(blob.empty() ? "" : blob.data(), blob.size());
    }
    return transaction.exec_prepared(name, pqxx::prepare::make_dynamic_params(pointersTo(parameters)),
                                     pqxx::prepare::make_dynamic_params(binaries));
}

pqxx::result executeOnce(pqxx::transaction_base& transaction, const std::string& sql, const Parameters& parameters) {
    return transaction.exec_params(sql, pqxx::prepare::make_dynamic_params(pointersTo(parameters)));
}

std::string bytesOf(const pqxx::field& field) {
    return pqxx::binarystring(field).str();
}

#else

/// From version 7 on it never does.
void forbidReconnecting(pqxx::connection& /*connection*/) {}

pqxx::params paramsOf(const Parameters& parameters, const Blobs& blobs) {
    pqxx::params values;
    for (const Parameter& parameter : parameters) {
        if (const char* text = parameter.pointer()) {
            values.append(pqxx::zview(text));
        } else {
            values.append();
        }
    }
    for (const std::string_view blob : blobs) {
        // A null pointer would be SQL's NULL.
        values.append(pqxx::binary_cast(blob.empty() ? "" : blob.data(), blob.size()));
    }
    return values;
}

pqxx::result executePrepared(pqxx::transaction_base& transaction, const std::string& name, const Parameters& parameters,
                             const Blobs& blobs) {
    return transaction.exec(pqxx::prepped(name), paramsOf(parameters, blobs));
}

pqxx::result executeOnce(pqxx::transaction_base& transaction, const std::string& sql, const Parameters& parameters) {
    return transaction.exec(sql, paramsOf(parameters, {}));
}

std::string bytesOf(const pqxx::field& field) {
    const auto bytes = field.as<pqxx::bytes>();
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

#endif

Rows toRows(const pqxx::result& result) {
    constexpr pqxx::oid byteaType = 17;
    Rows rows;
    for (const auto& row : result) {
        Row::Columns values;
        for (const auto& field : row) {
            auto& value = values[field.name()];
            if (!field.is_null()) {
                value = field.type() == byteaType ? bytesOf(field) : std::string(field.c_str(), field.size());
            }
        }
        rows.emplace_back(std::move(values));
    }
    return rows;
}

/// The first line of what libpq or the server has said.
Phrase reasonOf(const std::exception& failure) {
    const std::string_view text = failure.what();
    return verbatim(text.substr(0, text.find('\n')));
}

Phrase awayBecause(const Phrase& reason) {
    return say("database.away", {{"reason", reason}});
}

/// The classes of SQLSTATE for a lost connection, a rollback, a full disk, a shutdown, an I/O error or a standby, and
/// the end of a transaction that was idle for too long.
bool isTemporary(std::string_view sqlState) {
    const std::string_view kind = sqlState.substr(0, 2);
    return kind.empty() || kind == "08" || kind == "40" || kind == "53" || kind == "57" || kind == "58" ||
           sqlState == "25006" || sqlState == "25P03";
}

/// Throws the exception that is being handled anew, as one of ours.
[[noreturn]] void translateFailure() {
    try {
        throw;
    } catch (const pqxx::deadlock_detected& failure) {
        throw LockedOut(awayBecause(reasonOf(failure)));
    } catch (const pqxx::sql_error& failure) {
        constexpr std::string_view lockTimeout = "55P03";
        if (failure.sqlstate() == lockTimeout) {
            throw LockedOut(awayBecause(reasonOf(failure)));
        }
        // A prepared statement is there twice, or is gone: a pooler has changed its mode while we were running.
        if (failure.sqlstate() == "42P05" || failure.sqlstate() == "26000") {
            throw Unavailable(awayBecause(say("database.sessions-shared")));
        }
        if (isTemporary(failure.sqlstate())) {
            throw Unavailable(awayBecause(reasonOf(failure)));
        }
        throw Error(say("database.refused", {{"reason", reasonOf(failure)}}));
    } catch (const pqxx::failure& failure) {
        throw Unavailable(awayBecause(reasonOf(failure)));
    }
}

/// By default libpq waits for a dead server for as long as TCP does. What the URL says of that wins.
std::string connectionStringFor(const std::string& url, Duration timeout) {
    using std::chrono::seconds;
    const seconds connectTimeout = std::min(std::chrono::ceil<seconds>(timeout), seconds(10));
    ConnectionSettings settings = parseDatabaseUrl(url);
    settings.try_emplace("connect_timeout", std::to_string(connectTimeout.count()));
    settings.try_emplace("tcp_user_timeout", "30000");
    settings.try_emplace("keepalives_idle", "30");
    settings["client_encoding"] = "UTF8";
    settings["application_name"] = applicationName;
    return connectionStringOf(settings);
}

}  // namespace

struct Connection::Link {
    Link(const std::string& url, Duration answerTimeout)
        : connection(connectionStringFor(url, answerTimeout)), watchdog(connection.sock()), timeout(answerTimeout) {
        forbidReconnecting(connection);
    }

    static std::unique_ptr<Link> open(const std::string& url, Duration answerTimeout) {
        try {
            return std::make_unique<Link>(url, answerTimeout);
        } catch (const pqxx::failure& failure) {
            // Where libpq dislikes a setting, it quotes it, and that may be a piece of the password.
            const std::string_view reason = failure.what();
            const bool isAboutServer =
                reason.starts_with("connection to server") || reason.starts_with("could not translate");
            throw Unavailable(awayBecause(isAboutServer ? reasonOf(failure) : sayBadUrl()));
        }
    }

    /// Everything that talks to the server goes through here.
    template <typename Exchange>
    void guard(const Exchange& exchange, Duration extraTime = {}) {
        if (hasFailed) {
            throw Unavailable(awayBecause(say("database.failed-before")));
        }
        watchdog.arm(timeout + extraTime);
        try {
            exchange();
        } catch (...) {
            // The server rolls back when the socket closes, and no destructor can then wait for it.
            hasFailed = true;
            watchdog.cutOff();
            if (watchdog.hasTimedOut()) {
                throw Unavailable(awayBecause(say("database.timed-out")));
            }
            translateFailure();
        }
        watchdog.disarm();
    }

    /// In the open transaction. Without one, the statement commits by itself and takes a single trip.
    template <typename Execute>
    Rows rowsOf(const Execute& execute) {
        pqxx::result result;
        guard([&] {
            if (transaction) {
                result = execute(*transaction);
            } else {
                pqxx::nontransaction alone(connection);
                result = execute(alone);
            }
        });
        return toRows(result);
    }

    std::int64_t askForServerProcess() {
        const auto ask = [](pqxx::transaction_base& alone) {
            return alone.exec("SELECT pg_backend_pid() AS process");
        };
        return rowsOf(ask).front().number("process");
    }

    /// The name follows from the text. If a pooler starts to share sessions while we run, a name that merely counted
    /// would run the statement that another connection has prepared under it, with our values.
    const std::string& prepare(const std::string& sql) {
        constexpr std::size_t digitsInName = 32;
        const auto [entry, isNew] = statementNames.try_emplace(sql);
        if (isNew) {
            entry->second = "s" + sha256Hex(sql).substr(0, digitsInName);
            connection.prepare(entry->second, sql);
        }
        return entry->second;
    }

    pqxx::connection connection;
    Watchdog watchdog;
    Duration timeout;
    std::optional<pqxx::work> transaction;
    std::unordered_map<std::string, std::string> statementNames;
    bool hasFailed = false;
};

void Connection::requireOwnSessions(const std::string& url, Duration timeout) {
    const auto first = Link::open(url, timeout);
    const std::int64_t process = first->askForServerProcess();
    // A pooler makes up the number that it gives when a client logs in.
    if (process == first->connection.backendpid()) {
        return;
    }
    // One that shares sessions gives the second client the one that was used last, or takes turns with all of them.
    const auto second = Link::open(url, timeout);
    if (second->askForServerProcess() == process || first->askForServerProcess() != process ||
        first->askForServerProcess() != process) {
        throw Error(say("database.sessions-shared"));
    }
}

Connection::Connection(const std::string& url, Duration timeout) : link_(Link::open(url, timeout)) {
    // A plan is kept until the statistics change. One made while the queue was empty would read all of it once it is
    // full, so whole tables are read only where no index serves. Such a plan looks costly enough to be compiled, which
    // none of ours is worth.
    // libpqxx 7 reads bytes in no other form than hex.
    runScript("SET enable_seqscan = off; SET jit = off; SET bytea_output = hex");
    setTimeout(timeout);
}

Connection::~Connection() {
    if (link_->transaction) {
        // libpqxx would send a ROLLBACK, and wait for its answer.
        link_->watchdog.cutOff();
    }
}

void Connection::setTimeout(Duration timeout) {
    link_->timeout = timeout;
    // A server does not notice that its client has given up, so such sessions would pile up to max_connections.
    constexpr Duration longest(std::numeric_limits<std::int32_t>::max());
    query("SELECT set_config('statement_timeout', $1, false), set_config('lock_timeout', $1, false)",
          {std::to_string(std::min<Duration>(timeout + std::chrono::seconds(1), longest).count())});
}

void Connection::begin() {
    link_->guard([&] { link_->transaction.emplace(link_->connection); });
}

void Connection::commit() {
    if (link_->transaction) {
        link_->guard([&] { link_->transaction->commit(); });
        link_->transaction.reset();
    }
}

void Connection::rollBack() noexcept {
    try {
        if (link_->transaction) {
            link_->guard([&] { link_->transaction->abort(); });
        }
    } catch (const std::exception&) {
        // The connection is closed then, which rolls back as well.
    }
    link_->transaction.reset();
}

Rows Connection::run(const std::string& sql, const Parameters& parameters, const Blobs& blobs) {
    return link_->rowsOf([&](pqxx::transaction_base& transaction) {
        return executePrepared(transaction, link_->prepare(sql), parameters, blobs);
    });
}

Rows Connection::queryPlannedAnew(const std::string& sql, const Parameters& parameters) {
    return link_->rowsOf(
        [&](pqxx::transaction_base& transaction) { return executeOnce(transaction, sql, parameters); });
}

void Connection::runScript(std::string_view sql) {
    link_->rowsOf([&](pqxx::transaction_base& transaction) { return transaction.exec(std::string(sql)); });
}

void Connection::awaitNotification(const std::string& channel, Duration timeout) {
    if (!std::exchange(isListening_, true)) {
        runScript("LISTEN " + link_->connection.quote_name(channel));
    }
    const auto seconds = std::chrono::floor<std::chrono::seconds>(timeout);
    const std::chrono::microseconds rest = timeout - seconds;
    link_->guard([&] { link_->connection.await_notification(seconds.count(), rest.count()); }, timeout);
}

bool Connection::isUsable() const {
    // A server has nothing to say to an idle client, except goodbye.
    return !link_->hasFailed && link_->connection.is_open() && !link_->watchdog.seesInput();
}

}  // namespace marktbote::db
