#include "connectors/sftp/ssh_link.h"

#include <libssh/libssh.h>
#include <poll.h>

#include "base/address.h"
#include "base/text.h"
#include "connectors/net/dial.h"
#include "connectors/sftp/algorithms.h"
#include "crypto/policy.h"

namespace marktbote::sftp {
namespace {

using net::NoAnswer;
using net::Stage;

constexpr Duration longestConnect = std::chrono::seconds(20);

void hangUp(ssh_session session) {
    ssh_disconnect(session);
    ssh_free(session);
}

/// A server may have keys of several kinds, and must show one of a kind that we can check.
std::string typesOf(const std::vector<std::string>& keys) {
    std::vector<std::string> types;
    for (const std::string& key : keys) {
        if (std::string type = key.substr(0, key.find(' ')); std::ranges::count(types, type) == 0) {
            types.push_back(std::move(type));
        }
    }
    return join(types, ",");
}

}  // namespace

SshLink::SshLink(const Route& route, const std::string& username, const std::vector<ssh::Key>& keys, Patience patience)
    : patience_{std::min(patience.timeout, longestConnect), patience.abandoned}, session_(ssh_new(), hangUp) {
    connect(route, username);
    checkHostKey(route);
    logIn(username, keys);
    startSubsystem();
    patience_ = std::move(patience);
}

void SshLink::connect(const Route& route, const std::string& username) {
    const Url url = parseUrl(route.address).value_or(Url{});
    const auto set = [&](ssh_options_e option, const void* value) {
        if (!session_ || ssh_options_set(session_.get(), option, value) != SSH_OK) {
            throw NoAnswer(Stage::Name, say("sftp.bad-route"));
        }
    };
    const bool readsUserSettings = false;
    const unsigned port = url.port;

    set(SSH_OPTIONS_PROCESS_CONFIG, &readsUserSettings);
    set(SSH_OPTIONS_SSH_DIR, "/nonexistent");
    set(SSH_OPTIONS_HOST, url.host.c_str());
    set(SSH_OPTIONS_PORT, &port);
    set(SSH_OPTIONS_USER, username.c_str());

    set(SSH_OPTIONS_KEY_EXCHANGE, keyExchanges);
    set(SSH_OPTIONS_CIPHERS_C_S, ciphers);
    set(SSH_OPTIONS_CIPHERS_S_C, ciphers);
    set(SSH_OPTIONS_HMAC_C_S, macs);
    set(SSH_OPTIONS_HMAC_S_C, macs);
    set(SSH_OPTIONS_HOSTKEYS, typesOf(route.hostKeys).c_str());

    socket_.emplace(net::connectTo({url.host, url.port}, patience_.timeout, patience_.abandoned));
    const socket_t number = socket_->number();
    set(SSH_OPTIONS_FD, &number);
    ssh_set_blocking(session_.get(), 0);
    if (await(Stage::HostKey, SSH_AGAIN, [&] { return ssh_connect(session_.get()); }) != SSH_OK) {
        fail(Stage::HostKey);
    }
}

void SshLink::checkHostKey(const Route& route) {
    ssh_key shown = nullptr;
    ssh_get_server_publickey(session_.get(), &shown);
    hostKey_ = ssh::publicLineOf(ssh::KeyHandle(shown, ssh_key_free).get());
    if (std::ranges::count(route.hostKeys, hostKey_) == 0) {
        throw NoAnswer(Stage::HostKey, say("sftp.other-host-key", {{"hostKey", ssh::fingerprintOf(hostKey_)}}),
                       Blame::PartnersKey);
    }
}

void SshLink::logIn(const std::string& username, const std::vector<ssh::Key>& keys) {
    std::vector<std::string> tried;
    for (const ssh::Key& key : keys) {
        const ssh::KeyHandle handle = key.newHandle();
        const int result = await(Stage::Login, SSH_AUTH_AGAIN,
                                 [&] { return ssh_userauth_publickey(session_.get(), nullptr, handle.get()); });
        if (result == SSH_AUTH_SUCCESS) {
            return;
        }
        if (result == SSH_AUTH_ERROR) {
            fail(Stage::Login);
        }
        tried.push_back(ssh::fingerprintOf(key.publicLine()));
    }
    throw NoAnswer(Stage::Login,
                   say("sftp.login-refused", {{"username", inQuotes(username)}, {"keys", sayEither(tried)}}),
                   Blame::EitherKey);
}

void SshLink::startSubsystem() {
    channel_ = ssh_channel_new(session_.get());
    if (!channel_ || await(Stage::Exchange, SSH_AGAIN, [&] { return ssh_channel_open_session(channel_); }) != SSH_OK ||
        await(Stage::Exchange, SSH_AGAIN, [&] { return ssh_channel_request_subsystem(channel_, "sftp"); }) != SSH_OK) {
        fail(Stage::Exchange);
    }
}

void SshLink::write(std::string_view data) {
    while (!data.empty()) {
        const int written = await(Stage::Exchange, 0, [&] {
            return ssh_channel_write(channel_, data.data(), static_cast<std::uint32_t>(data.size()));
        });
        if (written < 0) {
            fail(Stage::Exchange);
        }
        data.remove_prefix(static_cast<std::size_t>(written));
    }
}

void SshLink::read(std::string& input) {
    std::array<char, 4096> buffer{};
    const int size = await(Stage::Exchange, 0, [&] {
        // What a server's scripts print to the second stream would pile up.
        ssh_channel_read_nonblocking(channel_, buffer.data(), buffer.size(), 1);
        const int got = ssh_channel_read_nonblocking(channel_, buffer.data(), buffer.size(), 0);
        return got == 0 && ssh_channel_is_open(channel_) == 0 ? SSH_EOF : got;
    });
    if (size < 0) {
        throw NoAnswer(Stage::Exchange, say("sftp.server-closed"));
    }
    input.append(buffer.data(), static_cast<std::size_t>(size));
}

int SshLink::await(Stage stage, int pending, const std::function<int()>& call) {
    constexpr int tickInMilliseconds = 50;
    const Deadline deadline = deadlineIn(patience_.timeout);
    int result = call();
    while (result == pending) {
        net::giveUpIfDue(stage, deadline, patience_.timeout, patience_.abandoned);
        const bool mustWrite = (ssh_get_poll_flags(session_.get()) & SSH_WRITE_PENDING) != 0;
        pollfd watched{.fd = ssh_get_fd(session_.get()),
                       .events = static_cast<short>(mustWrite ? POLLIN | POLLOUT : POLLIN)};
        ::poll(&watched, 1, tickInMilliseconds);
        result = call();
    }
    return result;
}

void SshLink::fail(Stage stage) const {
    const std::string_view error = ssh_get_error(session_.get());
    throw NoAnswer(stage, error.empty() ? say("sftp.server-closed")
                                        : net::sayLibraryFailure(stage, printable(cutAt(toUtf8(error), 600))));
}

}  // namespace marktbote::sftp
