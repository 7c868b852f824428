// The steps of a worker's Sync, which tasks.proto describes. No thread waits in them for work.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "server/coordinator/coordinator.h"

namespace residua {

struct SyncCall {
  // Whether storing it takes no more than a row for each outcome.
  bool IsLight() const;

  v1::SyncRequest request;
  v1::SyncResponse response;
  WorkerRecord* worker = nullptr;
  std::vector<Arrival> arrivals;

  // Both are called with the coordinator's lock. After `wait`, End is due once that time has passed
  // or `wake` has been called, which may happen more than once.
  std::function<void(Seconds)> wait;
  std::function<void()> wake;
};

class SyncDesk {
 public:
  explicit SyncDesk(Coordinator& coordinator)
      : coordinator_(coordinator), scheduler_(coordinator.scheduler()) {}

  // Unless it fails, Settle must follow.
  absl::Status Begin(SyncCall& call);
  // Stores the calls' outcomes together, and leases their workers more. It returns those that have
  // their answers, and the others wait. Without outcomes it does not touch the disk.
  using Answers = std::vector<std::pair<SyncCall*, absl::Status>>;
  Answers Settle(std::span<SyncCall* const> calls);
  // For one that has waited.
  void End(SyncCall& call);

 private:
  // With the lock.
  bool Parks(SyncCall& call);
  void Leave(const SyncCall& call);

  Coordinator& coordinator_;
  Scheduler& scheduler_;
};

}  // namespace residua
