// How far a job is, and how long the rest will take.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "residua/v1/jobs.pb.h"
#include "server/leases/task_queue.h"
#include "server/options.h"

namespace residua {

// Work is counted in the plan's estimated rays.
class ProgressMeter {
 public:
  // Takes the totals of the rounds so far, and puts their summary and estimates into `job`.
  void SetRounds(std::span<const v1::Plan> rounds, v1::Job& job);

  // The time since the last task does not count, as after a pause.
  void Restart(Seconds now) { last_ = now; }
  void TaskDone(double rays, Seconds now);

  // Fills in the fraction, the time left, the counts of tasks and the estimates of CPU time.
  void Report(const TaskQueue& tasks, Seconds now, v1::Job& job);

 private:
  // Both fade with age, so that the pace follows workers as they come and go.
  struct Pace {
    double rays = 0;
    double seconds = 0;
  };
  Pace PaceAt(Seconds now) const;

  double planned_rays_ = 0;
  double later_rays_ = 0;
  uint64_t task_count_ = 0;
  double fraction_ = 0;
  Pace pace_;
  std::optional<Seconds> last_;
};

}  // namespace residua
