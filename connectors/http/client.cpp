#include "connectors/http/client.h"

#include <curl/curl.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/text.h"
#include "crypto/tls/tls.h"

namespace marktbote::http {
namespace {

constexpr std::size_t mostIdleHandles = 32;
constexpr Duration longestConnect = std::chrono::seconds(20);

/// One request in progress. libcurl calls back into it, and no exception may pass through libcurl.
class Transfer {
public:
    Transfer(CURL* curl, const ClientRequest& request, const SpoolSpace& space)
        : curl_(curl), request_(request), body_(space) {
        setTarget();
        setHeaders();
        setTls();
        setCallbacks();
    }
    Transfer(const Transfer&) = delete;
    Transfer& operator=(const Transfer&) = delete;
    /// The handle outlives us, and must not keep pointers into us. Its connections stay open.
    ~Transfer() { curl_easy_reset(curl_); }

    void setProxy(const std::optional<ProxyConfig>& proxy) {
        set(CURLOPT_PROXY, proxy ? proxy->url.c_str() : "");
        set(CURLOPT_NOPROXY, proxy ? join(proxy->except, ",").c_str() : "");
        set(CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
    }

    Response run() {
        const CURLcode result = curl_easy_perform(curl_);
        if (failure_) {
            std::rethrow_exception(failure_);
        }
        if (result != CURLE_OK) {
            throw NoAnswer(printable(errorText_.front() != '\0' ? errorText_.data() : curl_easy_strerror(result)));
        }
        long status = 0;
        curl_easy_getinfo(curl_, CURLINFO_RESPONSE_CODE, &status);
        try {
            return {static_cast<int>(status), mime::Headers::parse(headerLines_), body_.finish()};
        } catch (const BadInput& broken) {
            throw NoAnswer(fmt::format("the answer is not HTTP: {}", broken.what()));
        }
    }

private:
    template <typename Value>
    void set(CURLoption option, Value value) {
        if (const CURLcode result = curl_easy_setopt(curl_, option, value); result != CURLE_OK) {
            throw Unavailable(
                fmt::format("libcurl refuses option {}: {}", static_cast<int>(option), curl_easy_strerror(result)));
        }
    }

    void setTarget() {
        set(CURLOPT_URL, request_.url.c_str());
        set(CURLOPT_PROTOCOLS_STR, "http,https");
        set(CURLOPT_HTTP_VERSION, long{CURL_HTTP_VERSION_1_1});
        set(CURLOPT_NOSIGNAL, 1L);
        set(CURLOPT_TCP_KEEPALIVE, 1L);
        set(CURLOPT_CONNECTTIMEOUT_MS, std::min(request_.timeout, longestConnect).count());
        set(CURLOPT_ERRORBUFFER, errorText_.data());
        set(CURLOPT_CUSTOMREQUEST, request_.method.c_str());
        if (request_.method == "POST" || request_.method == "PUT") {
            set(CURLOPT_POST, 1L);
            set(CURLOPT_POSTFIELDSIZE_LARGE, static_cast<curl_off_t>(request_.body.size()));
        }
    }

    void setHeaders() {
        // An empty Expect keeps libcurl from waiting for a "100 Continue" that some AS2 servers never send.
        headers_.reset(curl_slist_append(nullptr, "Expect:"));
        for (const mime::Field& field : request_.headers.fields()) {
            curl_slist_append(headers_.get(), fmt::format("{}: {}", field.name, field.value).c_str());
        }
        set(CURLOPT_HTTPHEADER, headers_.get());
        set(CURLOPT_USERAGENT, "Marktbote/" MARKTBOTE_VERSION);
    }

    void setTls() {
        set(CURLOPT_CAINFO, static_cast<const char*>(nullptr));
        set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
        set(CURLOPT_SSL_VERIFYHOST, request_.checksHostName ? 2L : 0L);
        set(CURLOPT_SSL_CTX_FUNCTION, onTlsContext);
        set(CURLOPT_SSL_CTX_DATA, this);
    }

    void setCallbacks() {
        set(CURLOPT_READFUNCTION, onRead);
        set(CURLOPT_READDATA, this);
        set(CURLOPT_SEEKFUNCTION, onSeek);
        set(CURLOPT_SEEKDATA, this);
        set(CURLOPT_HEADERFUNCTION, onHeader);
        set(CURLOPT_HEADERDATA, this);
        set(CURLOPT_WRITEFUNCTION, onBody);
        set(CURLOPT_WRITEDATA, this);
        set(CURLOPT_XFERINFOFUNCTION, onProgress);
        set(CURLOPT_XFERINFODATA, this);
        set(CURLOPT_NOPROGRESS, 0L);
    }

    /// False if `work` threw; run() throws it again.
    template <typename Work>
    static bool attempt(void* self, const Work& work) noexcept {
        auto& transfer = *static_cast<Transfer*>(self);
        try {
            work(transfer);
            return true;
        } catch (...) {
            transfer.failure_ = std::current_exception();
            return false;
        }
    }

    static CURLcode onTlsContext(CURL* /*curl*/, void* context, void* self) {
        const bool done = attempt(self, [&](Transfer& transfer) {
            tls::configureClient(static_cast<SSL_CTX*>(context), transfer.request_.trust);
        });
        return done ? CURLE_OK : CURLE_ABORTED_BY_CALLBACK;
    }

    static std::size_t onRead(char* buffer, std::size_t /*one*/, std::size_t size, void* self) {
        std::size_t copied = 0;
        const bool done = attempt(self, [&](Transfer& transfer) {
            copied = transfer.request_.body.slice(transfer.sent_, size).text().copy(buffer, size);
            transfer.sent_ += copied;
        });
        return done ? copied : CURL_READFUNC_ABORT;
    }

    /// libcurl starts over when a kept connection turns out to be dead.
    static int onSeek(void* self, curl_off_t offset, int /*origin*/) {
        static_cast<Transfer*>(self)->sent_ = static_cast<std::uint64_t>(offset);
        return CURL_SEEKFUNC_OK;
    }

    static std::size_t onHeader(char* data, std::size_t /*one*/, std::size_t size, void* self) {
        return attempt(self, [&](Transfer& transfer) { transfer.takeHeaderLine({data, size}); }) ? size : 0;
    }

    static std::size_t onBody(char* data, std::size_t /*one*/, std::size_t size, void* self) {
        const bool done = attempt(self, [&](Transfer& transfer) {
            transfer.countReceived(size);
            transfer.body_.write({data, size});
        });
        return done ? size : 0;
    }

    static int onProgress(void* self, curl_off_t /*toGet*/, curl_off_t /*got*/, curl_off_t /*toSend*/,
                          curl_off_t /*sent*/) {
        return attempt(self, [](Transfer& transfer) { transfer.checkProgress(); }) ? 0 : 1;
    }

    void takeHeaderLine(std::string_view line) {
        countReceived(line.size());
        if (line.starts_with("HTTP/")) {
            // What came before belonged to an interim answer.
            headerLines_.clear();
        } else if (!trim(line).empty()) {
            headerLines_ += line;
        }
    }

    void countReceived(std::size_t size) {
        received_ += size;
        if (received_ > request_.responseLimit) {
            throw NoAnswer(fmt::format("the answer is larger than {}", describeSize(request_.responseLimit)));
        }
    }

    void checkProgress() {
        // Less than this between two checks counts as silence, or a trickle could hold a send for ever.
        constexpr std::uint64_t leastProgress = 4096;
        if (request_.abandoned && request_.abandoned()) {
            throw NoAnswer("the request was given up");
        }
        if (sent_ + received_ >= progressMark_ + leastProgress) {
            progressMark_ = sent_ + received_;
            silenceEnds_ = deadlineIn(request_.timeout);
        } else if (hasPassed(silenceEnds_)) {
            throw NoAnswer(
                fmt::format("no answer within {:g} s", std::chrono::duration<double>(request_.timeout).count()));
        }
    }

    CURL* curl_;
    const ClientRequest& request_;
    std::unique_ptr<curl_slist, void (*)(curl_slist*)> headers_{nullptr, curl_slist_free_all};
    std::array<char, CURL_ERROR_SIZE> errorText_{};
    std::exception_ptr failure_;
    std::uint64_t sent_ = 0;
    std::uint64_t received_ = 0;
    std::uint64_t progressMark_ = 0;
    Deadline silenceEnds_ = deadlineIn(request_.timeout);
    std::string headerLines_;
    Spool body_;
};

}  // namespace

/// A libcurl handle with its open connections, all of them verified against one trust store.
struct Client::Handle {
    TrustStore trust;
    std::unique_ptr<CURL, void (*)(CURL*)> curl{curl_easy_init(), curl_easy_cleanup};
};

Client::Client(std::optional<ProxyConfig> proxy, const SpoolSpace& space) : proxy_(std::move(proxy)), space_(space) {
    curl_global_init(CURL_GLOBAL_DEFAULT);
}

Client::~Client() {
    idle_.clear();
    curl_global_cleanup();
}

Response Client::send(const ClientRequest& request) {
    std::unique_ptr<Handle> handle = borrow(request.trust);
    if (!handle->curl) {
        throw Unavailable("libcurl is out of memory");
    }
    Response response;
    {
        Transfer transfer(handle->curl.get(), request, space_);
        transfer.setProxy(proxy_);
        response = transfer.run();
    }
    const std::lock_guard lock(mutex_);
    if (idle_.size() < mostIdleHandles) {
        idle_.push_back(std::move(handle));
    }
    return response;
}

std::unique_ptr<Client::Handle> Client::borrow(const TrustStore& trust) {
    const std::lock_guard lock(mutex_);
    // A connection must not outlive the trust in which it was made.
    std::erase_if(idle_, [&](const auto& handle) { return handle->trust.handle() != trust.handle(); });
    if (idle_.empty()) {
        return std::make_unique<Handle>(Handle{trust});
    }
    std::unique_ptr<Handle> handle = std::move(idle_.back());
    idle_.pop_back();
    return handle;
}

}  // namespace marktbote::http
