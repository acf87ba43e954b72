// Takes CA certificates of the SM-PKI into the registry, in whatever order they come, and fetches the CRLs that they
// open the way to. Those that are there already are passed over.
#pragma once

#include "server/trust/crl_keeper.h"
#include "server/trust/smpki/rules.h"
#include "server/trust/trust_editor.h"

namespace marktbote {

class SmPkiAuthorities {
public:
    SmPkiAuthorities(const Context& context, TrustEditor& editor, CrlKeeper& crls)
        : context_(context), editor_(editor), crls_(crls) {}

    /// On an operator's word. Throws CertificateRefused unless all pass, and returns the warnings.
    Findings add(const Certificates& offered);

    /// From a chain or a directory: those that lead to a trusted root, and a root that a good link leads to. Returns
    /// them.
    Certificates learn(const Certificates& offered);

private:
    Certificates storeWhatPasses(const Certificates& offered, OfferedBy source);
    /// Of those that would not pass even with the help of the others.
    Findings findRefusals(const Certificates& offered) const;

    Context context_;
    TrustEditor& editor_;
    CrlKeeper& crls_;
    std::mutex adding_;
};

/// A root, link, sub-CA or CRL signer of the SM-PKI.
bool isSmPkiAuthority(const Certificate& certificate);

}  // namespace marktbote
