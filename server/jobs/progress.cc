#include "server/jobs/progress.h"

#include <algorithm>
#include <cmath>

namespace residua {
namespace {

constexpr double kPaceMemorySeconds = 30;
// If a plan does not say what follows its pilots, they are taken to be a tenth of the job.
constexpr double kGuessedLaterShare = 9;

}  // namespace

void ProgressMeter::SetRounds(std::span<const v1::Plan> rounds, v1::Job& job) {
  planned_rays_ = later_rays_ = 0;
  task_count_ = 0;
  job.clear_summary();
  v1::JobCost& cost = *job.mutable_cost();
  cost.clear_estimated_rays();
  for (const v1::Plan& round : rounds) {
    job.mutable_summary()->MergeFrom(round.summary());
    if (round.estimated_plain_rays() > 0)
      cost.set_estimated_plain_rays(round.estimated_plain_rays());
    for (const v1::Pass& pass : round.passes()) {
      cost.set_estimated_rays(cost.estimated_rays() + pass.estimated_rays());
      if (round.last() && job.dry_run()) continue;
      planned_rays_ += QueuedPass{&pass}.rays_per_task() * pass.task_count();
      task_count_ += pass.task_count();
    }
  }
  job.mutable_progress()->set_rounds(rounds.size());
  job.mutable_progress()->set_planned(!rounds.empty() && rounds.back().last());
  if (rounds.empty() || rounds.back().last()) return;
  const uint64_t later = rounds.back().estimated_later_rays();
  cost.set_estimated_rays(cost.estimated_rays() + later);
  later_rays_ = job.dry_run() ? planned_rays_ / 2
                : later > 0   ? later
                              : kGuessedLaterShare * planned_rays_;
}

ProgressMeter::Pace ProgressMeter::PaceAt(Seconds now) const {
  const double fade = std::exp(-(now - last_.value_or(now)).count() / kPaceMemorySeconds);
  return {pace_.rays * fade, pace_.seconds * fade + kPaceMemorySeconds * (1 - fade)};
}

void ProgressMeter::TaskDone(double rays, Seconds now) {
  pace_ = PaceAt(now);
  pace_.rays += rays;
  last_ = now;
}

void ProgressMeter::Report(const TaskQueue& tasks, Seconds now, v1::Job& job) {
  const double left = tasks.unfinished_rays() + later_rays_;
  if (const double total = planned_rays_ + later_rays_; total > 0) {
    fraction_ = std::max(fraction_, std::min(1 - left / total, 0.999));
  }
  v1::JobProgress& progress = *job.mutable_progress();
  progress.set_fraction(fraction_);
  progress.set_task_count(task_count_);
  progress.set_tasks_done(task_count_ - tasks.unfinished());
  // A job that has long had no worker has no pace to go by.
  const bool recent = (now - last_.value_or(now)).count() < 4 * kPaceMemorySeconds;
  if (const Pace pace = PaceAt(now); recent && pace.rays > 0 && pace.seconds > 0) {
    progress.set_seconds_left(left * pace.seconds / pace.rays);
  }

  v1::JobCost& cost = *job.mutable_cost();
  if (cost.rays() == 0) return;
  const double seconds_per_ray = cost.cpu_seconds() / cost.rays();
  cost.set_estimated_cpu_seconds(seconds_per_ray * cost.estimated_rays());
  cost.set_estimated_plain_cpu_seconds(seconds_per_ray * cost.estimated_plain_rays());
}

}  // namespace residua
