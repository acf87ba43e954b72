#include "server/admin/messages/message_filter.h"

#include <nlohmann/json.hpp>

#include "base/text.h"
#include "market/backend_rule.h"
#include "server/admin/backend_scope.h"

namespace marktbote::admin {
namespace {

/// `Source` is a Call or JsonFields.
template <typename Source>
db::MessageFilter readFilterFrom(Source& source, std::optional<bool> reprocessable) {
    const auto backend = source.text("backend");
    return {.direction = source.template choice<Direction>("direction"),
            .state = source.template choice<State>("state"),
            .partner = source.text("partner"),
            .channel = source.template choice<Channel>("channel"),
            .domain = source.template choice<Domain>("domain"),
            .filename = source.text("filename"),
            .since = source.time("since"),
            .until = source.time("until"),
            .search = source.text("q"),
            .reprocessable = reprocessable,
            .reference = source.text("reference"),
            .acknowledgement = source.template choice<AnswerStatus>("acknowledgement"),
            .identity = source.text("identity"),
            .type = source.text("type"),
            .signer = source.text("signer"),
            .sourceName = source.text("sourceName"),
            .backend = backend ? std::optional(storedBackendName(*backend)) : std::nullopt,
            .key = source.text("key")};
}

}  // namespace

std::vector<std::string> inboxParameters() {
    return {"backend", "identity", "type", "signer", "sourceName", "key", "limit", "cursor"};
}

std::vector<std::string> messageListParameters() {
    std::vector<std::string> names = inboxParameters();
    names.insert(names.begin(), {"direction", "state", "partner", "channel", "domain", "filename", "since", "until",
                                 "q", "reference", "acknowledgement", "reprocessable"});
    return names;
}

db::MessageFilter readMessageFilter(const Call& call) {
    db::MessageFilter filter =
        readFilterFrom(call, call.text("reprocessable") ? std::optional(call.flag("reprocessable")) : std::nullopt);
    filter.backend = backendMeantBy(call);
    filter.identities = identitiesOpenTo(call.caller());
    return filter;
}

db::MessageFilter readStrictMessageFilter(const Json& filter) {
    if (filter.empty()) {
        throw BadInput(say("api.empty-filter"));
    }
    db::MessageFilter read;
    JsonFields::read(filter, "filter",
                     [&](JsonFields& fields) { read = readFilterFrom(fields, fields.flag("reprocessable")); });
    for (const auto& condition : filter.items()) {
        const Json& value = condition.value();
        if (value.is_null() || (value.is_string() && trim(value.get_ref<const std::string&>()).empty())) {
            throw BadInput(say("api.empty-condition", {{"name", inQuotes(condition.key())}}));
        }
    }
    return read;
}

}  // namespace marktbote::admin
