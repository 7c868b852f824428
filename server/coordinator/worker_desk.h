// The calls from and about workers. tasks.proto and workers.proto say what each promises.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "server/coordinator/coordinator.h"

namespace residua {

class WorkerDesk {
 public:
  explicit WorkerDesk(Coordinator& coordinator)
      : coordinator_(coordinator), scheduler_(coordinator.scheduler()) {}

  absl::StatusOr<v1::SyncResponse> Sync(const v1::SyncRequest& request);
  absl::StatusOr<v1::ListWorkersResponse> List(const v1::ListWorkersRequest& request);
  absl::StatusOr<v1::DrainWorkerResponse> Drain(const v1::DrainWorkerRequest& request);

  using Workers = google::protobuf::RepeatedPtrField<v1::Worker>;
  absl::StatusOr<Workers> SetAsleep(const std::string& who, bool asleep);

 private:
  // Each is called with the coordinator's lock, and lets go of it while it waits.
  void TakeOutcomes(std::unique_lock<std::mutex>& lock, WorkerRecord& worker,
                    const v1::SyncRequest& request, v1::SyncResponse& response);
  void WaitForWork(std::unique_lock<std::mutex>& lock, WorkerRecord& worker,
                   const v1::SyncRequest& request, v1::SyncResponse& response);

  Coordinator& coordinator_;
  Scheduler& scheduler_;
};

}  // namespace residua
