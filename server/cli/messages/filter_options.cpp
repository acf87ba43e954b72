#include "server/cli/messages/filter_options.h"

#include "base/text.h"
#include "market/message.h"

namespace marktbote::cli {

std::vector<Option> withInboxOptions(const std::vector<Option>& others) {
    using enum Option::Kind;
    std::vector<Option> options{
        {"--backend", Optional, "The backend's name; `default` is the one without"},
        {"--identity", Optional, "Our MP-ID"},
        {"--type", Optional, "The type in the file's header, such as MSCONS"},
        {"--signer", Optional, "The SHA-256 of the certificate with which the partner signed"},
        {"--source-name", Optional, "The whole name under which the file was handed in"},
        {"--key", Optional, "A location, a transaction, a document's number or another business key"}};
    options.insert(options.end(), others.begin(), others.end());
    return options;
}

std::vector<Option> withFilterOptions(const std::vector<Option>& others) {
    using enum Option::Kind;
    std::vector<Option> options = withInboxOptions(others);
    options.insert(options.begin(), {{"--direction", Optional, listNames<Direction>()},
                                     {"--state", Optional, listNames<State>()},
                                     {"--partner", Optional, "The partner's MP-ID"},
                                     {"--channel", Optional, listNames<Channel>()},
                                     {"--domain", Optional, listNames<Domain>()},
                                     {"--filename", Optional, "The whole file name"},
                                     {"--reference", Optional, "The whole reference in the file's header"},
                                     {"--acknowledgement", Optional, listNames<AnswerStatus>()},
                                     {"--since", Optional, "A day or a time, in UTC unless it has an offset"},
                                     {"--until", Optional, "Likewise; not included"},
                                     {"-q,--search", Optional, "Any part of a name, a reference or an ID"},
                                     {"--reprocessable", Flag, "Only rejected ones whose cause is mended"}});
    return options;
}

Query readFilterOptions(const Invocation& invocation) {
    invocation.choice<Direction>("--direction");
    invocation.choice<State>("--state");
    invocation.choice<Channel>("--channel");
    invocation.choice<Domain>("--domain");
    invocation.time("--since");
    invocation.time("--until");
    invocation.choice<AnswerStatus>("--acknowledgement");
    Query query;
    const auto add = [&](const std::string& name, const std::string& option) {
        if (const auto value = invocation.find(option)) {
            query.emplace_back(name, toUtf8(*value));
        }
    };
    for (const std::string name :
         {"direction", "state", "partner", "channel", "domain", "filename", "reference", "acknowledgement", "since",
          "until", "backend", "identity", "type", "signer", "key"}) {
        add(name, "--" + name);
    }
    add("sourceName", "--source-name");
    add("q", "--search");
    if (invocation.has("--reprocessable")) {
        query.emplace_back("reprocessable", "true");
    }
    return query;
}

}  // namespace marktbote::cli
