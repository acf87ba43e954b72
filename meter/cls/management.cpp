#include "meter/cls/management.h"

#include <nlohmann/json.hpp>

#include "base/phrase_json.h"
#include "base/text.h"
#include "meter/cls/actions.h"
#include "meter/cls/status.h"
#include "meter/cls/time_sync.h"
#include "meter/cls/update.h"

namespace marktbote::cls {
namespace {

enum class Action { Status, Log, Pin, ImportAnchor, DeactivateAnchor, CreateKey, FetchKey, SyncTime, Reset, Update };
constexpr auto namesOf(Action /*tag*/) {
    return words("status", "log", "pin", "import-anchor", "deactivate-anchor", "create-key", "fetch-key", "sync-time",
                 "reset", "update");
}

struct Request {
    Action action = Action::Status;
    std::string certificate;
    std::string sha256;
    std::optional<Curve> curve;
    bool replaces = false;
};

class Management {
public:
    Management(Session& session, const Device& device, Smgw& smgw, const std::string& origin)
        : session_(session),
          device_(device),
          smgw_(smgw),
          origin_(origin),
          actions_(device.store, device.events, origin),
          requests_([&session] { return session.receive(Deadline::max()); }) {}

    void serve() {
        while (!isOver_ && !requests_.hasEnded()) {
            if (const std::string line = requests_.line(); !trim(line).empty()) {
                session_.checkTrust();
                session_.send(toText(answerTo(line)) + "\n");
            }
        }
    }

private:
    Json answerTo(const std::string& line) {
        wording_ = Wording::in(Language::English);
        try {
            const Request request = readRequest(line);
            const Phrase done = perform(request);
            Json answer{{"ok", true},
                        {"detail", orNull(done, wording_.language)},
                        {"status", describeState(*device_.store.read())}};
            if (request.action == Action::Log) {
                answer["events"] = device_.events.read(100, wording_);
            }
            return answer;
        } catch (const Ended&) {
            throw;
        } catch (const std::exception& failure) {
            const bool isTheirFault = dynamic_cast<const BadInput*>(&failure) != nullptr;
            return {
                {"ok", false},
                {"problem", explanationToJson(isTheirFault ? "bad-request" : "failed", phraseOf(failure), wording_)}};
        }
    }

    Request readRequest(const std::string& line) {
        Request request;
        JsonFields::read(parseJson(line), "", [&](JsonFields& fields) {
            wording_ = Wording::in(fields.choice<Language>("language").value_or(Language::English));
            request.action = fields.requiredChoice<Action>("action");
            // After an update there is no telling where the next request starts, and after a reset nobody is paired.
            isOver_ = request.action == Action::Update || request.action == Action::Reset;
            if (request.action == Action::ImportAnchor) {
                request.certificate = fields.requiredPassage("certificate");
            } else if (request.action == Action::DeactivateAnchor) {
                request.sha256 = fields.requiredText("sha256");
            } else if (request.action == Action::CreateKey) {
                request.curve = fields.choice<Curve>("curve");
            }
            if (request.action == Action::CreateKey || request.action == Action::FetchKey) {
                request.replaces = fields.flag("replace").value_or(false);
            }
        });
        return request;
    }

    Phrase perform(const Request& request) {
        switch (request.action) {
            case Action::Pin:
                return actions_.openForPinning(device_.settings.pinningWindow);
            case Action::ImportAnchor:
                return actions_.importAnchors(request.certificate);
            case Action::DeactivateAnchor:
                return actions_.deactivateAnchor(request.sha256, LastAnchor::MustStay);
            case Action::CreateKey:
                return actions_.createKey(request.curve, request.replaces);
            case Action::FetchKey:
                return actions_.fetchKey(smgw_, request.replaces);
            case Action::SyncTime:
                return synchroniseTime(device_, smgw_, LargeStep::Refused, origin_);
            case Action::Reset:
                return actions_.restoreDefaults();
            case Action::Update:
                return installUpdate(device_.store, device_.events, requests_, origin_);
            case Action::Status:
            case Action::Log:
                break;
        }
        return {};
    }

    Session& session_;
    const Device& device_;
    Smgw& smgw_;
    const std::string& origin_;
    Actions actions_;
    Inflow requests_;
    Wording wording_;
    bool isOver_ = false;
};

}  // namespace

void serveManagement(Session& session, const Device& device, Smgw& smgw, const std::string& origin) {
    try {
        Management(session, device, smgw, origin).serve();
    } catch (const Error&) {
        session.link().close();
        throw;
    }
    session.link().close();
}

}  // namespace marktbote::cls
