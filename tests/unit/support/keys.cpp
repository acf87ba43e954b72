#include "tests/unit/support/keys.h"

namespace marktbote::test {

using std::chrono::days;

Credential Keys::reissue(const Credential& holder, int firstDay, int lastDay, const std::string& hostname) const {
    return authority.issue({"Reissued", hostname, now + days(firstDay), now + days(lastDay)}, holder.key);
}

OpenRules Keys::opening(Policy policy, bool legacy) const {
    OpenRules rules{.policy = policy, .at = now, .keys = {{ours, legacy}}, .signers = {theirs.certificate}};
    rules.checkSigner = [this, policy](const Certificate& signer, const Certificates& chain) {
        return checkStanding(signer, chain, TrustStore::of({authority.certificate()}), policy, now);
    };
    return rules;
}

const Keys& keys() {
    static const Keys made = [] {
        const Time now = std::chrono::floor<std::chrono::seconds>(SystemClock().now());
        const TrialAuthority authority("Test CA", "http://trial.invalid/ca.crl", now);
        const auto issue = [&](const std::string& name) {
            return authority.issue({name, "", now - days(10), now + days(100)}, PrivateKey::generateRsa());
        };
        return Keys{now, authority, issue("Wir"), issue("Partner")};
    }();
    return made;
}

}  // namespace marktbote::test
