// Identities, partners and findings as JSON. The admin API and the ledger share this form, so a field that has been
// released must stay readable. Reading throws BadInput that names the field.
#pragma once

#include "base/json.h"
#include "market/claim.h"
#include "market/party.h"
#include "market/problem.h"

namespace marktbote {

Identity readIdentity(const MpId& id, const Json& document);
Partner readPartner(const MpId& id, const Json& document);
Findings readFindings(const Json& document);
Claim readClaim(const Json& document);

Json toJson(const Identity& identity);
Json toJson(const Partner& partner);
Json toJson(const Findings& findings);
Json toJson(const Problem& problem);
Json toJson(const Claim& claim);

}  // namespace marktbote
