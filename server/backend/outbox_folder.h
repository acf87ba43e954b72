// Sends the files that the company puts in the outbox folder.
//
// A file is claimed by renaming it into a hidden folder of its own, ".claimed-<ID>". That ID is its idempotency key,
// and the file is removed only after the commit. So after a kill at any point the claim is still there, and
// processing it again queues the file exactly once. Small files are claimed by the dozen, and share a commit.
#pragma once

#include <span>

#include "server/backend/fault_report.h"
#include "server/backend/outbox_watch.h"
#include "server/exchange/outbound/submitter.h"

namespace marktbote {

class OutboxFolder {
public:
    /// The backend must have an outbox.
    OutboxFolder(const BackendConfig& backend, const Context& context, Submitter& submitter);

private:
    /// While its folder is open, no other gateway processes a claim.
    struct HeldClaim {
        std::filesystem::path path;
        Descriptor folder;
    };

    static std::optional<HeldClaim> hold(const std::filesystem::path& claim);

    Duration step();
    void resumeClaims();
    void take(std::span<const std::filesystem::path> files);
    /// Nothing if another gateway was faster, or the file cannot be moved.
    std::optional<HeldClaim> claim(const std::filesystem::path& file, const std::string& id);
    /// Says for each whether it is queued.
    std::vector<bool> submitTogether(const std::vector<std::filesystem::path>& files);
    void resume(const std::filesystem::path& claim);
    void processClaim(const HeldClaim& claim);
    Submission submissionOf(const std::filesystem::path& file) const;
    /// Returns the message that the file has become, which is a failed one if it cannot be sent.
    Message submit(const std::filesystem::path& file);
    void giveBack(const std::filesystem::path& file, const Message& unroutable);

    std::string backend_;
    OutboxConfig config_;
    Context context_;
    Submitter& submitter_;
    OutboxWatch watch_;
    /// For each claim that fails although the database answers: how often, and when to try it again.
    std::map<std::filesystem::path, std::pair<unsigned, Deadline>> stuck_;
    FaultReport faults_;
    Worker worker_;
};

}  // namespace marktbote
