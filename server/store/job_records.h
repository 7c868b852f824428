// The stored jobs, with their specs, plans and frames.
#pragma once

#include <cstdint>
#include <limits>
#include <map>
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

struct JobQuery {
  uint32_t states = ~0U;  // A bit for each JobState.
  std::string user;       // Empty: any.
  std::string search;
  v1::JobOrder order = v1::JOB_ORDER_SUBMITTED;
  bool reverse = false;
  // Only jobs with lower numbers, and without the first `skip` of those.
  int64_t before = std::numeric_limits<int64_t>::max();
  int64_t skip = 0;
  int64_t limit = -1;
};

bool IsFinished(v1::JobState state);

// Lists take the place after which to start, and give at most `limit` entries.
class JobRecords {
 public:
  explicit JobRecords(Store& store) : store_(store) {}

  // The spec's blobs must be pinned. It claims `paths` for its frames. Returns the job's number.
  absl::StatusOr<int64_t> Add(const v1::Job& job, const v1::JobSpec& spec,
                              const RequestStamp& request, const std::map<int, std::string>& paths);
  // An `announcement` goes into the webhook's outbox in the same transaction.
  absl::Status Update(const JobRecord& record, const std::string& announcement = "");
  absl::Status Delete(int64_t job, CacheEntries cache_entries);

  absl::StatusOr<JobRecord> Find(const std::string& id);
  // The id of the job that this request made, if any.
  absl::StatusOr<std::optional<std::string>> FindRequest(const RequestStamp& request);
  absl::StatusOr<std::vector<JobRecord>> List(const JobQuery& query);
  // Over all pages.
  absl::StatusOr<int64_t> Count(const JobQuery& query);
  absl::StatusOr<std::vector<int64_t>> FinishedBefore(double time);

  absl::StatusOr<v1::JobSpec> Spec(int64_t job);

  // Stores its frames and given nodes too. If the job has that round, `plan` becomes that one.
  absl::Status AddRound(int64_t job, int round, v1::Plan& plan);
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
