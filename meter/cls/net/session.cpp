#include "meter/cls/net/session.h"

#include <algorithm>

namespace marktbote::cls {

using namespace std::chrono_literals;

Session::Session(const Device& device, const Stop& stop, Link link, Peer peer, Verdict verdict)
    : device_(device),
      stop_(stop),
      link_(std::move(link)),
      peer_(std::move(peer)),
      verdict_(std::move(verdict)),
      end_(deadlineIn(device.settings.sessionLimit)),
      idleEnd_(deadlineIn(device.settings.idleLimit)),
      nextTrustCheck_(deadlineIn(1s)) {}

bool Session::tell(bool isAccepted) {
    const Verdict verdict = std::exchange(verdict_, nullptr);
    return verdict && verdict(isAccepted);
}

std::size_t Session::read(std::span<char> room) {
    if (firstByte_) {
        room.front() = *std::exchange(firstByte_, std::nullopt);
        return 1;
    }
    try {
        const std::size_t count = link_.read(room);
        hasBroughtData_ = hasBroughtData_ || count > 0;
        if (count > 0 || link_.hasReceivedClose()) {
            idleEnd_ = deadlineIn(device_.settings.idleLimit);
            tell(true);
        }
        return count;
    } catch (const TlsFailure& failure) {
        device_.events.record(EventType::TlsAlert, peer_.address.host(), Outcome::Failure, failure.phrase());
        if (tell(false)) {
            throw WorthAnotherTry(failure.phrase());
        }
        throw;
    }
}

void Session::write(std::string_view data) {
    idleEnd_ = deadlineIn(device_.settings.idleLimit);
    link_.write(data);
}

void Session::checkLife() {
    if (stop_.isRequested()) {
        throw Ended(say("cls.stopping"));
    }
    if (hasPassed(end_)) {
        throw Ended(say("cls.session-too-old"));
    }
    if (hasPassed(idleEnd_)) {
        throw Ended(say("cls.session-idle"));
    }
    if (hasPassed(nextTrustCheck_)) {
        nextTrustCheck_ = deadlineIn(1s);
        checkTrust();
    }
}

void Session::checkTrust() const {
    if (std::ranges::count(device_.store.read()->activeAnchors(), peer_.voucher) == 0) {
        throw Ended(say("cls.session-distrusted"));
    }
}

std::string Session::receive(Deadline deadline, std::size_t most) {
    std::string data(most, '\0');
    while (true) {
        checkLife();
        if (const std::size_t count = read(data); count > 0 || link_.hasReceivedClose()) {
            data.resize(count);
            return data;
        }
        if (hasPassed(deadline)) {
            throw Unavailable(say("cls.no-answer"));
        }
        stop_.await(link_.socket(), link_.events(), std::min(deadline, deadlineIn(1s)));
    }
}

bool Session::closesUnused(Deadline deadline) {
    std::array<char, 1> first{};
    while (read(first) == 0) {
        if (link_.hasReceivedClose() || hasPassed(deadline)) {
            return link_.hasReceivedClose();
        }
        stop_.await(link_.socket(), link_.events(), deadline);
    }
    firstByte_ = first.front();
    return false;
}

void Session::send(std::string_view data) {
    write(data);
    while (!link_.flush()) {
        checkLife();
        stop_.await(link_.socket(), POLLOUT, deadlineIn(1s));
    }
}

}  // namespace marktbote::cls
