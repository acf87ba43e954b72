// The rest of the gateway, for a connector that is fuzzed alone. None of these ever fails.
#pragma once

#include "connectors/connector.h"
#include "market/drop.h"

namespace marktbote::fuzz {

class WillingIntake final : public Intake {
public:
    Taken take(const Arrival& /*arrival*/, const WriteReceipt& /*writeReceipt*/) override { return {}; }
    bool takeBounce(const Bounce& /*bounce*/) override { return false; }
};

class OneAddressDirectory final : public Directory {
public:
    bool isOurAddress(const std::string& email) const override { return email == "edi@wir.invalid"; }
    bool hasTlsCertificate() const override { return false; }
    std::string identifyAs4Client(const Certificates& /*shown*/) const override { return "4012345393651"; }
    std::string identifyTlsClient(const Certificates& /*shown*/) const override { return ""; }
    ssh::Key hostKey() const override { return ssh::Key::generate(); }

    std::vector<std::string> identifySshClient(const std::string& /*username*/,
                                               const std::string& /*key*/) const override {
        return {};
    }
};

/// For one account.
class MemoryDropLog final : public DropLog {
public:
    std::optional<Drop> find(const std::string& /*account*/, const std::string& name) override {
        const auto found = std::ranges::find(drops_, name, &Drop::name);
        return found == drops_.end() ? std::nullopt : std::optional(*found);
    }

    std::vector<Drop> list(const std::string& /*account*/) override { return drops_; }
    void add(const std::string& /*account*/, const Drop& drop) override { drops_.insert(drops_.begin(), drop); }

    bool remove(const std::string& /*account*/, const std::string& name) override {
        return std::erase_if(drops_, [&](const Drop& drop) { return drop.name == name; }) > 0;
    }

    void forget(const std::string& /*account*/, const std::string& name) override {
        std::erase_if(drops_, [&](const Drop& drop) { return drop.name == name || drop.formerName == name; });
    }

private:
    std::vector<Drop> drops_;
};

}  // namespace marktbote::fuzz
