// The part of the Scheduler that keeps a job from killing the farm.
//
// A worker that is killed for memory looks like one whose power failed: it goes silent. What tells
// them apart is whether the task kills the next worker too. So a job starts on few workers, and
// after two deaths it is on probation: one worker tries the task that has killed the most. If that
// is done, the deaths were not the job's fault, unless those workers were seen to be nearly full.
#include <algorithm>

#include "absl/strings/str_cat.h"
#include "rpc/text.h"
#include "server/leases/scheduler.h"

namespace residua {
namespace {

// However many die at once, as in a power cut, the job fails only if one task has killed this many.
constexpr int kDeathsThatConvict = 3;
constexpr double kNearlyFull = 0.8;

std::string AccountOfDeath(const WorkerRecord& worker, const HeldTask& held) {
  std::string account = absl::StrCat(NameOf(worker), " on ", NameOf(held));
  if (worker.facts.memory_bytes() == 0) return account;
  return absl::StrCat(account, ", last seen with ", FormatBytes(worker.facts.memory_used_bytes()),
                      " of its ", FormatBytes(worker.facts.memory_bytes()), " in use");
}

}  // namespace

std::optional<TaskIndex> ScheduledJob::PrimeSuspect() const {
  const auto worst =
      std::ranges::max_element(setbacks, {}, [](const auto& task) { return task.second.deaths; });
  if (worst == setbacks.end() || worst->second.deaths == 0) return std::nullopt;
  return worst->first;
}

bool Scheduler::MayJoin(const WorkerRecord& worker, const ScheduledJob& job) {
  if (!worker.CanDo(job) || job.Shuns(worker, options_.clock.steady())) return false;
  // If this worker dies of one job, the tasks of another would wait for a lease to run out.
  if (!worker.to_trace.empty() && worker.to_trace.front().job != &job &&
      worker.to_trace.front().job->in_doubt()) {
    return false;
  }
  // It may have been restarted in the place of one that the job killed, and that is not missed yet.
  for (const std::string& id : worker.namesakes) {
    const auto other = roster_.workers().find(id);
    if (other != roster_.workers().end() && other->second.heard <= worker.joined &&
        other->second.open_calls == 0 && !other->second.to_trace.empty() &&
        other->second.to_trace.front().job == &job) {
      return false;
    }
  }
  if (job.proven) return true;
  std::set<const WorkerRecord*> trying = {&worker};
  for (const auto& [task, lease] : job.leases) {
    trying.insert(lease.holders.begin(), lease.holders.end());
    if (trying.size() > options_.leases.trial_workers) return false;
  }
  return true;
}

void Scheduler::NoteDeath(const WorkerRecord& worker, const HeldTask& held) {
  ScheduledJob& job = *held.job;
  const int of_task = ++job.setbacks[held.task].deaths;
  job.last_death = AccountOfDeath(worker, held);
  Note(job, v1::EVENT_LEVEL_WARNING, worker, "died or went silent: " + job.last_death);
  const uint64_t memory = worker.facts.memory_bytes();
  if (memory > 0 && worker.facts.memory_used_bytes() >= kNearlyFull * memory) {
    const auto is_larger = [&](const auto& other) {
      return !other.second.lost && other.second.CanDo(job) &&
             other.second.facts.memory_bytes() > memory;
    };
    if (std::ranges::none_of(roster_.workers(), is_larger)) {
      ++job.deaths_when_full;
    } else if (job.memory_bytes <= memory) {
      job.memory_bytes = memory + 1;
      Note(job, v1::EVENT_LEVEL_WARNING, worker,
           "it now goes to workers with more than " + FormatBytes(memory));
    }
  }
  const int deaths = std::max(++job.deaths, job.deaths_when_full);
  if (job.deaths_when_full >= options_.leases.max_deaths ||
      (deaths >= options_.leases.max_deaths && of_task >= kDeathsThatConvict)) {
    return Doom(
        job,
        absl::StrCat(deaths, " workers died or went silent while running it, last ", job.last_death,
                     ". It may need more memory than they have: give it larger workers "
                     "with `residua set ",
                     job.id, " --memory SIZE`, and retry it."));
  }
  // A small machine may be restarted for ever, while large ones do the tasks that killed it.
  if (++job.shunned[worker.facts.name()].strikes >= 2 &&
      roster_.AnyOtherMachineCanDo(job, worker.facts.name())) {
    Shun(job, worker, worker.facts.name());
  }
}

void ScheduledJob::Acquit() {
  deaths = 0;
  last_death.clear();
  for (auto& [task, setback] : setbacks) setback.deaths = 0;
}

void Scheduler::Shun(ScheduledJob& job, const WorkerRecord& worker, const std::string& key) {
  Shunning& shunning = job.shunned[key];
  const Seconds pause = options_.leases.set_aside * (1 << std::min(shunning.times++, 6));
  shunning.until = options_.clock.steady() + pause;
  shunned_until_[key] = std::max(shunned_until_[key], shunning.until);
  Note(job, v1::EVENT_LEVEL_WARNING, worker,
       absl::StrCat(NameOf(worker), " gets no task of this job for ", pause.count(), " s"));
}

}  // namespace residua
