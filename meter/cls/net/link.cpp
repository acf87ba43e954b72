#include "meter/cls/net/link.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include "crypto/openssl.h"

namespace marktbote::cls {

using namespace std::chrono_literals;

Link::Link(Descriptor socket, std::shared_ptr<SSL> session, Framing framing)
    : socket_(std::move(socket)), session_(std::move(session)), framing_(framing) {
    const Phrase failure = say("openssl.set-up-tls");
    SSL_set0_rbio(session_.get(), openssl::require(BIO_new(BIO_s_mem()), failure));
    SSL_set0_wbio(session_.get(), openssl::require(BIO_new(BIO_s_mem()), failure));
}

void Link::shakeHands(Deadline deadline, const Stop& stop) {
    std::array<char, 4096> scratch{};
    while (true) {
        ERR_clear_error();
        const int result = SSL_do_handshake(session_.get());
        if (result != 1 && SSL_get_error(session_.get(), result) != SSL_ERROR_WANT_READ) {
            failInTls();
        }
        putOut(socks::Stage::Handshake);
        if (result == 1) {
            return;
        }
        if (!takeIn(scratch)) {
            stop.await(socket_, events(), deadline);
        }
        if (hasPassed(deadline)) {
            throw Unavailable(say("cls.no-answer"));
        }
    }
}

bool Link::takeIn(std::span<char> scratch) {
    if (unframer_.hasClosedWithoutAlert()) {
        close();
        throw Unavailable(say("cls.no-close-notify"));
    }
    const auto count = receiveSome(socket_, scratch);
    if (count == 0) {
        throw Unavailable(say("cls.no-close-notify"));
    }
    const Sink toOpenSsl = [&](std::string_view records) {
        const int size = openssl::sizeOf(records);
        if (BIO_write(SSL_get_rbio(session_.get()), records.data(), size) != size) {
            throw Unavailable(sayAll({say("openssl.set-up-tls"), openssl::takeError()}, ": "));
        }
    };
    if (count && framing_ == Framing::Bare) {
        toOpenSsl({scratch.data(), *count});
    } else if (count) {
        try {
            unframer_.take({scratch.data(), *count}, toOpenSsl);
        } catch (const BadInput& failure) {
            throw Unavailable(failure.phrase());
        }
    }
    return count.has_value();
}

void Link::putOut(socks::Stage stage) {
    BIO* buffer = SSL_get_wbio(session_.get());
    const std::string_view records = openssl::contentOf(buffer);
    if (framing_ == Framing::Socks) {
        socks::appendFrames(records, stage, outgoing_);
    } else {
        outgoing_ += records;
    }
    if (!records.empty()) {
        BIO_reset(buffer);
    }
    flush();
}

bool Link::flush() {
    try {
        if (!outgoing_.empty()) {
            sent_ += sendSome(socket_, std::string_view(outgoing_).substr(sent_));
        }
    } catch (const Unavailable& failure) {
        sendFailure_ = failure.phrase();
        sent_ = outgoing_.size();
    }
    if (sent_ == outgoing_.size()) {
        outgoing_.clear();
        sent_ = 0;
    }
    return outgoing_.empty();
}

short Link::events() const {
    return outgoing_.empty() ? POLLIN : POLLIN | POLLOUT;
}

std::size_t Link::read(std::span<char> room) {
    if (!readFailure_.empty()) {
        failInTls();
    }
    std::array<char, 1024> spare{};
    const std::span<char> scratch = room.size() < spare.size() ? spare : room;
    std::size_t filled = 0;
    // Bounded, since records that carry no data must not keep the caller from its time-outs.
    for (int refills = 0; filled < room.size() && !hasReceivedClose_ && readFailure_.empty();) {
        std::size_t count = 0;
        const int result = SSL_read_ex(session_.get(), &room[filled], room.size() - filled, &count);
        const int error = SSL_get_error(session_.get(), result);
        filled += count;
        if (error == SSL_ERROR_ZERO_RETURN) {
            hasReceivedClose_ = true;
        } else if (error != SSL_ERROR_NONE && error != SSL_ERROR_WANT_READ) {
            readFailure_ = openssl::takeError();
        } else if (error == SSL_ERROR_WANT_READ && (filled > 0 || ++refills > 16 || !takeIn(scratch))) {
            break;
        }
    }
    if (readFailure_.empty()) {
        putOut(socks::Stage::Data);
    } else if (filled == 0) {
        failInTls();
    }
    return filled;
}

void Link::write(std::string_view data) {
    std::size_t written = 0;
    if (SSL_write_ex(session_.get(), data.data(), data.size(), &written) != 1) {
        failInTls();
    }
    putOut(socks::Stage::Data);
}

void Link::sendClose() {
    if (!std::exchange(hasSentClose_, true)) {
        SSL_shutdown(session_.get());
        ERR_clear_error();
        putOut(socks::Stage::Closing);
    }
}

void Link::close() {
    sendClose();
    linger();
}

void Link::failInTls() {
    const Phrase reason = readFailure_.empty() ? openssl::takeError() : readFailure_;
    const bool hasAlert = !openssl::contentOf(SSL_get_wbio(session_.get())).empty();
    if (!hasAlert && unframer_.isClosing() && !hasSentClose_) {
        // After a fatal alert of theirs TLS says nothing more, but SOCKS wants an answer.
        socks::appendFrame("", socks::Stage::Closing, outgoing_);
    }
    hasSentClose_ = true;
    putOut(socks::Stage::Closing);
    linger();
    throw TlsFailure(say("cls.tls-failure", {{"reason", reason}}));
}

void Link::linger() {
    const Deadline deadline = deadlineIn(1s);
    while (!flush() && awaitDespiteStop(socket_, POLLOUT, deadline)) {
    }
    ::shutdown(socket_.number(), SHUT_WR);
    std::array<char, 4096> unwanted{};
    while (!hasReceivedClose_ && awaitDespiteStop(socket_, POLLIN, deadline) &&
           ::recv(socket_.number(), unwanted.data(), unwanted.size(), 0) > 0) {
    }
}

}  // namespace marktbote::cls
