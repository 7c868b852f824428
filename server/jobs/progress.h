// How far a job is, and how long the rest will take.
#pragma once

#include <cstdint>
#include <optional>

#include "residua/v1/jobs.pb.h"
#include "server/jobs/job_graph.h"
#include "server/options.h"

namespace residua {

// What merging or encoding one value of a film takes, until a job has measured it.
inline constexpr double kGuessedSecondsPerValue = 2e-8;

// The time left is the CPU time that the work left will take, at this job's measured costs, over
// the CPU time that the farm gives the job in a second.
class ProgressMeter {
 public:
  // Takes the totals of the rounds so far, and puts their summary and estimates into `job`.
  void SetRounds(const Rounds& rounds, const WorkLeft& left, v1::Job& job);

  // The time since the last task does not count, as after a pause.
  void Restart(Seconds now) { last_ = now; }
  void Traced(const QueuedPass& pass, double cpu_seconds, Seconds now);
  void Merged(double values, double cpu_seconds, uint32_t threads, Seconds now);
  void Planned(double cpu_seconds, uint32_t threads);

  // Fills in the fraction, the time left, the counts of tasks and the estimates of CPU time.
  void Report(const WorkLeft& left, Seconds now, v1::Job& job);

 private:
  struct Cost {
    double amount = 0;
    double seconds = 0;

    double Of(double more) const { return more * seconds / amount; }
  };
  // CPU seconds in seconds. Both fade with age, so that it follows workers as they come and go.
  Cost PaceAt(Seconds now) const;
  void Spend(double cpu_seconds, Seconds now);
  std::optional<double> SecondsLeft(const WorkLeft& left, Seconds now) const;

  double planned_rays_ = 0;
  double later_rays_ = 0;
  double values_ = 0;  // The most that were ever left.
  uint64_t task_count_ = 0;
  bool only_pilots_ = true;
  bool dry_run_ = false;
  double fraction_ = 0;

  Cost tracing_;  // In the plan's estimated rays.
  Cost merging_;
  uint32_t merging_threads_ = 1;
  double planning_seconds_ = 0;
  Cost pace_;
  std::optional<Seconds> last_;
};

}  // namespace residua
