#include "server/jobs/progress.h"

#include <algorithm>
#include <cmath>

namespace residua {
namespace {

constexpr double kPaceMemorySeconds = 30;
// If a plan does not say what follows its pilots, they are taken to be a tenth of the job.
constexpr double kGuessedLaterShare = 9;
// While only pilots are planned, the size of the job is a guess.
constexpr double kMostOfPilots = 0.15;
// For the fraction alone, which must not jump as costs are measured.
constexpr double kRaysPerValue = 0.15;

}  // namespace

void ProgressMeter::SetRounds(const Rounds& rounds, const WorkLeft& left, v1::Job& job) {
  planned_rays_ = later_rays_ = 0;
  task_count_ = 0;
  values_ = std::max(values_, left.values);
  dry_run_ = job.dry_run();
  job.clear_summary();
  v1::JobCost& cost = *job.mutable_cost();
  cost.clear_estimated_rays();
  for (const auto& round : rounds) {
    job.mutable_summary()->MergeFrom(round->summary());
    if (round->estimated_plain_rays() > 0) {
      cost.set_estimated_plain_rays(round->estimated_plain_rays());
    }
    for (const v1::Pass& pass : round->passes()) {
      cost.set_estimated_rays(cost.estimated_rays() + pass.estimated_rays());
      if (dry_run_ && (round->last() || std::ranges::count(round->unread(), pass.id()) > 0))
        continue;
      planned_rays_ += QueuedPass{&pass}.rays_per_task() * pass.task_count();
      task_count_ += pass.task_count();
      only_pilots_ &= pass.pilot_run() > 0;
    }
  }
  job.mutable_progress()->set_rounds(rounds.size());
  job.mutable_progress()->set_planned(!rounds.empty() && rounds.back()->last());
  if (rounds.empty() || rounds.back()->last()) return;
  const uint64_t later = rounds.back()->estimated_later_rays();
  cost.set_estimated_rays(cost.estimated_rays() + later);
  later_rays_ = dry_run_                     ? planned_rays_ / 2
                : later > 0 || !only_pilots_ ? later
                                             : kGuessedLaterShare * planned_rays_;
}

ProgressMeter::Cost ProgressMeter::PaceAt(Seconds now) const {
  const double fade = std::exp(-(now - last_.value_or(now)).count() / kPaceMemorySeconds);
  return {pace_.amount * fade, pace_.seconds * fade + kPaceMemorySeconds * (1 - fade)};
}

void ProgressMeter::Spend(double cpu_seconds, Seconds now) {
  // It was spent over the time since the last task, and fades as that time does.
  const double age = (now - last_.value_or(now)).count() / kPaceMemorySeconds;
  pace_ = PaceAt(now);
  pace_.amount += cpu_seconds * (age > 0 ? -std::expm1(-age) / age : 1);
  last_ = now;
}

void ProgressMeter::Traced(const QueuedPass& pass, double cpu_seconds, Seconds now) {
  Spend(cpu_seconds, now);
  // A pilot's ray costs several of a picture's.
  if (pass.pass->pilot_run() > 0 && !dry_run_) return;
  tracing_.amount += pass.rays_per_task();
  tracing_.seconds += cpu_seconds;
}

void ProgressMeter::Merged(double values, double cpu_seconds, uint32_t threads, Seconds now) {
  Spend(cpu_seconds, now);
  merging_.amount += values;
  merging_.seconds += cpu_seconds;
  merging_threads_ = std::max(threads, 1U);
}

void ProgressMeter::Planned(double cpu_seconds, uint32_t threads) {
  merging_threads_ = std::max(threads, 1U);
  planning_seconds_ = cpu_seconds / merging_threads_;
}

std::optional<double> ProgressMeter::SecondsLeft(const WorkLeft& left, Seconds now) const {
  const double rays = left.rays + later_rays_;
  const Cost pace = PaceAt(now);
  // A job that has long had no worker has no pace to go by.
  const bool recent = (now - last_.value_or(now)).count() < 4 * kPaceMemorySeconds;
  if (!recent || pace.amount <= 0 || (rays > 0 && tracing_.amount == 0)) return std::nullopt;

  // The guess counts as a twentieth of the merging, so that a few small sums do not decide.
  const double guessed = 1 + values_ / 20;
  const Cost merging{merging_.amount + guessed,
                     merging_.seconds + guessed * kGuessedSecondsPerValue};
  const double shared = pace.Of((rays > 0 ? tracing_.Of(rays) : 0) + merging.Of(left.values));
  return std::max(shared, merging.Of(left.serial_values) / merging_threads_) +
         (later_rays_ > 0 ? planning_seconds_ : 0);
}

void ProgressMeter::Report(const WorkLeft& left, Seconds now, v1::Job& job) {
  values_ = std::max(values_, left.values);
  v1::JobProgress& progress = *job.mutable_progress();
  if (const double total = planned_rays_ + later_rays_ + kRaysPerValue * values_; total > 0) {
    const double done = 1 - (left.rays + later_rays_ + kRaysPerValue * left.values) / total;
    const bool guessing = only_pilots_ && !dry_run_ && !progress.planned();
    fraction_ = std::max(fraction_, std::min(done, guessing ? kMostOfPilots : 0.999));
  }
  progress.set_fraction(fraction_);
  progress.set_task_count(task_count_);
  progress.set_tasks_done(task_count_ - left.tasks);
  if (const std::optional<double> seconds = SecondsLeft(left, now)) {
    progress.set_seconds_left(*seconds);
  }

  v1::JobCost& cost = *job.mutable_cost();
  if (cost.rays() == 0) return;
  const double seconds_per_ray = cost.cpu_seconds() / cost.rays();
  cost.set_estimated_cpu_seconds(seconds_per_ray * cost.estimated_rays());
  cost.set_estimated_plain_cpu_seconds(seconds_per_ray * cost.estimated_plain_rays());
}

}  // namespace residua
