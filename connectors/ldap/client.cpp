#include "connectors/ldap/client.h"

#include <fmt/core.h>
#include <ldap.h>
#include <openldap.h>

#include <algorithm>
#include <utility>

#include "base/text.h"

namespace marktbote::directory {
namespace {

using net::NoAnswer;
using net::Stage;

void endSession(LDAP* session) {
    ldap_unbind_ext(session, nullptr, nullptr);
}

void addValues(LDAP* session, LDAPMessage* entry, std::vector<std::string>& values) {
    BerElement* cursor = nullptr;
    // A server names them with or without ";binary", and sends only those that were asked for.
    for (char* name = ldap_first_attribute(session, entry, &cursor); name;
         name = ldap_next_attribute(session, entry, cursor)) {
        const std::unique_ptr<char, void (*)(void*)> ownedName(name, ldap_memfree);
        const std::unique_ptr<berval*, void (*)(berval**)> all(ldap_get_values_len(session, entry, name),
                                                               ldap_value_free_len);
        for (berval** value = all.get(); value && *value; ++value) {
            values.emplace_back((*value)->bv_val, (*value)->bv_len);
        }
    }
    ber_free(cursor, 0);
}

}  // namespace

/// The lowest layer of libldap's socket. No exception may pass through libldap, so the first one is kept.
class Client::Transport {
public:
    Transport(const Location& location, const net::ClientAccess& access, std::uint64_t sizeLimit)
        : stream_(location.server, location.usesTls, access), timeout_(access.timeout), sizeLimit_(sizeLimit) {}

    int socket() const { return stream_.socket(); }

    void attachTo(LDAP* session) {
        static Sockbuf_IO layer{setUp, nullptr, control, read, write, nullptr};
        Sockbuf* buffer = nullptr;
        ber_len_t largestMessage = sizeLimit_;
        if (ldap_get_option(session, LDAP_OPT_SOCKBUF, static_cast<void*>(&buffer)) != LDAP_OPT_SUCCESS ||
            ber_sockbuf_add_io(buffer, &layer, LBER_SBIOD_LEVEL_PROVIDER, this) != 0) {
            throw Unavailable(say("ldap.out-of-memory"));
        }
        ber_sockbuf_ctrl(buffer, LBER_SB_OPT_SET_MAX_INCOMING, &largestMessage);
    }

    void beginSearch() {
        deadline_ = deadlineIn(timeout_);
        received_ = 0;
    }

    void throwIfFailed() const {
        if (failure_) {
            std::rethrow_exception(failure_);
        }
    }

private:
    template <typename Work>
    static ber_slen_t attempt(Sockbuf_IO_Desc* layer, const Work& work) noexcept {
        Transport& self = *static_cast<Transport*>(layer->sbiod_pvt);
        try {
            self.throwIfFailed();
            return static_cast<ber_slen_t>(work(self));
        } catch (...) {
            self.failure_ = std::current_exception();
            errno = EIO;
            return -1;
        }
    }

    static int setUp(Sockbuf_IO_Desc* layer, void* self) {
        layer->sbiod_pvt = self;
        return 0;
    }

    /// With data always "ready", libldap never waits by itself, and all waiting is ours.
    static int control(Sockbuf_IO_Desc* /*layer*/, int question, void* /*argument*/) {
        return question == LBER_SB_OPT_DATA_READY ? 1 : 0;
    }

    static ber_slen_t read(Sockbuf_IO_Desc* layer, void* buffer, ber_len_t size) {
        return attempt(layer, [&](Transport& self) {
            const std::size_t count = self.stream_.read({static_cast<char*>(buffer), size}, self.deadline_);
            self.received_ += count;
            if (self.received_ > self.sizeLimit_) {
                throw NoAnswer(Stage::Exchange, say("net.answer-too-large", {{"limit", saySize(self.sizeLimit_)}}));
            }
            return count;
        });
    }

    static ber_slen_t write(Sockbuf_IO_Desc* layer, void* buffer, ber_len_t size) {
        return attempt(layer, [&](Transport& self) {
            self.stream_.write({static_cast<const char*>(buffer), size}, self.deadline_);
            return size;
        });
    }

