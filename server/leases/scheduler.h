// Leases tasks to workers. It has no threads and touches no disk; its caller holds a lock.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "server/leases/fair_share.h"
#include "server/leases/records.h"
#include "server/leases/roster.h"

namespace residua {

struct SchedulerTotals {
  uint64_t done = 0;  // Tasks of passes.
  uint64_t chores = 0;
  uint64_t failed = 0;
  uint64_t expired = 0;
  uint64_t duplicated = 0;
};

class Scheduler {
 public:
  // None may call the scheduler.
  struct Events {
    std::function<void(const std::string& job_id)> job_started;
    // The job has been made unrunnable.
    std::function<void(const std::string& job_id, const std::string& error)> job_failed;
    // For the job's history.
    std::function<void(const ScheduledJob&, v1::EventLevel, const std::string& worker,
                       const std::string& message)>
        noted;
  };

  Scheduler(const ServerOptions& options, Events events)
      : options_(options), events_(std::move(events)), roster_(options) {}

  // The job starts without tasks, and not runnable.
  ScheduledJob& AddJob(ScheduledJob job);
  void RemoveJob(const std::string& id);
  // Workers lose their leases on a job that is not runnable, but its results still count.
  void SetRunnable(ScheduledJob& job, bool runnable);
  // Workers lose the leases that they may no longer have.
  void SetNeeds(ScheduledJob& job, int priority, std::vector<std::string> tags, uint64_t memory);
  // Workers lose their leases on the old ones.
  void ReplaceTasks(ScheduledJob& job, TaskQueue tasks);
  // While it is held, nothing new is leased.
  void Hold(bool held) { held_ = held; }

  // The task, if it is one that still needs a result.
  std::optional<HeldTask> Find(const v1::TaskId& id);
  void Complete(WorkerRecord& worker, HeldTask held, double cpu_seconds);
  void Fail(WorkerRecord& worker, HeldTask held, const std::string& error,
            bool out_of_memory = false);

  // Makes the worker's leases agree with what it says that it holds, and leases it more. The
  // request's outcomes must have been completed or failed, unless `response` defers them.
  void Reconcile(WorkerRecord& worker, const v1::SyncRequest& request, v1::SyncResponse& response);

  // Dispatch may put work into `response`, until the worker's `parked` is cleared.
  void Park(WorkerRecord& worker, v1::SyncResponse& response);
  // Gives work to the workers that are parked, and wakes them.
  void Dispatch();

  // Takes back the tasks of silent workers. To be called several times in a lease.
  void Tick();

  void Drain(WorkerRecord& worker);

  Roster& roster() { return roster_; }
  const SchedulerTotals& totals() const { return totals_; }
  // The tasks of runnable jobs that no worker has, and those that one has.
  std::pair<uint64_t, uint64_t> WaitingAndLeased() const;

 private:
  struct ById {
    bool operator()(const WorkerRecord* a, const WorkerRecord* b) const {
      return a->facts.id() < b->facts.id();
    }
  };

  // In assign.cc.
  void Assign(WorkerRecord& worker, uint32_t wanted, v1::SyncResponse& response);
  std::optional<HeldTask> TakeWaiting(const WorkerRecord& worker);
  std::optional<HeldTask> TakeUnstarted(const WorkerRecord& worker);
  std::optional<HeldTask> TakeStraggler(const WorkerRecord& worker);
  bool IsStraggler(const HeldTask& held) const;
  bool StandsForItsLikes(const WorkerRecord& worker) const;

  // In deaths.cc.
  bool MayJoin(const WorkerRecord& worker, const ScheduledJob& job);
  void NoteDeath(const WorkerRecord& worker, const HeldTask& held);
  // `key` is the worker's id, or its name.
  void Shun(ScheduledJob& job, const WorkerRecord& worker, const std::string& key);

  bool Adopt(WorkerRecord& worker, const HeldTask& held);
  void Grant(WorkerRecord& worker, const HeldTask& held);
  // Returns whether nobody holds the task now.
  bool Revoke(WorkerRecord& worker, HeldTask held);
  void GiveBack(WorkerRecord& worker, HeldTask held);
  void RevokeAll(ScheduledJob& job);
  void Expire(WorkerRecord& worker);
  void Doom(ScheduledJob& job, const std::string& error);
  void Note(const ScheduledJob& job, v1::EventLevel level, const WorkerRecord& worker,
            const std::string& message) const;

  const ServerOptions& options_;
  const Events events_;
  Roster roster_;
  FairShare shares_;
  std::map<std::string, ScheduledJob> jobs_;
  // So that no call walks a whole farm. Those that no longer belong are struck off when next met.
  std::set<WorkerRecord*, ById> parked_;
  std::set<WorkerRecord*, ById> queuing_;  // They hold a task that they have not started.
  Seconds no_straggler_until_{0};
  SchedulerTotals totals_;
  uint64_t leased_ = 0;
  std::map<std::string, Seconds> shunned_until_;  // By any job, for ids and names.
  std::optional<Seconds> last_tick_;
  bool held_ = false;
};

}  // namespace residua
