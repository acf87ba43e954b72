#include "db/stored_phrases.h"

#include <nlohmann/json.hpp>

#include "base/phrase_json.h"
#include "base/text.h"

namespace marktbote::db {
namespace {

Json explanationToStored(std::string_view code, const Phrase& phrase) {
    const StoredPhrase stored = toStored(phrase);
    return {{"code", code}, {"detail", stored.english}, {"phrase", stored.form}};
}

Phrase explanationFromStored(const Json& object) {
    return fromStored({object.at("detail").get<std::string>(), object.value("phrase", "")});
}

Json findingsToStored(const Findings& findings) {
    Json list = Json::array();
    for (const Finding& finding : findings) {
        list.push_back(explanationToStored(finding.code, finding.detail));
    }
    return list;
}

Findings findingsFromStored(const Json& list) {
    Findings findings;
    for (const Json& finding : list) {
        findings.push_back({finding.at("code").get<std::string>(), explanationFromStored(finding)});
    }
    return findings;
}

}  // namespace

PhraseColumns columnsOf(const Phrase& phrase) {
    StoredPhrase stored = toStored(phrase);
    return {std::move(stored.english), stored.form.empty() ? std::nullopt : std::optional(std::move(stored.form))};
}

Phrase readPhrase(const Row& row, std::string_view column) {
    return fromStored({row.text(column), row.optionalText(std::string(column) + "_form").value_or("")});
}

std::string storedTextOf(const Findings& findings) {
    return toText(findingsToStored(findings));
}

Findings readStoredFindings(std::string_view json) {
    return findingsFromStored(parseJson(json));
}

std::string storedTextOf(const Claim& claim) {
    // These are a stranger's bytes, and PostgreSQL takes no NUL in JSON.
    const auto asText = [](std::vector<std::string> names) {
        std::ranges::transform(names, names.begin(), toUtf8);
        return names;
    };
    const auto& problem = claim.problem;
    return toText({{"senders", asText(claim.senders)},
                   {"receivers", asText(claim.receivers)},
                   {"fileName", toUtf8(claim.fileName)},
                   {"sourceAddress", claim.sourceAddress},
                   {"warnings", findingsToStored(claim.warnings)},
                   {"problem", problem ? explanationToStored(nameOf(problem->code), problem->detail) : Json()},
                   {"domain", claim.domain ? nameOf(*claim.domain) : ""},
                   {"service", claim.service ? nameOf(*claim.service) : ""}});
}

Claim readStoredClaim(std::string_view json) {
    const Json document = parseJson(json);
    Claim claim{.senders = document.at("senders").get<std::vector<std::string>>(),
                .receivers = document.at("receivers").get<std::vector<std::string>>(),
                .fileName = document.at("fileName").get<std::string>(),
                .warnings = findingsFromStored(document.at("warnings")),
                .sourceAddress = document.value("sourceAddress", ""),
                .domain = parseName<Domain>(document.value("domain", "")),
                .service = parseName<ServiceCall>(document.value("service", ""))};
    if (const Json& problem = document.at("problem"); !problem.is_null()) {
        claim.problem = {requireName<ProblemCode>(problem.at("code").get<std::string>(), "claim.problem.code"),
                         explanationFromStored(problem)};
    }
    return claim;
}

}  // namespace marktbote::db
