#include "connectors/sftp/ssh_session.h"

#include <fmt/core.h>
#include <libssh/callbacks.h>
#include <libssh/server.h>

#include <list>

#include "base/text.h"
#include "connectors/sftp/algorithms.h"
#include "connectors/sftp/responder.h"
#include "crypto/openssl.h"
#include "market/ssh_public_key.h"

namespace marktbote::sftp {
namespace {

using openssl::Owner;

/// How often a waiting connection looks at the clock and for a shutdown.
constexpr Duration tick = std::chrono::milliseconds(200);
constexpr unsigned mostLoginTries = 20;
constexpr std::size_t mostChannels = 8;

struct SshChannel {
    ssh_channel handle = nullptr;
    ssh_channel_callbacks_struct callbacks{};
    bool speaksSftp = false;
    std::string input;
    std::optional<Responder> responder;
};

/// libssh turns down every request that has no callback here: passwords, shells, commands, terminals and forwarding.
class Session {
public:
    Session(net::Stream& stream, const SshService& service) : stream_(stream), service_(service) {}
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;

    ~Session() {
        if (event_) {
            ssh_event_remove_session(event_.get(), session_.get());
        }
        // While the callbacks that it points to are still there.
        ssh_disconnect(session_.get());
    }

    void run() {
        accept();
        if (!exchangeKeys()) {
            return;
        }
        event_.reset(ssh_event_new());
        require(event_ && ssh_event_add_session(event_.get(), session_.get()) == SSH_OK);
        const auto poll = [&] {
            return ssh_event_dopoll(event_.get(), static_cast<int>(tick.count()));
        };
        while (mayGoOn() && stream_.waitForPeer(poll) != SSH_ERROR) {
            // Answering one channel reads ahead for the others, and that would not wake the poll.
            while (mayGoOn() && serveChannels()) {
                lastActivity_ = deadlineIn(Duration::zero());
            }
        }
        if (!folder_ && !refusedLogin_.empty()) {
            service_.log.warning(
                fmt::format("turned down an SFTP login from {} as {}; if it is a partner's, add it "
                            "to the route's clientKeys",
                            stream_.remoteAddress(), refusedLogin_));
        }
    }

private:
    void require(bool succeeded) const {
        if (!succeeded) {
            const Phrase reason = bind_ ? verbatim(ssh_get_error(bind_.get())) : say("sftp.no-memory");
            throw Unavailable(say("sftp.cannot-set-up", {{"reason", reason}}));
        }
    }

    void accept() {
        require(bind_ && session_);
        const auto set = [&](ssh_bind_options_e option, const void* value) {
            require(ssh_bind_options_set(bind_.get(), option, value) == SSH_OK);
        };
        const bool readsSystemSettings = false;
        set(SSH_BIND_OPTIONS_PROCESS_CONFIG, &readsSystemSettings);
        set(SSH_BIND_OPTIONS_IMPORT_KEY, service_.directory.hostKey().newHandle().release());
        set(SSH_BIND_OPTIONS_BANNER, "Marktbote");
        set(SSH_BIND_OPTIONS_KEY_EXCHANGE, keyExchanges);
        set(SSH_BIND_OPTIONS_CIPHERS_C_S, ciphers);
        set(SSH_BIND_OPTIONS_CIPHERS_S_C, ciphers);
        set(SSH_BIND_OPTIONS_HMAC_C_S, macs);
        set(SSH_BIND_OPTIONS_HMAC_S_C, macs);
        set(SSH_BIND_OPTIONS_PUBKEY_ACCEPTED_KEY_TYPES, allowedSshKeyTypes);
        require(ssh_bind_accept_fd(bind_.get(), session_.get(), stream_.duplicateSocket().release()) == SSH_OK);
        require(ssh_options_set(session_.get(), SSH_OPTIONS_COMPRESSION, "none") == SSH_OK);

        callbacks_ = {.size = sizeof(callbacks_),
                      .userdata = this,
                      .auth_pubkey_function = onPublicKey,
                      .channel_open_request_session_function = onNewChannel};
        ssh_set_server_callbacks(session_.get(), &callbacks_);
        progressCallbacks_ = {
            .size = sizeof(progressCallbacks_), .userdata = this, .connect_status_function = onProgress};
        ssh_set_callbacks(session_.get(), &progressCallbacks_);
        ssh_set_auth_methods(session_.get(), SSH_AUTH_METHOD_PUBLICKEY);
    }

