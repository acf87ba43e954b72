// The part of `partner add` that asks the directories of the SM-PKI.
#pragma once

#include "server/cli/admin_client.h"

namespace marktbote::cli {

/// Has the gateway look the partner up, if --look-up says so or if the partner is new and the options give it no route.
/// Returns the gateway's answer, or null. A look-up that nobody has asked for must not keep a partner that has a name
/// from being added, so its failure only adds to `warnings`.
Json lookUpPartner(const Invocation& invocation, AdminClient& gateway, bool isNew, Json& warnings);

/// Prepares the partner's document and the options, so that a route which the options describe without an address goes
/// to the endpoint that was found.
void takeRouteFromLookUp(const Json& found, bool isNew, Invocation& invocation, Json& partner);

void printLookUp(const Json& found);

}  // namespace marktbote::cli
