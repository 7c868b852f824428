// Runs assignments, fetching and loading what they need.
#pragma once

#include <chrono>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "residua/v1/tasks.pb.h"
#include "worker/arena.h"
#include "worker/blob_cache.h"
#include "worker/task_link.h"
#include "worker/worker.h"

namespace residua {

// For one thread, but for `scenes` and `Remember`.
class TaskRunner {
 public:
  TaskRunner(const Connection& connection, const WorkerOptions& options);

  absl::Status OpenCache() { return cache_.Open(); }

  // A failure is an outcome too. It waits out a server that is away, until `stop`.
  v1::TaskOutcome Run(const v1::Assignment& assignment, const std::stop_token& stop);

  // Gives back the memory of jobs that it has not traced for a while.
  void UnloadUnused();
  void UnloadAll();

  // Keeps a film that it has uploaded, for a chore that may soon read it.
  void Remember(const std::string& sha256, std::string film) {
    recent_.Put(sha256, std::make_shared<const std::string>(std::move(film)));
  }

  int threads() const { return arena_.threads(); }
  std::vector<v1::HeldScene> scenes() const;

 private:
  struct LoadedJob {
    std::string id;
    std::shared_ptr<const Shot> shot;
    std::optional<uint32_t> round;  // That the tracer is for.
    std::string layout;             // Serialized, to tell whether a new round needs a new tracer.
    std::unique_ptr<Tracer> tracer;
    std::chrono::steady_clock::time_point used;
  };

  absl::Status RunInArena(const v1::Assignment& assignment, TaskLink& link,
                          v1::TaskOutcome& outcome);
  absl::StatusOr<TaskResult> Trace(Tracer& tracer, const v1::Assignment& assignment,
                                   const std::stop_token& stop);
  absl::Status Denoise(const v1::Assignment& assignment, TaskLink& link,
                       v1::TaskOutcome& outcome) const;
  absl::Status Encode(const v1::EncodeChore& chore, TaskLink& link, v1::TaskOutcome& outcome);
  void Explain(const absl::Status& failure, TaskLink& link, v1::TaskOutcome& outcome);
  // With a tracer, unless the assignment is to plan.
  absl::StatusOr<LoadedJob*> JobFor(const v1::Assignment& assignment, const TaskLink& link);
  absl::Status Load(LoadedJob& job, const v1::Assignment& assignment, const TaskLink& link);
  absl::StatusOr<std::string> ReadBlob(const std::string& sha256, const std::stop_token& stop);

  const Connection& connection_;
  const WorkerOptions& options_;
  std::mutex blob_mutex_;  // A loader or a tracer may read blobs from many threads.
  BlobCache cache_;
  std::stop_token task_stop_;  // Of the running task, for a shot that reads its frames as it goes.
  Arena arena_;
  RecentFilms recent_;
  std::list<LoadedJob> jobs_;  // The latest first.
  // Those of the pass that was traced last, since its next task needs them too.
  std::map<std::string, std::string> pass_blobs_;
  // Of the job whose frame was encoded last.
  std::pair<std::string, v1::GetShotResponse> encoding_;

  mutable std::mutex scenes_mutex_;
  std::vector<v1::HeldScene> scenes_;  // The latest first.
};

}  // namespace residua
