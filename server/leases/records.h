// What the scheduler knows of jobs and workers. None of it is stored: after a restart, workers
// say what they hold.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "residua/v1/tasks.pb.h"
#include "residua/v1/workers.pb.h"
#include "server/leases/task_queue.h"
#include "server/options.h"

namespace residua {

struct WorkerRecord;

struct Lease {
  std::vector<WorkerRecord*> holders;  // More than one for a straggler.
  double charged_seconds = 0;          // What its user's share was charged for it.
};

struct Setbacks {
  int failures = 0;
  int deaths = 0;
};

// A worker or a machine that does badly at one job.
struct Shunning {
  int strikes = 0;
  int times = 0;
  Seconds until{0};
};

struct ScheduledJob {
  std::string id;
  int64_t number = 0;
  std::string user;
  int priority = 0;
  std::string scene_key;
  bool needs_denoiser = false;
  std::vector<std::string> required_tags;
  uint64_t memory_bytes = 0;

  TaskQueue tasks;
  std::map<TaskIndex, Lease> leases;
  // Tasks that failed, and wait for a worker that is not suspect. To `tasks` they are out.
  std::set<TaskIndex> retries;
  std::map<TaskIndex, Setbacks> setbacks;
  std::map<std::string, Shunning> shunned;  // By workers' ids and names.

  // deaths.cc says how these are used.
  bool proven = false;  // A worker has traced something of it.
  int deaths = 0;       // That nothing has cleared it of.
  int deaths_when_full = 0;
  std::string last_death;

  bool runnable = false;
  bool started = false;
  // Of the tasks that finished since the job was loaded.
  double cpu_seconds = 0;
  double estimated_rays = 0;
  // Work that went to other jobs in its turn, to spare workers the loading of its scene.
  double passed_over_seconds = 0;

  bool on_probation() const { return deaths >= 2; }
  bool in_doubt() const { return !proven || on_probation(); }
  std::optional<TaskIndex> PrimeSuspect() const;
  void Acquit();
  bool Shuns(const WorkerRecord& worker, Seconds now) const;

  // The CPU time that an unfinished task should take.
  double ExpectedSeconds(TaskIndex task) const {
    constexpr double kGuessedSecondsPerRay = 3e-7;
    const QueuedPass& pass = *tasks.Unfinished(task);
    if (pass.ticket) return pass.ticket->cpu_seconds;
    return pass.rays_per_task() *
           (estimated_rays > 0 ? cpu_seconds / estimated_rays : kGuessedSecondsPerRay);
  }
};

struct HeldTask {
  ScheduledJob* job = nullptr;
  TaskIndex task;

  bool operator==(const HeldTask&) const = default;
};

struct WorkerRecord {
  v1::Worker facts;  // Its identity and totals.
  std::vector<v1::HeldScene> scenes;

  std::vector<HeldTask> to_trace;  // It has been tracing the first since `tracing_since`.
  std::vector<HeldTask> traced;    // Their outcomes are on the way.
  Seconds tracing_since{0};

  uint64_t sequence = 0;
  Seconds joined{0};
  Seconds heard{0};
  int open_calls = 0;
  bool lost = false;
  bool left =
      false;  // It is lost too, and is kept only so that a late call does not bring it back.
  bool draining = false;
  bool asleep = false;
  std::vector<std::string> namesakes;  // The ids of those that held tasks when it joined.

  // While it waits on the server for work: the answer to fill in, and how to wake its call.
  v1::SyncResponse* parked = nullptr;
  std::function<void()> wake;
  uint32_t wanted = 0;

  int failures_in_a_row = 0;
  std::set<std::string> failed_jobs;  // That have shunned it since it last did a task.
  std::string last_failed_job;
  int times_set_aside = 0;
  Seconds set_aside_until{0};

  bool suspect() const { return failures_in_a_row > 0; }
  bool HasTagsFor(const ScheduledJob& job) const {
    return std::ranges::all_of(job.required_tags, [&](const std::string& tag) {
      return std::ranges::count(facts.tags(), tag) > 0;
    });
  }
  bool HasMemoryFor(const ScheduledJob& job) const {
    return facts.memory_bytes() == 0 || facts.memory_bytes() >= job.memory_bytes;
  }
  bool CanDo(const ScheduledJob& job) const {
    return (!job.needs_denoiser || facts.can_denoise()) && HasTagsFor(job) && HasMemoryFor(job);
  }
  bool UsableAt(Seconds now) const {
    return !lost && !draining && !asleep && now >= set_aside_until;
  }
};

inline bool ScheduledJob::Shuns(const WorkerRecord& worker, Seconds now) const {
  return std::ranges::any_of(std::array{&worker.facts.id(), &worker.facts.name()}, [&](auto* key) {
    const auto found = shunned.find(*key);
    return found != shunned.end() && now < found->second.until;
  });
}

}  // namespace residua
