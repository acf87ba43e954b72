// How far a connection to somebody else's server has got before it failed.
#pragma once

#include <string>

#include "base/enum_names.h"
#include "base/error.h"
#include "market/problem.h"

namespace marktbote::net {

enum class Stage { Name, Connection, Tls, HostKey, Login, Exchange };
constexpr auto namesOf(Stage /*tag*/) {
    return words("name", "connection", "tls", "host-key", "login", "exchange");
}
/// For use inside a phrase.
Phrase sayStage(Stage stage);
/// What libcurl or libssh has said, in English. The German says first at which stage that was.
Phrase sayLibraryFailure(Stage stage, std::string_view words);

/// No whole answer came. In the last stage, the server may or may not have got the request.
class NoAnswer : public Error {
public:
    NoAnswer(Stage stage, const Phrase& detail, Blame blame = Blame::AsCodeSays)
        : Error(detail), stage_(stage), blame_(blame) {}

    Stage stage() const { return stage_; }
    /// The failure, with the address in front.
    Phrase at(std::string_view address) const { return sayAll({verbatim(address), phrase()}, ": "); }
    /// Where a key or a certificate is the cause.
    Blame blame() const { return blame_; }

private:
    Stage stage_;
    Blame blame_;
};

}  // namespace marktbote::net
