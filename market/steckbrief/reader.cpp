
#include "base/text.h"
#include "market/party_rules.h"
#include "market/steckbrief/address.h"
#include "market/steckbrief/document.h"
#include "market/steckbrief/fields.h"
#include "market/steckbrief/steckbrief.h"
#include "market/steckbrief/values.h"

namespace marktbote {
namespace {

/// Takes the fields of one form in their order, since a label such as "CN" means what its section says.
class FormReader {
public:
    void take(const Field& field, const FormValue& value) {
        takeGeneral(field, value);
        takeAs2AndSftp(field, value);
        takeRest(field, value);
    }

    bool hasAddressField() const { return !addressLabel_.empty(); }
    bool isBlank() const { return form_.mpIds.empty() && form_.address.empty() && form_.company.empty(); }

    Steckbrief finish() {
        if (!hasAddressField()) {
            throw BadInput(say("steckbrief.no-address-field"));
        }
        requireFilled(!form_.company.empty(), "Unternehmensname");
        requireFilled(!form_.mpIds.empty(), "Marktpartner-ID");
        requireFilled(!form_.address.empty(), addressLabel_);
        form_.address = withFormPort(form_.address, port_, form_.warnings);
        std::erase_if(form_.tlsNames,
                      [](const FormCertificate& each) { return each.issuer.empty() && each.subject.empty(); });
        return form_;
    }

private:
    static void requireFilled(bool isFilled, std::string_view label) {
        if (!isFilled) {
            throw BadInput(say("steckbrief.field-empty", {{"label", label}}));
        }
    }

    void warnOfJoins(const FormValue& value) {
        for (const std::string& word : value.joinedWords()) {
            form_.warnings.push_back({"joined", say("steckbrief.joined", {{"content", inQuotes(word)}})});
        }
    }

    void takeUsername(const FormValue& value) {
        const std::vector<std::string> typed = value.words();
        warnOfJoins(value);
        if (typed.size() > 1 && !typed[1].starts_with('(')) {
            form_.warnings.push_back(
                {"remark", say("steckbrief.no-user-name", {{"content", inQuotes(value.phrase())}})});
        } else {
            form_.clientUsername = value.word();
        }
    }

    void takeAttribute(std::string_view type, const std::string& value) {
        if (type == "C" && value.size() > 2) {
            form_.warnings.push_back({"remark", say("steckbrief.bad-country", {{"content", inQuotes(value)}})});
        } else if (!value.empty()) {
            (isAboutIssuer_ ? currentCertificate().issuer : currentCertificate().subject).emplace_back(type, value);
        }
    }

    void takeGeneral(const Field& field, const FormValue& value) {
        if (field.label == Label::Company) {
            form_.company = value.paragraph();
        } else if (field.label == Label::MpId) {
            std::ranges::copy_if(value.mpIds(), std::back_inserter(form_.mpIds),
                                 [&](const MpId& id) { return std::ranges::count(form_.mpIds, id) == 0; });
        } else if (field.label == Label::Person || field.label == Label::Name) {
            person_ = field.label == Label::Name ? value.phrase() : "";
        } else if (field.label == Label::Email) {
            takeAddresses(value);
        }
    }

    void takeAddresses(const FormValue& value) {
        std::vector<std::string> addresses = value.words();
        const bool hasText = !addresses.empty();
        warnOfJoins(value);
        std::erase_if(addresses, [](const std::string& word) { return word.find('@') == std::string::npos; });
        if (hasText && addresses.empty()) {
            form_.warnings.push_back(
                {"contact", say("steckbrief.no-mail-address", {{"content", inQuotes(value.phrase())}})});
        }
        for (std::string address : addresses) {
            address.erase(0, toLower(address).starts_with("mailto:") ? address.find(':') + 1 : 0);
            const auto isKnown = [&](const Contact& contact) {
                return equalsIgnoringCase(contact.email, address);
            };
            try {
                checkMailAddress(address);
                if (std::ranges::none_of(form_.contacts, isKnown)) {
                    form_.contacts.push_back({person_, address});
                }
            } catch (const BadInput& failure) {
                form_.warnings.push_back(
                    {"contact", say("steckbrief.contact-left-out", {{"reason", phraseOf(failure)}})});
            }
        }
    }

