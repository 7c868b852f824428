#include "server/coordinator/upkeep.h"

#include <algorithm>

#include "rpc/sleep.h"
#include "server/coordinator/job_control.h"
#include "server/webhook.h"

namespace residua {
namespace {

constexpr Seconds kTick{0.2};
constexpr Seconds kHistoryLag{1};
constexpr Seconds kLongestCollectionInterval = std::chrono::hours(1);

void KeepTicking(const std::stop_token& stop, Coordinator* coordinator) {
  const Seconds tick = std::min(kTick, coordinator->options().leases.lease / 10);
  do {
    coordinator->Tick();
  } while (SleepUnlessStopped(tick, stop));
}

void KeepCollecting(const std::stop_token& stop, Coordinator* coordinator) {
  const ServerOptions& options = coordinator->options();
  Seconds due = options.clock.steady();
  do {
    if (options.clock.steady() < due) continue;
    due = options.clock.steady() + std::min(kLongestCollectionInterval, options.keep / 4);
    if (const absl::Status status = JobControl(*coordinator).Collect(); !status.ok()) {
      options.log.Warning("old data was not collected: ", status.message());
    }
  } while (SleepUnlessStopped(std::min(Seconds(1), options.keep / 4), stop));
}

}  // namespace

Upkeep::Upkeep(Coordinator& coordinator)
    : ticker_(KeepTicking, &coordinator),
      collector_(KeepCollecting, &coordinator),
      chronicler_([&coordinator](const std::stop_token& stop) {
        while (SleepUnlessStopped(kHistoryLag, stop)) coordinator.journal().Flush();
      }) {
  if (coordinator.options().webhook.url.empty()) return;
  announcer_ =
      std::jthread(KeepAnnouncing, std::cref(coordinator.options()), std::ref(coordinator.store()));
}

}  // namespace residua
