// The connections to the relay, of which only so many are open at a time, busy or idle. Safe to share between threads.
#pragma once

#include <condition_variable>
#include <list>
#include <mutex>

#include "connectors/net/curl.h"

namespace marktbote::email {

class RelayConnections {
public:
    /// One of the connections, lent out. It is closed at the end, unless it has been found fit to keep.
    class Loan {
    public:
        /// Waits for its turn, and throws NoAnswer if that does not come. `key` names all that the connection is made
        /// with; with an empty one it is always a new connection.
        Loan(RelayConnections& lender, std::string key, const TrustStore& trust,
             const net::CurlTransfer::Options& options);
        Loan(const Loan&) = delete;
        Loan& operator=(const Loan&) = delete;
        ~Loan();

        net::CurlHandle& handle() const { return *handle_; }
        void keepOpen() { isKept_ = true; }

    private:
        RelayConnections& lender_;
        std::string key_;
        std::unique_ptr<net::CurlHandle> handle_;
        bool isKept_ = false;
    };

    explicit RelayConnections(unsigned limit) : limit_(limit) {}

private:
    struct Idle {
        std::string key;
        std::unique_ptr<net::CurlHandle> handle;
        Deadline staleAt;
    };

    void awaitTurn(std::unique_lock<std::mutex>& lock, const net::CurlTransfer::Options& options);
    void wakeFirstInLine();
    std::unique_ptr<net::CurlHandle> reuseOrMake(const std::string& key, const TrustStore& trust);

    unsigned limit_;
    std::mutex mutex_;
    /// First come, first served, so that a backlog of files does not keep an alert waiting for ever. Each is woken
    /// alone, since over a hundred may be waiting.
    std::list<std::condition_variable*> waiting_;
    /// The one that was used last comes first.
    std::list<Idle> idle_;
    std::size_t lent_ = 0;
};

}  // namespace marktbote::email
