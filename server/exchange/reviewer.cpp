#include "server/exchange/reviewer.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "crypto/digest.h"
#include "market/documents.h"
#include "server/exchange/description.h"
#include "server/notices/offers.h"

namespace marktbote {
namespace {

using namespace std::chrono_literals;

/// For what a gateway has left behind that has died.
constexpr Duration leftoverInterval = 5s;

std::string describeCertificates(const std::vector<StoredCertificate>& certificates) {
    std::string text;
    for (const StoredCertificate& stored : certificates) {
        text += fmt::format("{} {} {} {} {}\n", stored.party.text(), stored.certificate.sha256(), stored.uses.size(),
                            stored.chain.size(), stored.key.has_value());
    }
    return text;
}

/// What bears on everybody's messages. A CRL counts by whether it can be relied on, not by each new edition.
std::string describeOurSide(const Snapshot& snapshot, Time now) {
    std::string text = describeCertificates(snapshot.allCertificates(Side::Identity));
    for (const auto& entry : snapshot.identities()) {
        text += toText(toJson(entry.second));
    }
    for (const db::StoredAnchor& anchor : snapshot.anchors()) {
        text += anchor.certificate.sha256();
    }
    for (const auto& [id, state] : snapshot.revocations().states()) {
        const CrlStatus status = state.statusAt(now);
        text += id + std::string(nameOf(status == CrlStatus::Failing ? CrlStatus::Current : status));
    }
    return text;
}

std::string describePartner(const Partner& partner, const Snapshot& snapshot, Time now) {
    const auto& certificates = snapshot.certificatesOf(Side::Partner, partner.id.text());
    const Emergency* emergency = snapshot.emergencyOf(partner.id, now);
    std::string text = toText(toJson(partner)) + describeCertificates(certificates) + (emergency ? emergency->id : "");
    for (const StoredCertificate& stored : certificates) {
        text += nameOf(snapshot.revocationOf(stored).status);
    }
    return text;
}

}  // namespace

Reviewer::Reviewer(const Surroundings& surroundings, LedgerIntake& intake, Notices& notices, LeaseKeeper& leases)
    : around_(surroundings),
      intake_(intake),
      notices_(notices),
      leases_(leases),
      store_(surroundings.database),
      worker_("reviewing rejected messages", surroundings.log, [this] { return work(); }) {}

Duration Reviewer::work() {
    constexpr Duration rest = 100ms;
    const std::int64_t version = around_.registry.current()->version();
    const std::uint64_t rejections = intake_.rejections();
    if (version == reviewedVersion_ && rejections == seenRejections_ && !hasPassed(nextPoll_)) {
        return rest;
    }
    const bool isIdle = version == reviewedVersion_ && store_.unreviewed().empty();
    nextPoll_ = deadlineIn(leftoverInterval);
    if (isIdle) {
        seenRejections_ = rejections;
        return rest;
    }
    const auto duty = leases_.takeDuty("review");
    if (!duty) {
        return 1s;
    }
    isTokenAway_ = false;
    reviewNew();
    if (version != reviewedVersion_ && reviewAfterChange()) {
        reviewedVersion_ = version;
    }
    if (isTokenAway_) {
        reviewedVersion_ = 0;
        return 2s;
    }
    return rest;
}

void Reviewer::reviewNew() {
    for (const Message& message : store_.unreviewed()) {
        if (isStopping_) {
            return;
        }
        tell(message);
        const std::string basis = basisOf(message.from);
        if (basis.empty()) {
            store_.record(message, basis, false, around_.clock.now());
        } else {
            review(message, basis);
        }
        // There may be more than were listed.
        nextPoll_ = {};
    }
}

bool Reviewer::reviewAfterChange() {
    const Time since = around_.clock.now() - reviewPeriod;
    bool isThrough = true;
    for (const std::string& sender : store_.sendersToReview(since)) {
        const std::string basis = basisOf(sender);
        for (const Message& message : basis.empty() ? std::vector<Message>{} : store_.outdated(sender, basis, since)) {
            if (isStopping_) {
                return false;
            }
            review(message, basis);
            isThrough = false;
        }
    }
    return isThrough;
}

void Reviewer::review(const Message& message, const std::string& basis) {
    bool reprocessable = false;
    try {
        const Judgement judgement = intake_.judgeAgain(message);
        const std::optional<Problem>& problem = judgement.inbound.message.problem;
        if (judgement.awaitsToken) {
            // Under a basis that is never the current one, so that each pass tries it again.
            store_.record(message, "token away", false, around_.clock.now());
            isTokenAway_ = true;
            return;
        }
        offerSightings(judgement.sightings, judgement.inbound.message, notices_, around_);
        if (message.problem->passesUnaided() &&
            (!problem || problem->code != message.problem->code || problem->blame != message.problem->blame)) {
            // If it is still rejected, it now counts as new.
            intake_.replaceVerdict(judgement);
            return;
        }
        reprocessable = !problem && !store_.isAccepted(judgement.inbound.fingerprint);
    } catch (const Unavailable&) {
        throw;
    } catch (const std::exception& failure) {
        around_.log.warning(fmt::format("could not review {}: {}", summarise(message), failure.what()), message.id);
    }
    store_.record(message, basis, reprocessable, around_.clock.now());
    if (reprocessable && !message.reprocessable) {
        notices_.alertHourly(
            "mended " + message.from, "refused files of " + message.from + " can be accepted now",
            fmt::format("The cause is mended for {}, and maybe for more.\n\nTo see them: marktbote message list "
                        "--reprocessable\nTo accept them: marktbote message reprocess --mended",
                        summarise(message)));
    }
}

void Reviewer::tell(Message rejected) {
    const Problem& problem = rejected.problem.value();
    if (problem.blame == Blame::Us) {
        notices_.alertHourly("our fault", "a file was not accepted, through a fault of ours",
                             fmt::format("{}\n{}", summarise(rejected), problem.text()));
    }
    // Over AS4 the error that the sender has got is its notice (RzÜ for AS4 9).
    if (!breachOf(problem) || rejected.channel == Channel::As4) {
        if (problem.blame != Blame::Us && around_.registry.current()->partner(rejected.from)) {
            notices_.alertOfRefusal(rejected);
        }
        return;
    }
    if (rejected.filename.empty()) {
        rejected.filename = intake_.claimedNameOf(rejected);
    }
    notices_.reportRefusal(rejected);
}

std::string Reviewer::basisOf(const std::string& sender) const {
    const auto snapshot = around_.registry.current();
    const Time now = around_.clock.now();
    std::set<std::string> partners{sender};
    std::vector<std::string> addresses{sender};
    if (const Partner* partner = snapshot->partner(sender)) {
        std::ranges::transform(partner->routes, std::back_inserter(addresses), &Route::address);
    }
    // A mail is judged as that of each partner who has its address.
    for (const std::string& address : addresses) {
        std::ranges::copy(snapshot->callers().withMailAddress(address), std::inserter(partners, partners.end()));
    }
    std::string text;
    for (const std::string& id : partners) {
        text += snapshot->partner(id) ? describePartner(*snapshot->partner(id), *snapshot, now) : "";
    }
    return text.empty() ? "" : sha256Hex(text + describeOurSide(*snapshot, now));
}

}  // namespace marktbote
