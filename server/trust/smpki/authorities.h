// Takes CA certificates of the SM-PKI into the registry, in whatever order they come, and fetches the CRLs that can be
// checked with them. Certificates that the registry has already are skipped.
#pragma once

#include "server/trust/crl_keeper.h"
#include "server/trust/smpki/rules.h"
#include "server/trust/trust_editor.h"

namespace marktbote {

class SmPkiAuthorities {
public:
    SmPkiAuthorities(const Context& context, TrustEditor& editor, CrlKeeper& crls)
        : context_(context), editor_(editor), crls_(crls) {}

    /// For certificates that an operator vouches for. Throws CertificateRefused unless all pass, and returns the
    /// warnings.
    Findings add(const Certificates& offered);

    /// For certificates from a chain or a directory. Adds and returns each one that leads to a trusted root, and each
    /// root that a good link certificate leads to.
    Certificates learn(const Certificates& offered);

private:
    Certificates storeWhatPasses(const Certificates& offered, OfferedBy source);
    /// The refusals of the offered certificates that would not pass even once all the others are added.
    Findings findRefusals(const Certificates& offered) const;

    Context context_;
    TrustEditor& editor_;
    CrlKeeper& crls_;
    std::mutex adding_;
};

/// A root, link, sub-CA or CRL signer of the SM-PKI.
bool isSmPkiAuthority(const Certificate& certificate);

}  // namespace marktbote
