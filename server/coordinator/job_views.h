// What users see of jobs: from memory while a job is unfinished, and from the store after.
// jobs.proto says what each call promises.
#pragma once

#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/coordinator/coordinator.h"

namespace residua {

// A frame that is ready, with its job's number in the store.
struct ReadyFrame {
  int64_t job = 0;
  v1::Frame frame;
  std::string film;
};

class JobViews {
 public:
  explicit JobViews(Coordinator& coordinator)
      : coordinator_(coordinator), records_(coordinator.store()) {}

  absl::StatusOr<JobRecord> Find(const std::string& id);
  absl::StatusOr<v1::GetJobResponse> Get(const std::string& id, bool with_view_table);
  absl::StatusOr<v1::ListJobsResponse> List(const v1::ListJobsRequest& request);
  absl::StatusOr<v1::ListFramesResponse> ListFrames(const v1::ListFramesRequest& request);
  absl::StatusOr<v1::ListPassesResponse> ListPasses(const v1::ListPassesRequest& request);
  absl::StatusOr<ReadyFrame> ReadFrame(const std::string& id, int frame);

  // Until the job is finished, or `send` returns false.
  absl::Status Watch(const std::string& id,
                     absl::FunctionRef<bool(const v1::WatchJobResponse&)> send);

 private:
  Coordinator& coordinator_;
  JobRecords records_;
};

}  // namespace residua
