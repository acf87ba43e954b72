// Keys and certificates, made once for all tests, since RSA keys are slow to make.
#pragma once

#include "crypto/container/open.h"
#include "crypto/pki/trial_authority.h"

namespace marktbote::test {

struct Keys {
    Time now;
    TrialAuthority authority;
    Credential ours;
    Credential theirs;

    /// Another certificate for the key of `holder`, valid between these days from now.
    Credential reissue(const Credential& holder, int firstDay, int lastDay, const std::string& hostname = "") const;

    /// For a container from them to us.
    SealKeys sealing(Algorithms algorithms = {}) const { return {theirs, ours.certificate, algorithms}; }
    OpenRules opening(Policy policy = Policy::Market, bool legacy = false) const;
};

const Keys& keys();

}  // namespace marktbote::test
