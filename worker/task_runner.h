// Traces assignments, fetching and loading what they need.
#pragma once

#include <chrono>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <vector>

#include "residua/v1/tasks.pb.h"
#include "worker/arena.h"
#include "worker/blob_cache.h"
#include "worker/worker.h"

namespace residua {

// For one thread, but for `scenes`.
class TaskRunner {
 public:
  TaskRunner(const Connection& connection, const WorkerOptions& options)
      : connection_(connection),
        options_(options),
        cache_(options.cache, options.cache_bytes),
        arena_(options.threads) {}

  absl::Status OpenCache() { return cache_.Open(); }

  // A failure is an outcome too. It waits out a server that is away, until `stop`.
  v1::TaskOutcome Run(const v1::Assignment& assignment, const std::stop_token& stop);

  // Gives back the memory of jobs that it has not traced for a while.
  void UnloadUnused();

  int threads() const { return arena_.threads(); }
  std::vector<v1::HeldScene> scenes() const;

 private:
  struct LoadedJob {
    std::string id;
    std::shared_ptr<const Shot> shot;
    uint32_t round = 0;
    std::string layout;  // Serialized, to tell whether a new round needs a new tracer.
    std::unique_ptr<Tracer> tracer;
    std::chrono::steady_clock::time_point used;
  };

  absl::Status Trace(const v1::Assignment& assignment, const std::stop_token& stop,
                     v1::TaskOutcome& outcome);
  absl::Status Denoise(const v1::Assignment& assignment, const std::stop_token& stop,
                       v1::TaskOutcome& outcome) const;
  absl::StatusOr<Tracer*> TracerFor(const v1::Assignment& assignment, const std::stop_token& stop);
  absl::Status Load(LoadedJob& job, uint32_t round, const std::stop_token& stop);
  absl::StatusOr<std::string> ReadBlob(const std::string& sha256, const std::stop_token& stop);

  const Connection& connection_;
  const WorkerOptions& options_;
  std::mutex blob_mutex_;  // A loader or a tracer may read blobs from many threads.
  BlobCache cache_;
  std::stop_token task_stop_;  // Of the running task, for a shot that reads its frames as it goes.
  Arena arena_;
  std::list<LoadedJob> jobs_;  // The latest first.
  // Those of the pass that was traced last, since its next task needs them too.
  std::map<std::string, std::string> pass_blobs_;

  mutable std::mutex scenes_mutex_;
  std::vector<v1::HeldScene> scenes_;  // The latest first.
};

}  // namespace residua
