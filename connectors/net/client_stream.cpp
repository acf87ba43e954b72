#include "connectors/net/client_stream.h"

#include <fmt/core.h>
#include <poll.h>

#include "base/text.h"
#include "connectors/net/dial.h"

namespace marktbote::net {

ClientStream::ClientStream(const HostAndPort& server, bool usesTls, const ClientAccess& access)
    : timeout_(access.timeout),
      abandoned_(access.abandoned),
      handle_(access.trust),
      // The scheme only says whether there is TLS. No HTTP is spoken to the server.
      transfer_(handle_, {.url = fmt::format("{}://{}/", usesTls ? "https" : "http", server.text()),
                          .protocols = "http,https",
                          .timeout = access.timeout,
                          .abandoned = access.abandoned,
                          .clientCertificate = access.clientCertificate,
                          .onLine = [](std::string_view /*ofTheProxy*/) {
                          }}) {
    transfer_.set(CURLOPT_CONNECT_ONLY, 1L);
    transfer_.set(CURLOPT_SSL_ENABLE_ALPN, 0L);
    if (access.proxy) {
        transfer_.set(CURLOPT_PROXY, access.proxy->url.c_str());
        transfer_.set(CURLOPT_NOPROXY, join(access.proxy->except, ",").c_str());
        transfer_.set(CURLOPT_HTTPPROXYTUNNEL, 1L);
    }
    transfer_.run();
}

int ClientStream::socket() const {
    curl_socket_t socket = CURL_SOCKET_BAD;
    curl_easy_getinfo(handle_.get(), CURLINFO_ACTIVESOCKET, &socket);
    return socket;
}

std::size_t ClientStream::read(std::span<char> buffer, Deadline deadline) {
    std::size_t size = 0;
    retry([&] { return curl_easy_recv(handle_.get(), buffer.data(), buffer.size(), &size); }, POLLIN, deadline);
    if (size == 0) {
        throw NoAnswer(Stage::Exchange, say("net.server-hung-up"));
    }
    return size;
}

void ClientStream::write(std::string_view data, Deadline deadline) {
    while (!data.empty()) {
        std::size_t size = 0;
        retry([&] { return curl_easy_send(handle_.get(), data.data(), data.size(), &size); }, POLLOUT, deadline);
        data.remove_prefix(size);
    }
}

void ClientStream::retry(const std::function<CURLcode()>& call, short events, Deadline deadline) const {
    while (true) {
        giveUpIfDue(Stage::Exchange, deadline, timeout_, abandoned_);
        const CURLcode result = call();
        if (result == CURLE_OK) {
            return;
        }
        if (result != CURLE_AGAIN) {
            throw NoAnswer(Stage::Exchange, say("net.lost-to-server"));
        }
        pollfd watched{.fd = socket(), .events = events};
        ::poll(&watched, 1, 200);
    }
}

}  // namespace marktbote::net
