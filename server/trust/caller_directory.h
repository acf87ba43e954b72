// What the connectors may ask about who is calling, answered from the snapshot.
#pragma once

#include "connectors/connector.h"
#include "server/trust/crl_keeper.h"
#include "server/trust/ssh_keyring.h"

namespace marktbote {

class CallerDirectory final : public Directory {
public:
    CallerDirectory(const TrustRegistry& registry, SshKeyring& sshKeys, CrlKeeper& crls, const Clock& clock,
                    OfferTlsNames offer)
        : registry_(registry), sshKeys_(sshKeys), crls_(crls), clock_(clock), offer_(std::move(offer)) {}

    bool isOurAddress(const std::string& email) const override;
    bool hasTlsCertificate() const override;
    std::string identifyTlsClient(const Certificates& shown) const override;
    std::string identifyAs4Client(const Certificates& shown) const override;
    std::vector<std::string> identifySshClient(const std::string& username, const std::string& key) const override;
    ssh::Key hostKey() const override;

private:
    bool awaitsConfirmation(const Certificates& shown, const TrustSnapshot& snapshot) const;

    const TrustRegistry& registry_;
    SshKeyring& sshKeys_;
    CrlKeeper& crls_;
    const Clock& clock_;
    OfferTlsNames offer_;
};

}  // namespace marktbote
