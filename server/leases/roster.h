// The workers that a server has heard from, and how far it trusts them.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "server/leases/records.h"

namespace residua {

class Roster {
 public:
  explicit Roster(const ServerOptions& options) : options_(options) {}

  // Finds the caller, or adds it. It is not lost until Leave has been called for this call.
  absl::StatusOr<WorkerRecord*> Enter(const v1::SyncRequest& request);
  void Leave(WorkerRecord& worker);

  // The worker must hold no task.
  void MarkLost(WorkerRecord& worker);
  // One with a call still open stays as lost.
  void Remove(WorkerRecord& worker);

  void NoteSuccess(WorkerRecord& worker, double cpu_seconds);

  // Returns whether to hold the failure against the task, and not just against the worker. That is
  // so if the worker was doing well, or if no other is.
  bool NoteFailure(WorkerRecord& worker, const ScheduledJob& job, const std::string& error);

  // The job has failed, so its failures were not the workers' fault.
  void Forgive(const std::string& job_id);

  // Whether a worker can take the job's tasks, and has not failed its last.
  bool AnyTrusted(const ScheduledJob& job) const;
  // Whether a worker that is not lost has what the job needs.
  bool AnyCanDo(const ScheduledJob& job) const;

  v1::Worker Describe(const WorkerRecord& worker) const;

  std::map<std::string, WorkerRecord>& workers() { return workers_; }
  // Of the workers that are not lost.
  uint32_t live() const { return live_; }
  uint64_t threads() const { return threads_; }

 private:
  const ServerOptions& options_;
  std::map<std::string, WorkerRecord> workers_;
  uint32_t live_ = 0;
  uint64_t threads_ = 0;
};

// For logs and errors.
std::string NameOf(const WorkerRecord& worker);

}  // namespace residua
