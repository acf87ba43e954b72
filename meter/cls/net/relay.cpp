#include "meter/cls/net/relay.h"

namespace marktbote::cls {
namespace {

using namespace std::chrono_literals;

// The connection must be gone 20 s after our close_notify, and with SOCKS 5 s after theirs. Up to then the last data
// flows.
constexpr Duration timeForTheirAnswer = 17s;
constexpr Duration timeForOurAnswer = 2s;
constexpr Duration timeToSendOurAnswer = 1s;

class Relay {
public:
    Relay(Session& session, const Descriptor& application, const Stop& stop)
        : session_(session), link_(session.link()), application_(application), stop_(stop) {}

    void run() {
        while (!isDone()) {
            session_.checkLife();
            const bool hasMovedIn = moveToApplication();
            const bool hasMovedOut = moveFromApplication();
            passOnTheirClose();
            if (!hasMovedIn && !hasMovedOut && !isDone()) {
                wait();
            }
        }
        if (!loss_.empty()) {
            throw Unavailable(loss_);
        }
    }

private:
    bool moveToApplication() {
        if (waiting_.empty()) {
            waiting_ = {incoming_.data(), session_.read(incoming_)};
        }
        if (waiting_.empty()) {
            return false;
        }
        try {
            const std::size_t sent = sendSome(application_, waiting_);
            waiting_.remove_prefix(sent);
            return sent > 0;
        } catch (const Unavailable&) {
            // What it has written before it left is still to be carried.
            loss_ = say("cls.application-left");
            waiting_ = {};
            return true;
        }
    }

    bool moveFromApplication() {
        if (!link_.flush() || link_.hasSentClose() || !link_.sendFailure().empty()) {
            return false;
        }
        const std::optional<std::size_t> count = readApplication();
        if (count == 0) {
            sendClose(timeForTheirAnswer);
        } else if (count) {
            session_.write({outgoing_.data(), *count});
        }
        if (count > 0 && !link_.sendFailure().empty()) {
            loss_ = say("cls.smgw-left", {{"reason", link_.sendFailure()}});
        }
        return count.has_value();
    }

    std::optional<std::size_t> readApplication() {
        try {
            return receiveSome(application_, outgoing_);
        } catch (const Unavailable& failure) {
            throw Unavailable(say("cls.application-failed", {{"reason", failure.phrase()}}));
        }
    }

    void passOnTheirClose() {
        if (!link_.hasReceivedClose()) {
            return;
        }
        if (!answerBy_) {
            answerBy_ = deadlineIn(timeForOurAnswer);
        }
        if (waiting_.empty() && !std::exchange(hasToldApplication_, true)) {
            ::shutdown(application_.number(), SHUT_WR);
        }
        if (!link_.hasSentClose() && hasPassed(*answerBy_)) {
            sendClose(timeToSendOurAnswer);
        }
    }

    void sendClose(Duration timeLeft) {
        link_.sendClose();
        closeBy_ = deadlineIn(timeLeft);
    }

    bool isDone() {
        if (link_.hasSentClose() && hasToldApplication_ && link_.flush()) {
            return true;
        }
        if (link_.hasReceivedClose() && link_.hasSentClose() && link_.flush()) {
            // TLS is over. Only the application has still to take its last bytes.
            ::shutdown(link_.socket().number(), SHUT_RDWR);
        } else if (closeBy_ && hasPassed(*closeBy_)) {
            throw Unavailable(say("cls.close-unanswered"));
        }
        return false;
    }

    void wait() {
        const bool isFlushed = link_.flush();
        const bool readsLink = waiting_.empty() && !link_.hasReceivedClose();
        const bool readsApplication = isFlushed && !link_.hasSentClose() && link_.sendFailure().empty();
        std::array sockets{interestIn(link_.socket(), readsLink, !isFlushed),
                           interestIn(application_, readsApplication, !waiting_.empty())};
        const Deadline tick = deadlineIn(link_.hasReceivedClose() ? 100ms : 1s);
        stop_.await(sockets, tick);
    }

    /// A socket that is of no interest is left out, or its hang-up would end every wait at once.
    static pollfd interestIn(const Descriptor& socket, bool reads, bool writes) {
        return {reads || writes ? socket.number() : -1,
                static_cast<short>((reads ? POLLIN : 0) | (writes ? POLLOUT : 0)), 0};
    }

    Session& session_;
    Link& link_;
    const Descriptor& application_;
    const Stop& stop_;
    std::array<char, Link::pieceSize> incoming_;
    std::array<char, Link::pieceSize> outgoing_;
    /// The part of `incoming_` that the application has not taken yet.
    std::string_view waiting_;
    bool hasToldApplication_ = false;
    std::optional<Deadline> answerBy_;
    std::optional<Deadline> closeBy_;
    Phrase loss_;
};

}  // namespace

void relay(Session& session, Descriptor application, const Stop& stop) {
    try {
        Relay(session, application, stop).run();
        awaitDelivery(application);
    } catch (const Ended&) {
        session.link().close();
        resetConnection(std::move(application));
        throw;
    } catch (const std::exception&) {
        // No close_notify goes out, so the SMGW too can tell this from the end of the data.
        resetConnection(std::move(application));
        throw;
    }
}

}  // namespace marktbote::cls
