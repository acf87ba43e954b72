// `marktbote serve` with a clock that a test moves: it is ahead by the seconds in the file "clock" in its directory.
#include <fstream>

#include "base/stop_signals.h"
#include "server/gateway/gateway.h"

namespace {

using namespace marktbote;

class MovedClock final : public Clock {
public:
    explicit MovedClock(std::filesystem::path file) : file_(std::move(file)) {}

    Time now() const override {
        std::int64_t seconds = 0;
        std::ifstream(file_) >> seconds;
        return SystemClock().now() + std::chrono::seconds(seconds);
    }

private:
    std::filesystem::path file_;
};

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): a test is best served by the abort and its message.
int main(int count, char** arguments) {
    StopSignals stop;
    const Config config = loadConfig(arguments[count - 1]);
    const MovedClock clock(config.directory / "clock");
    const Log log(config.logLevel);
    const Gateway gateway(config, clock, log);
    stop.wait();
}
