// Does one job's planning, summing and merging on the store. All of it is slow, and may be run
// again after a crash.
#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "core/image/film.h"
#include "core/plan/planner.h"
#include "server/jobs/job_graph.h"
#include "server/store/film_records.h"
#include "server/store/job_records.h"

namespace residua {

FilmShape ShapeOf(const v1::Pass& pass);

struct LoadedGraph {
  std::shared_ptr<JobGraph> graph;
  double cpu_seconds = 0;
  uint64_t rays = 0;
};

// If the store fails under the planner, that is the error, so that disk faults and lost films are
// told from a plan that cannot be made.
class GraphWork : private PlanStore {
 public:
  GraphWork(const ServerOptions& options, Store& store, int64_t job)
      : options_(options), store_(store), films_(store), job_(job) {}

  absl::StatusOr<LoadedGraph> Load(bool dry_run);

  // Plans the round after `earlier`, and stores it.
  absl::Status Plan(const Shot& shot, std::span<const v1::Plan> earlier);

  absl::Status Run(const GraphStep& step);

 private:
  absl::StatusOr<std::string> Sum(const v1::Pass& pass);

  absl::StatusOr<std::string> ReadNode(uint32_t id) override;
  absl::StatusOr<std::string> ReadBlob(const std::string& sha256) override;
  absl::StatusOr<std::string> WriteBlob(const std::string& bytes) override;
  std::optional<CacheEntry> Recall(const std::string& key) override;

  template <typename T>
  absl::StatusOr<T> Noting(absl::StatusOr<T> result);

  const ServerOptions& options_;
  Store& store_;
  FilmRecords films_;
  const int64_t job_;
  std::mutex mutex_;  // The planner may use many threads.
  absl::Status store_failure_;
  // What the planner wrote. The job takes hold of it all at once, when the step succeeds.
  std::vector<std::string> written_;
  std::vector<BlobStore::Pin> pins_;
};

}  // namespace residua