    void setTimeout(Duration timeout) {
        const long seconds = timeout.count() / 1000;
        const long microseconds = timeout.count() % 1000 * 1000;
        ssh_options_set(session_.get(), SSH_OPTIONS_TIMEOUT, &seconds);
        ssh_options_set(session_.get(), SSH_OPTIONS_TIMEOUT_USEC, &microseconds);
    }

    bool exchangeKeys() {
        setTimeout(tick);
        int result = SSH_AGAIN;
        while (result == SSH_AGAIN && mayGoOn()) {
            result = stream_.waitForPeer([&] { return ssh_handle_key_exchange(session_.get()); });
        }
        if (const std::string_view error = ssh_get_error(session_.get());
            result == SSH_ERROR && error.starts_with("kex")) {
            service_.log.info(fmt::format("no SSH with {} (RzÜ 9.4): {}", stream_.remoteAddress(), cutAt(error, 600)));
        }
        setTimeout(service_.idleTimeout);
        return result == SSH_OK;
    }

    bool mayGoOn() const {
        if (loginTries_ > mostLoginTries || (ssh_get_status(session_.get()) & (SSH_CLOSED | SSH_CLOSED_ERROR)) != 0) {
            return false;
        }
        if (!folder_) {
            return !stream_.isShuttingDown() && !hasPassed(lastActivity_ + service_.idleTimeout);
        }
        if (stream_.isShuttingDown()) {
            const bool isWriting = std::ranges::any_of(channels_, [](const SshChannel& channel) {
                return channel.responder && channel.responder->hasOpenFiles();
            });
            // The second is for the rename that follows a close.
            return !stream_.isPastGracePeriod() && (isWriting || !hasPassed(lastActivity_ + std::chrono::seconds(1)));
        }
        // A key that is taken off its route stops working at once, also on an open connection (RzÜ 9.8).
        return !hasPassed(lastActivity_ + 10 * service_.idleTimeout) &&
               service_.directory.identifySshClient(username_, key_) == partners_;
    }

    /// libssh only queues our list of algorithms, and drops it if it then reads a list that does not fit. The client
    /// would not learn why we hang up. So until the first keys stand, while the socket has room, it writes at once.
    static void onProgress(void* self, float /*share*/) noexcept {
        const auto& that = *static_cast<Session*>(self);
        if (!that.event_) {
            ssh_set_fd_towrite(that.session_.get());
        }
    }

    static int onPublicKey(ssh_session /*session*/, const char* user, ssh_key key, char signature,
                           void* self) noexcept {
        try {
            return static_cast<Session*>(self)->logIn(user, ssh::publicLineOf(key), signature) ? SSH_AUTH_SUCCESS
                                                                                               : SSH_AUTH_DENIED;
        } catch (const std::exception&) {
            return SSH_AUTH_DENIED;
        }
    }

    bool logIn(const std::string& username, const std::string& key, char signature) {
        if (folder_ || ++loginTries_ > mostLoginTries) {
            return false;
        }
        std::vector<std::string> partners = service_.directory.identifySshClient(username, key);
        if (partners.empty()) {
            refusedLogin_ = fmt::format("{} with the key {}", inQuotes(username), ssh::fingerprintOf(key));
            return false;
        }
        // A client first asks without a signature whether its key would do, which proves nothing.
        if (signature != SSH_PUBLICKEY_STATE_VALID) {
            return signature == SSH_PUBLICKEY_STATE_NONE;
        }
        username_ = username;
        key_ = key;
        partners_ = std::move(partners);
        folder_.emplace(service_.folder, partners_, stream_.remoteAddress());
        return true;
    }

