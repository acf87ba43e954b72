#include "db/connection.h"

#include <fmt/core.h>
#include <poll.h>
#include <pqxx/pqxx>

#include <unordered_map>

#include "base/error.h"
#include "base/text.h"

namespace marktbote::db {
namespace {

constexpr pqxx::oid byteaType = 17;

class SilentReceiver final : public pqxx::notification_receiver {
public:
    using notification_receiver::notification_receiver;
    void operator()(const std::string& /*payload*/, int /*sender*/) override {}
};

/// libpq would print the server's notices to standard error, past our log.
class SilentNotices final : public pqxx::errorhandler {
public:
    using errorhandler::errorhandler;
    bool operator()(const char* /*notice*/) noexcept override { return false; }
};

/// By default libpq waits for a dead server for as long as TCP does. What the URL itself says comes later, and wins.
std::string withTimeouts(std::string url) {
    if (url.find("://") == std::string::npos) {
        return "connect_timeout=10 tcp_user_timeout=30000 keepalives_idle=30 " + url;
    }
    const std::string timeouts = "connect_timeout=10&tcp_user_timeout=30000&keepalives_idle=30";
    const auto query = url.find('?');
    return query == std::string::npos ? url + "?" + timeouts : url.insert(query + 1, timeouts + "&");
}

std::string firstLineOf(const std::exception& failure) {
    return split(failure.what(), '\n').front();
}

/// The classes of SQLSTATE for a lost connection, a deadlock, a full disk, a shutdown, an I/O error or a standby.
bool isTemporary(const std::string& sqlState) {
    const std::string kind = sqlState.substr(0, 2);
    return kind.empty() || kind == "08" || kind == "40" || kind == "53" || kind == "57" || kind == "58" ||
           sqlState == "25006";
}

Rows toRows(const pqxx::result& result) {
    Rows rows;
    rows.reserve(result.size());
    for (const auto& row : result) {
        Row::Columns columns;
        for (const auto& field : row) {
            auto& value = columns[field.name()];
            if (!field.is_null()) {
                value = field.type() == byteaType ? pqxx::binarystring(field).str() : field.c_str();
            }
        }
        rows.emplace_back(std::move(columns));
    }
    return rows;
}

}  // namespace

struct Connection::State {
    explicit State(const std::string& url) : link(withTimeouts(url)), notices(link) {}

    /// Turns libpqxx's exceptions into ours, and retires the connection after any of them.
    template <typename Work>
    auto guarded(const Work& work) {
        try {
            return work();
        } catch (const pqxx::sql_error& failure) {
            failed = true;
            if (!isTemporary(failure.sqlstate())) {
                throw Error("the database refused a statement: " + firstLineOf(failure));
            }
            throw Unavailable("the database is away: " + firstLineOf(failure));
        } catch (const pqxx::failure& failure) {
            failed = true;
            throw Unavailable("the database is away: " + firstLineOf(failure));
        }
    }

    const std::string& prepared(const std::string& sql) {
        const auto [entry, isNew] = statementNames.try_emplace(sql, fmt::format("s{}", statementNames.size()));
        if (isNew) {
            link.prepare(entry->second, sql);
        }
        return entry->second;
    }

    pqxx::connection link;
    SilentNotices notices;
    std::unique_ptr<SilentReceiver> receiver;
    std::unique_ptr<pqxx::work> transaction;
    std::unordered_map<std::string, std::string> statementNames;
    bool failed = false;
};

Connection::Connection(const std::string& url) {
    try {
        state_ = std::make_unique<State>(url);
    } catch (const pqxx::failure& failure) {
        // Where libpq cannot parse the URL, it quotes it, password and all.
        const std::string reason = firstLineOf(failure);
        const bool aboutServer =
            reason.starts_with("connection to server") || reason.starts_with("could not translate");
        throw Unavailable("the database is away: " +
                          (aboutServer ? reason : "database.url is not a valid PostgreSQL URL"));
    }
}

Connection::~Connection() = default;

void Connection::begin() {
    state_->guarded([&] { state_->transaction = std::make_unique<pqxx::work>(state_->link); });
}

void Connection::commit() {
    state_->guarded([&] { state_->transaction->commit(); });
    state_->transaction.reset();
}

void Connection::rollBack() noexcept {
    state_->transaction.reset();
}

void Connection::runScript(std::string_view sql) {
    state_->guarded([&] { state_->transaction->exec(std::string(sql)); });
}

void Connection::awaitNotification(const std::string& channel, Duration timeout) {
    state_->guarded([&] {
        if (!state_->receiver) {
            state_->receiver = std::make_unique<SilentReceiver>(state_->link, channel);
        }
        state_->link.await_notification(timeout.count() / 1000, timeout.count() % 1000 * 1000);
    });
}

bool Connection::isUsable() const {
    // A server has nothing to say to an idle client, except goodbye.
    pollfd socket{.fd = state_->link.sock(), .events = POLLIN};
    return !state_->failed && state_->link.is_open() && ::poll(&socket, 1, 0) == 0;
}

Rows Connection::run(const std::string& sql, const Parameters& parameters, const Blobs& blobs) {
    std::vector<const char*> texts;
    for (const Parameter& parameter : parameters) {
        texts.push_back(parameter.pointer());
    }
    std::vector<pqxx::binarystring> binaries;
    for (const std::string_view blob : blobs) {
        binaries.emplace_back(blob.data(), blob.size());
    }
    const auto execute = [&](pqxx::transaction_base& transaction) {
        return toRows(transaction.exec_prepared(state_->prepared(sql), pqxx::prepare::make_dynamic_params(texts),
                                                pqxx::prepare::make_dynamic_params(binaries)));
    };
    return state_->guarded([&] {
        if (state_->transaction) {
            return execute(*state_->transaction);
        }
        pqxx::nontransaction alone(state_->link);
        return execute(alone);
    });
}

}  // namespace marktbote::db
