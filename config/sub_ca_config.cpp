#include "config/sub_ca_config.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "base/toml_reader.h"
#include "config/mp_id_list.h"

namespace marktbote {
namespace {

std::string sectionOfSubCa(const std::string& name) {
    return "sm_pki.ca." + name;
}

SubCaConfig readSubCa(TomlReader& toml, const std::string& name) {
    const std::string section = sectionOfSubCa(name);
    const auto fitsPath = [](char c) {
        return isAlphanumeric(c) || c == '-' || c == '_';
    };
    if (name.empty() || !std::ranges::all_of(name, fitsPath)) {
        toml.fail(section, say("config.bad-ca-name"));
    }
    SubCaConfig ca{.name = name,
                   .url = toml.text(section + ".url").value_or(""),
                   .identities = readMpIds(toml, section + ".identities")};
    ca.form = toml.choice<RequestForm>(section + ".form").value_or(ca.form);
    ca.encoding = toml.choice<RequestEncoding>(section + ".encoding").value_or(ca.encoding);
    ca.certType = toml.text(section + ".cert_type").value_or("");
    ca.callsBack = toml.flag(section + ".callback").value_or(ca.callsBack);
    ca.renewsAutomatically = toml.flag(section + ".automatic").value_or(ca.renewsAutomatically);
    ca.renewBefore = toml.duration(section + ".renew_before").value_or(ca.renewBefore);
    ca.fetchesChain = toml.flag(section + ".fetch_chain").value_or(ca.fetchesChain);
    ca.certReference = toml.text(section + ".cert_reference").value_or("");
    ca.tlsName = toml.text(section + ".tls_name").value_or("");
    ca.tlsCertificates = toml.path(section + ".tls_certificates");
    ca.timeout = toml.duration(section + ".timeout").value_or(ca.timeout);
    return ca;
}

void checkSubCa(const TomlReader& toml, const SubCaConfig& ca, bool hasAs4Port) {
    const std::string section = sectionOfSubCa(ca.name);
    if (parseUrl(ca.url).value_or(Url{}).scheme != "https" || withoutCredentials(ca.url) != ca.url) {
        toml.fail(section + ".url", say("config.bad-ca-url"));
    }
    if (toml.has(section + ".identities") && ca.identities.empty()) {
        toml.fail(section + ".identities", say("config.ca-for-nobody"));
    }
    if (ca.callsBack && !hasAs4Port) {
        toml.fail(section + ".callback", say("config.callback-needs-port"));
    }
}

bool shareIdentity(const SubCaConfig& one, const SubCaConfig& other) {
    return (one.identities.empty() && other.identities.empty()) ||
           std::ranges::find_first_of(one.identities, other.identities) != one.identities.end();
}

}  // namespace

std::vector<SubCaConfig> readSubCas(TomlReader& toml, bool hasAs4Port) {
    std::vector<SubCaConfig> all;
    for (const std::string& name : toml.subsections("sm_pki.ca")) {
        const SubCaConfig ca = readSubCa(toml, name);
        checkSubCa(toml, ca, hasAs4Port);
        if (const auto rival = std::ranges::find_if(all, std::bind_front(shareIdentity, ca)); rival != all.end()) {
            toml.fail(sectionOfSubCa(name), say("config.two-cas", {{"other", rival->name}}));
        }
        all.push_back(ca);
    }
    return all;
}

const SubCaConfig* findSubCaOf(const std::vector<SubCaConfig>& all, const std::string& identity) {
    const SubCaConfig* forTheRest = nullptr;
    for (const SubCaConfig& ca : all) {
        if (std::ranges::count(ca.identities, identity) > 0) {
            return &ca;
        }
        forTheRest = ca.identities.empty() ? &ca : forTheRest;
    }
    return forTheRest;
}

const SubCaConfig& requireSubCa(const std::vector<SubCaConfig>& all, const std::string& name) {
    const auto found = std::ranges::find(all, name, &SubCaConfig::name);
    if (found == all.end()) {
        throw NotFound(say("config.no-such-ca", {{"name", inQuotes(name)}}));
    }
    return *found;
}

}  // namespace marktbote
