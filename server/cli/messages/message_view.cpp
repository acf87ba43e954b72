#include "server/cli/messages/message_view.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/text.h"

namespace marktbote::cli {
namespace {

std::string toSeconds(const std::string& time) {
    constexpr std::size_t withoutFraction = 19;
    return time.substr(0, withoutFraction) + "Z";
}

std::string stateWithCode(const Json& message) {
    const Json& problem = message.at("problem");
    const Json answer = message.value("acknowledgement", Json());
    return fieldText(message, "state") + (answer.is_null() ? "" : ", answer " + fieldText(answer, "status")) +
           (message.value("reprocessable", false) ? ", mended" : "") +
           (message.value("emergency", false) ? ", EMERGENCY" : "") +
           (problem.is_null() ? "" : fmt::format(" ({})", fieldText(problem, "code")));
}

}  // namespace

std::string messagePath(const std::string& id) {
    return "/v1/messages/" + percentEncode(id);
}

std::vector<Column> messageColumns() {
    return {fieldColumn("ID", "id"),
            {"CREATED",
             [](const Json& message) {
                 return toSeconds(fieldText(message, "createdAt"));
             }},
            fieldColumn("FROM", "from"),
            fieldColumn("TO", "to"),
            {"STATE", stateWithCode},
            {"FILE", [](const Json& message) {
                 const bool isCall = message.value("service", Json()).is_string();
                 return isCall ? fmt::format("({})", fieldText(message, "service")) : fieldText(message, "filename");
             }}};
}

std::string describeState(const Invocation& invocation, const Json& message) {
    std::string line = fmt::format("message {} from {} to {} is {}", fieldText(message, "id"),
                                   fieldText(message, "from"), fieldText(message, "to"), stateWithCode(message));
    if (!message.at("problem").is_null()) {
        line += ": " + explanationText(invocation, message.at("problem"));
    } else if (!message.at("proof").is_null()) {
        line += ": " + fieldText(message, "proof");
    }
    return line;
}

void printMessage(const Invocation& invocation, const Json& message) {
    std::vector<Row> fields;
    for (const auto& field : message.items()) {
        if (field.value().is_primitive() && !field.value().is_null()) {
            fields.push_back({field.key(), fieldText(message, field.key())});
        }
    }
    if (const Json& problem = message.at("problem"); !problem.is_null()) {
        fields.push_back({"problem", fieldText(problem, "code") + ": " + explanationText(invocation, problem)});
    }
    if (const Json& answer = message.at("acknowledgement"); !answer.is_null()) {
        fields.push_back({"acknowledgement", fieldText(answer, "status") + ": " + fieldText(answer, "detail")});
    }
    for (const Json& warning : message.at("warnings")) {
        fields.push_back({"warning", fieldText(warning, "code") + ": " + explanationText(invocation, warning)});
    }
    printRows(fields);
    std::vector<Row> events;
    for (const Json& event : message.at("events")) {
        events.push_back(
            {toSeconds(fieldText(event, "at")), fieldText(event, "kind"), explanationText(invocation, event)});
    }
    printLine("");
    printRows(events);
}

}  // namespace marktbote::cli