    void takeAddress(Channel channel, const Field& field, const FormValue& value) {
        if (value.word().empty() && hasAddressField()) {
            return;
        }
        if (!form_.address.empty()) {
            throw BadInput(say("steckbrief.second-address", {{"label", field.wording}}));
        }
        warnOfJoins(value);
        form_.channel = channel;
        form_.address = readFormAddress(value, channel, form_.warnings);
        addressLabel_ = field.wording;
    }

    void takeAs2AndSftp(const Field& field, const FormValue& value) {
        FormSshKey& key = isAboutClient_ ? form_.client : form_.server;
        switch (field.label) {
            case Label::As2Url:
                return takeAddress(Channel::As2, field, value);
            case Label::SftpUrl:
                isAboutClient_ = false;
                return takeAddress(Channel::Sftp, field, value);
            case Label::As2Certificate:
            case Label::SmimeCertificate:
                form_.certificate += value.block();
                break;
            case Label::TlsCertificate:
                form_.tlsCertificate += value.block();
                break;
            case Label::SftpServer:
            case Label::SftpClient:
                isAboutClient_ = field.label == Label::SftpClient;
                break;
            case Label::Port:
                port_ = value.phrase();
                break;
            case Label::Username:
                isAboutClient_ = true;
                takeUsername(value);
                break;
            case Label::Fingerprint:
                key.fingerprint += join(value.words(), " ");
                break;
            case Label::SshKey:
                key.key += value.block();
                break;
            default:
                break;
        }
    }

    FormCertificate& currentCertificate() {
        if (!isAboutSmime_ && form_.tlsNames.empty()) {
            form_.tlsNames.emplace_back();
        }
        return isAboutSmime_ ? form_.smimeNames : form_.tlsNames.back();
    }

    void takeRest(const Field& field, const FormValue& value) {
        switch (field.label) {
            case Label::RestUrl:
                return takeAddress(Channel::Rest, field, value);
            case Label::TlsCertificateFor:
                isAboutSmime_ = false;
                form_.tlsNames.push_back(
                    {.mpId = value.mpIds().empty() ? std::nullopt : std::optional(value.mpIds().front())});
                break;
            case Label::SmimeCertificate:
                isAboutSmime_ = true;
                break;
            case Label::Issuer:
            case Label::Subject:
                isAboutIssuer_ = field.label == Label::Issuer;
                break;
            case Label::Attribute:
                takeAttribute(field.wording, value.phrase());
                break;
            case Label::Alternative:
                // "31" is the number of the annex's footnote.
                currentCertificate().alternativeName = value.word() == "31" ? "" : toLower(value.word());
                break;
            default:
                break;
        }
    }

    Steckbrief form_;
    std::string_view addressLabel_;
    std::string person_;
    std::string port_;
    bool isAboutClient_ = false;
    bool isAboutSmime_ = false;
    bool isAboutIssuer_ = false;
};

}  // namespace

std::vector<Steckbrief> readSteckbriefe(std::string_view file) {
    const DocumentText document = readDocument(file);
    std::vector<FormReader> readers(1);
    for (const Field& field : findFields(document.text)) {
        if (field.label == Label::Company && readers.back().hasAddressField()) {
            readers.emplace_back();
        }
        readers.back().take(field, FormValue(field.value, document.isWrapped));
    }
    const bool hasForm = readers.front().hasAddressField();
    std::erase_if(readers, [](const FormReader& reader) { return reader.isBlank(); });
    if (readers.empty()) {
        throw BadInput(hasForm ? say("steckbrief.blank") : say("steckbrief.no-form"));
    }
    std::vector<Steckbrief> forms;
    std::ranges::transform(readers, std::back_inserter(forms), &FormReader::finish);
    return forms;
}

}  // namespace marktbote
