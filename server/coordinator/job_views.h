// What users see of jobs: from memory while a job is unfinished, and from the store after.
// jobs.proto says what each call promises.
#pragma once

#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/coordinator/coordinator.h"

namespace residua {

class JobViews {
 public:
  explicit JobViews(Coordinator& coordinator)
      : coordinator_(coordinator), records_(coordinator.store()) {}

  absl::StatusOr<JobRecord> Find(const std::string& id);
  absl::StatusOr<v1::GetJobResponse> Get(const std::string& id, bool with_view_table);
  absl::StatusOr<v1::ListJobsResponse> List(const v1::ListJobsRequest& request);
  absl::StatusOr<v1::ListFramesResponse> ListFrames(const v1::ListFramesRequest& request);
  absl::StatusOr<v1::ListPassesResponse> ListPasses(const v1::ListPassesRequest& request);
  absl::StatusOr<v1::ListEventsResponse> ListEvents(const v1::ListEventsRequest& request);

  // Until the job is finished, or `send` returns false.
  absl::Status Watch(const std::string& id,
                     absl::FunctionRef<bool(const v1::WatchJobResponse&)> send);

 private:
  Coordinator& coordinator_;
  JobRecords records_;
};

}  // namespace residua
