// The stored jobs, with their specs, plans and frames.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "residua/v1/jobs.pb.h"
#include "server/store/store.h"

namespace residua {

struct JobRecord {
  int64_t number = 0;  // Rises with each job, and is never used again.
  v1::Job job;
};

// What makes a repeated submission one job.
struct RequestStamp {
  std::string id;
  std::string spec_sha256;
};

// What becomes of those that a deleted job left.
enum class CacheEntries : uint8_t { kStay, kGo };

bool IsFinished(v1::JobState state);

// Lists take the place after which to start, and give at most `limit` entries.
class JobRecords {
 public:
  explicit JobRecords(Store& store) : store_(store) {}

  // The spec's blobs must be pinned. Returns the job's number.
  absl::StatusOr<int64_t> Add(const v1::Job& job, const v1::JobSpec& spec,
                              const RequestStamp& request);
  absl::Status Update(const JobRecord& record);
  absl::Status Delete(int64_t job, CacheEntries cache_entries);

  absl::StatusOr<JobRecord> Find(const std::string& id);
  // The id of the job that this request made, if any.
  absl::StatusOr<std::optional<std::string>> FindRequest(const RequestStamp& request);
  // Newest first. `states` has a bit for each JobState, and an empty `user` is any.
  absl::StatusOr<std::vector<JobRecord>> List(int64_t before, int64_t limit, uint32_t states,
                                              const std::string& user);
  absl::StatusOr<std::vector<int64_t>> FinishedBefore(double time);

  absl::StatusOr<v1::JobSpec> Spec(int64_t job);

  // Stores its frames and given nodes too. Does nothing if the job has that round.
  absl::Status AddRound(int64_t job, int round, const v1::Plan& plan);
  absl::StatusOr<std::vector<v1::Plan>> Rounds(int64_t job);
  absl::StatusOr<std::vector<std::string>> ObjectNames(int64_t job);

  absl::StatusOr<std::vector<v1::Frame>> Frames(int64_t job, int64_t first, int64_t limit);
  absl::StatusOr<std::optional<v1::Frame>> Frame(int64_t job, int frame);
  absl::StatusOr<std::vector<int>> ReadyFrames(int64_t job);
  absl::StatusOr<std::vector<v1::PassCost>> Passes(int64_t job, int64_t first, int64_t limit);

 private:
  Store& store_;
};

}  // namespace residua
