#include "meter/cls/net/relay.h"

namespace marktbote::cls {
namespace {

using namespace std::chrono_literals;

// The connection must be gone 20 s after our close_notify, and with SOCKS 5 s after theirs. Until then, data flows.
constexpr Duration timeForTheirAnswer = 17s;
constexpr Duration timeForOurAnswer = 2s;

class Relay {
public:
    Relay(Session& session, const Descriptor& application, Confirmation confirmation, const Stop& stop)
        : session_(session),
          link_(session.link()),
          application_(application),
          confirmation_(confirmation),
          stop_(stop) {}

    void run() {
        while (!isDone()) {
            session_.checkLife();
            const bool hasMovedIn = moveToApplication();
            passOnTheirClose();
            const bool hasMovedOut = moveFromApplication();
            closeWhenDue();
            if (!hasMovedIn && !hasMovedOut && !isDone()) {
                wait();
            }
        }
        if (!loss_.empty()) {
            throw Unavailable(loss_);
        }
    }

    bool hasApplicationEnded() const { return hasApplicationEnded_; }

    /// Whether some of what the application has written has not left this machine.
    bool isBehind() {
        return unreadIn(application_) > 0 || !link_.flush() ||
               (link_.sendFailure().empty() && unsentIn(link_.socket()) > 0);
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

    bool readsApplication() {
        return link_.flush() && !hasApplicationEnded_ && !link_.hasSentClose() && link_.sendFailure().empty();
    }

    bool moveFromApplication() {
        const std::optional<std::size_t> count = readsApplication() ? readApplication() : std::nullopt;
        if (count == 0) {
            hasApplicationEnded_ = true;
        } else if (count) {
            session_.write({outgoing_.data(), *count});
        }
        if (!link_.hasSentClose() && !link_.sendFailure().empty()) {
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
        if (confirmation_ == Confirmation::Pending && !session_.hasBroughtData() && !link_.hasSentClose()) {
            link_.close();
            throw RefusedLate(say("cls.sni-refused-late"));
        }
        if (!answerBy_) {
            answerBy_ = deadlineIn(timeForOurAnswer);
        }
        if (waiting_.empty() && !std::exchange(hasToldApplication_, true)) {
            ::shutdown(application_.number(), SHUT_WR);
        }
    }

    /// Not before the last data has left, since on a slow line that would eat up the time for the answer.
    void closeWhenDue() {
        const bool isOverdue = answerBy_ && hasPassed(*answerBy_);
        if (link_.hasSentClose() || !(hasApplicationEnded_ || isOverdue)) {
            return;
        }
        if (!isBehind()) {
            link_.sendClose();
            closeBy_ = deadlineIn(timeForTheirAnswer);
        } else if (isOverdue) {
            throw Unavailable(say("cls.closed-early"));
        }
    }

    bool isDone() {
        const bool isTlsOver = link_.hasReceivedClose() && link_.hasSentClose() && link_.flush();
        if (isTlsOver && !hasToldApplication_) {
            // Only the application has still to take its last bytes.
            ::shutdown(link_.socket().number(), SHUT_RDWR);
        }
        if (!isTlsOver && closeBy_ && hasPassed(*closeBy_)) {
            throw Unavailable(say("cls.close-unanswered"));
        }
        return isTlsOver && hasToldApplication_;
    }

    void wait() {
        const bool readsLink = waiting_.empty() && !link_.hasReceivedClose();
        std::array sockets{interestIn(link_.socket(), readsLink, !link_.flush()),
                           interestIn(application_, readsApplication(), !waiting_.empty())};
        // Nothing wakes us when the socket's queue has run empty.
        const bool isAboutToClose = (hasApplicationEnded_ || link_.hasReceivedClose()) && !link_.hasSentClose();
        stop_.await(sockets, deadlineIn(isAboutToClose ? 20ms : 1s));
    }

    /// A socket that is of no interest is left out, or its hang-up would end every wait at once.
    static pollfd interestIn(const Descriptor& socket, bool reads, bool writes) {
        return {reads || writes ? socket.number() : -1,
                static_cast<short>((reads ? POLLIN : 0) | (writes ? POLLOUT : 0)), 0};
    }

    Session& session_;
    Link& link_;
    const Descriptor& application_;
    Confirmation confirmation_;
    const Stop& stop_;
    std::array<char, Link::pieceSize> incoming_{};
    std::array<char, Link::pieceSize> outgoing_{};
    /// The part of `incoming_` that the application has not taken yet.
    std::string_view waiting_;
    bool hasApplicationEnded_ = false;
    bool hasToldApplication_ = false;
    std::optional<Deadline> answerBy_;
    std::optional<Deadline> closeBy_;
    Phrase loss_;
};

}  // namespace

void relay(Session& session, Descriptor application, Confirmation confirmation, const Stop& stop) {
    Relay work(session, application, confirmation, stop);
    try {
        work.run();
    } catch (const Ended& end) {
        const bool isBehind = work.isBehind();
        if (!isBehind) {
            session.link().close();
        }
        resetConnection(std::move(application));
        if (isBehind) {
            throw Unavailable(say("cls.ended-early", {{"reason", end.phrase()}}));
        }
        throw;
    } catch (const std::exception&) {
        resetConnection(std::move(application));
        throw;
    }
    if (work.hasApplicationEnded()) {
        awaitDelivery(application);
    } else {
        // It has had the end of the data. This makes its very next write fail.
        resetConnection(std::move(application));
    }
}

}  // namespace marktbote::cls