    static ssh_channel onNewChannel(ssh_session session, void* self) noexcept {
        auto& that = *static_cast<Session*>(self);
        ssh_channel handle = that.folder_ && that.channels_.size() < mostChannels ? ssh_channel_new(session) : nullptr;
        if (handle) {
            SshChannel& channel = that.channels_.emplace_back();
            channel.handle = handle;
            channel.callbacks = {.size = sizeof(channel.callbacks),
                                 .userdata = &channel,
                                 .channel_subsystem_request_function = onSubsystem};
            ssh_set_channel_callbacks(handle, &channel.callbacks);
        }
        return handle;
    }

    static int onSubsystem(ssh_session /*session*/, ssh_channel /*handle*/, const char* name, void* channel) noexcept {
        const bool isSftp = std::string_view(name) == "sftp";
        static_cast<SshChannel*>(channel)->speaksSftp |= isSftp;
        return isSftp ? 0 : 1;
    }

    /// False if no channel had anything.
    bool serveChannels() {
        bool wasBusy = false;
        for (auto channel = channels_.begin(); channel != channels_.end();) {
            // SFTP has no use for the second stream, but what is sent on it would pile up.
            ssh_channel_read_nonblocking(channel->handle, buffer_.data(), bufferSize, 1);
            const int size = ssh_channel_read_nonblocking(channel->handle, buffer_.data(), bufferSize, 0);
            if (size > 0) {
                wasBusy = true;
                answer(*channel, std::string_view(buffer_).substr(0, static_cast<std::size_t>(size)));
            }
            const bool hasEnded = size < 0 || (size == 0 && ssh_channel_is_open(channel->handle) == 0);
            channel = hasEnded ? close(channel) : std::next(channel);
        }
        return wasBusy;
    }

    void answer(SshChannel& channel, std::string_view data) {
        if (!channel.speaksSftp) {
            throw BadInput(say("sftp.data-on-other-channel"));
        }
        if (!channel.responder) {
            channel.responder.emplace(*folder_, service_.log);
        }
        stream_.countTraffic(data.size());
        channel.input += data;
        while (auto request = PacketReader::takeFrom(channel.input)) {
            const std::string reply = channel.responder->answer(std::move(*request));
            const auto size = static_cast<std::uint32_t>(reply.size());
            if (ssh_channel_write(channel.handle, reply.data(), size) != static_cast<int>(size)) {
                throw net::Disconnected(say("sftp.peer-does-not-read"));
            }
        }
    }

    std::list<SshChannel>::iterator close(std::list<SshChannel>::iterator channel) {
        // Without an exit status, scp reports a failure after a good upload.
        if (ssh_channel_is_open(channel->handle) != 0) {
            ssh_channel_request_send_exit_status(channel->handle, 0);
        }
        ssh_remove_channel_callbacks(channel->handle, &channel->callbacks);
        ssh_channel_close(channel->handle);
        ssh_channel_free(channel->handle);
        return channels_.erase(channel);
    }

    static constexpr std::uint32_t bufferSize = 64 * 1024;

    net::Stream& stream_;
    const SshService& service_;
    Owner<ssh_bind_struct, ssh_bind_free> bind_{ssh_bind_new()};
    Owner<ssh_session_struct, ssh_free> session_{ssh_new()};
    Owner<ssh_event_struct, ssh_event_free> event_;
    ssh_server_callbacks_struct callbacks_{};
    ssh_callbacks_struct progressCallbacks_{};
    std::string buffer_ = std::string(bufferSize, '\0');
    Deadline lastActivity_ = deadlineIn(Duration::zero());

    unsigned loginTries_ = 0;
    std::string refusedLogin_;
    std::string username_;
    std::string key_;
    std::vector<std::string> partners_;
    std::optional<DropFolder> folder_;
    std::list<SshChannel> channels_;
};

}  // namespace

void serveSsh(net::Stream& stream, const SshService& service) {
    Session(stream, service).run();
}

}  // namespace marktbote::sftp
