// The workers that a server has heard from, and how far it trusts them.
#pragma once

#include <cstdint>
#include <map>
#include <set>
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
  // It has said that it is going.
  void MarkLeft(WorkerRecord& worker);
  // It must be lost, and have no call open.
  void Forget(WorkerRecord& worker);

  // The ids and names of the workers that are to take no tasks, now or when they join.
  void SetSleepers(std::set<std::string> sleepers);
  const std::set<std::string>& sleepers() const { return sleepers_; }

  void NoteSuccess(WorkerRecord& worker, double cpu_seconds);

  // Returns whether to hold the failure against the task, and not just against the worker. That is
  // so if the worker was doing well, or if no other is.
  bool NoteFailure(WorkerRecord& worker, const ScheduledJob& job, const std::string& error);

  // The job has shunned it. If others have too, it is set aside.
  void NoteShunned(WorkerRecord& worker, const ScheduledJob& job);

  // The job has failed, so its failures were not the workers' fault.
  void Forgive(const std::string& job_id);

  // Whether a worker can take the job's tasks, and has not failed its last.
  bool AnyTrusted(const ScheduledJob& job) const;
  bool AnyOtherMachineCanDo(const ScheduledJob& job, const std::string& name) const;
  // In words for its user, or "" if there is a worker that can run the job.
  std::string WhyNobodyRuns(const ScheduledJob& job) const;

  v1::Worker Describe(const WorkerRecord& worker) const;

  std::map<std::string, WorkerRecord>& workers() { return workers_; }
  // Of the workers that are not lost.
  uint32_t live() const { return live_; }
  uint64_t threads() const { return threads_; }

 private:
  void Join(WorkerRecord& worker, const v1::SyncRequest& request);

  const ServerOptions& options_;
  std::map<std::string, WorkerRecord> workers_;
  std::set<std::pair<std::string, std::string>> names_and_ids_;
  std::set<std::string> sleepers_;
  uint32_t live_ = 0;
  uint64_t threads_ = 0;
};

// For logs and errors.
std::string NameOf(const WorkerRecord& worker);
std::string NameOf(const HeldTask& held);

}  // namespace residua