    net::ClientStream stream_;
    Duration timeout_;
    std::uint64_t sizeLimit_;
    Deadline deadline_;
    std::uint64_t received_ = 0;
    std::exception_ptr failure_;
};

Location Location::parse(const std::string& url) {
    LDAPURLDesc* parsed = nullptr;
    const bool isParsed = isLdapUrl(url) && ldap_url_parse(url.c_str(), &parsed) == LDAP_URL_SUCCESS;
    const std::unique_ptr<LDAPURLDesc, void (*)(LDAPURLDesc*)> parts(parsed, ldap_free_urldesc);
    const auto server =
        isParsed ? parseHostAndPort(fmt::format("[{}]:{}", parseUrl(url)->host, parts->lud_port)) : std::nullopt;
    if (!server || withoutCredentials(url) != url) {
        throw NoAnswer(Stage::Name, say("ldap.bad-url", {{"url", inQuotes(withoutCredentials(url))}}));
    }
    Location location{*server, parseUrl(url)->scheme == "ldaps"};
    Search& search = location.search;
    search.base = parts->lud_dn ? parts->lud_dn : "";
    search.filter = parts->lud_filter ? parts->lud_filter : search.filter;
    search.isOfSubtree = parts->lud_scope > LDAP_SCOPE_BASE;
    for (char** attribute = parts->lud_attrs; attribute && *attribute; ++attribute) {
        search.attributes.emplace_back(*attribute);
    }
    return location;
}

Client::Client(const Location& location, const net::ClientAccess& access, std::uint64_t sizeLimit)
    : transport_(std::make_unique<Transport>(location, access, sizeLimit)), session_(nullptr, endSession) {
    LDAP* session = nullptr;
    if (ldap_init_fd(transport_->socket(), LDAP_PROTO_EXT, nullptr, &session) != LDAP_SUCCESS) {
        throw Unavailable(say("ldap.out-of-memory"));
    }
    session_.reset(session);
    transport_->attachTo(session);
    const int version = LDAP_VERSION3;
    ldap_set_option(session, LDAP_OPT_PROTOCOL_VERSION, &version);
    // libldap would follow one on a connection of its own.
    ldap_set_option(session, LDAP_OPT_REFERRALS, LDAP_OPT_OFF);
}

Client::~Client() = default;

std::optional<std::vector<std::string>> Client::search(const Search& wanted) {
    std::vector<std::string> names = wanted.attributes;
    std::vector<char*> attributes;
    std::ranges::transform(names, std::back_inserter(attributes), [](std::string& name) { return name.data(); });
    attributes.push_back(nullptr);
    transport_->beginSearch();
    LDAPMessage* received = nullptr;
    const int result = ldap_search_ext_s(
        session_.get(), wanted.base.c_str(), wanted.isOfSubtree ? LDAP_SCOPE_SUBTREE : LDAP_SCOPE_BASE,
        wanted.filter.c_str(), attributes.data(), 0, nullptr, nullptr, nullptr, 0, &received);
    const std::unique_ptr<LDAPMessage, int (*)(LDAPMessage*)> answer(received, ldap_msgfree);
    transport_->throwIfFailed();
    if (result == LDAP_NO_SUCH_OBJECT) {
        return std::nullopt;
    }
    if (result == LDAP_SERVER_DOWN || result == LDAP_DECODING_ERROR) {
        throw NoAnswer(Stage::Exchange, say("ldap.bad-answer"));
    }
    if (result != LDAP_SUCCESS && result != LDAP_SIZELIMIT_EXCEEDED) {
        throw NoAnswer(Stage::Exchange, say("ldap.search-failed", {{"reason", ldap_err2string(result)}}));
    }
    std::vector<std::string> values;
    for (LDAPMessage* entry = ldap_first_entry(session_.get(), answer.get()); entry;
         entry = ldap_next_entry(session_.get(), entry)) {
        addValues(session_.get(), entry, values);
    }
    return values;
}

std::string download(const std::string& url, const std::string& attribute, const net::ClientAccess& access,
                     std::uint64_t sizeLimit) {
    Location location = Location::parse(url);
    if (location.search.attributes.empty()) {
        location.search.attributes = {attribute};
    }
    auto values = Client(location, access, sizeLimit).search(location.search);
    if (!values || values->empty()) {
        throw NoAnswer(Stage::Exchange,
                       values ? say("ldap.no-attribute", {{"attribute", inQuotes(location.search.attributes.front())}})
                              : say("ldap.no-entry"));
    }
    return std::move(values->front());
}

}  // namespace marktbote::directory
