// The calls about workers. workers.proto says what each promises.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "server/coordinator/coordinator.h"

namespace residua {

class WorkerDesk {
 public:
  explicit WorkerDesk(Coordinator& coordinator)
      : coordinator_(coordinator), scheduler_(coordinator.scheduler()) {}

  absl::StatusOr<v1::ListWorkersResponse> List(const v1::ListWorkersRequest& request);
  absl::StatusOr<v1::DrainWorkerResponse> Drain(const v1::DrainWorkerRequest& request);

  using Workers = google::protobuf::RepeatedPtrField<v1::Worker>;
  absl::StatusOr<Workers> SetAsleep(const std::string& who, bool asleep);

 private:
  Coordinator& coordinator_;
  Scheduler& scheduler_;
};

}  // namespace residua
