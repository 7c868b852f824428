#include "server/leases/roster.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "rpc/text.h"

namespace residua {

std::string NameOf(const WorkerRecord& worker) {
  return absl::StrCat("worker ", worker.facts.name(), " (", worker.facts.id(), ")");
}

std::string NameOf(const HeldTask& held) {
  const QueuedPass& queued = *held.job->tasks.Unfinished(held.task);
  if (!queued.ticket) {
    return absl::StrCat("task ", held.task.index, " of pass ", held.task.pass, " (frame ",
                        queued.pass->state().frame(), ")");
  }
  const v1::Chore& chore = queued.ticket->chore;
  if (chore.has_plan()) return absl::StrCat("the planning of round ", queued.round + 1);
  if (chore.has_sketch()) return absl::StrCat("the sketch of frame ", queued.pass->state().frame());
  if (chore.has_encode()) return absl::StrCat("the file of frame ", chore.encode().frame().frame());
  return "a merge";
}

absl::StatusOr<WorkerRecord*> Roster::Enter(const v1::SyncRequest& request) {
  const auto known = workers_.find(request.worker_id());
  const bool joins = known == workers_.end() || (known->second.lost && !known->second.left);
  if (joins && live_ >= options_.limits.max_workers) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "the server has its limit of ", live_, " workers. Raise its --max-workers to add more."));
  }
  WorkerRecord& worker = workers_[request.worker_id()];
  if (joins) Join(worker, request);
  worker.facts.set_memory_used_bytes(request.memory_used_bytes());
  worker.draining |= request.draining() || request.leaving();
  worker.heard = options_.clock.steady();
  ++worker.open_calls;
  return &worker;
}

void Roster::Join(WorkerRecord& worker, const v1::SyncRequest& request) {
  names_and_ids_.erase({worker.facts.name(), worker.facts.id()});
  names_and_ids_.emplace(request.name(), request.worker_id());
  worker.facts.set_id(request.worker_id());
  worker.facts.set_name(request.name());
  worker.facts.set_threads(std::max(1U, request.threads()));
  worker.facts.set_can_denoise(request.can_denoise());
  *worker.facts.mutable_tags() = request.tags();
  worker.facts.set_memory_bytes(request.memory_bytes());
  worker.facts.set_release(request.version().release());
  options_.log.Info(NameOf(worker), worker.lost ? " is back" : " joined",
                    "; threads: ", worker.facts.threads());
  worker.lost = false;
  worker.asleep = sleepers_.contains(request.worker_id()) || sleepers_.contains(request.name());
  worker.joined = options_.clock.steady();
  worker.namesakes.clear();
  for (auto other = names_and_ids_.lower_bound({request.name(), ""});
       other != names_and_ids_.end() && other->first == request.name(); ++other) {
    if (!workers_.at(other->second).to_trace.empty()) worker.namesakes.push_back(other->second);
  }
  ++live_;
  threads_ += worker.facts.threads();
}

void Roster::Leave(WorkerRecord& worker) {
  worker.heard = options_.clock.steady();
  --worker.open_calls;
}

void Roster::MarkLost(WorkerRecord& worker) {
  if (std::exchange(worker.lost, true)) return;
  --live_;
  threads_ -= worker.facts.threads();
}

void Roster::MarkLeft(WorkerRecord& worker) {
  MarkLost(worker);
  worker.left = true;
}

void Roster::Forget(WorkerRecord& worker) {
  names_and_ids_.erase({worker.facts.name(), worker.facts.id()});
  workers_.erase(workers_.find(worker.facts.id()));
}

void Roster::SetSleepers(std::set<std::string> sleepers) {
  sleepers_ = std::move(sleepers);
  for (auto& [id, worker] : workers_) {
    worker.asleep = sleepers_.contains(id) || sleepers_.contains(worker.facts.name());
  }
}

void Roster::NoteSuccess(WorkerRecord& worker, double cpu_seconds) {
  worker.facts.set_tasks_done(worker.facts.tasks_done() + 1);
  worker.facts.set_cpu_seconds(worker.facts.cpu_seconds() + cpu_seconds);
  worker.failures_in_a_row = 0;
  worker.failed_jobs.clear();
  worker.times_set_aside = 0;
}

bool Roster::NoteFailure(WorkerRecord& worker, const ScheduledJob& job, const std::string& error) {
  const bool was_doing_well = !worker.suspect() && worker.facts.tasks_done() > 0;
  worker.facts.set_tasks_failed(worker.facts.tasks_failed() + 1);
  worker.facts.set_last_error(error);
  worker.last_failed_job = job.id;
  ++worker.failures_in_a_row;
  return was_doing_well || !AnyTrusted(job);
}

void Roster::NoteShunned(WorkerRecord& worker, const ScheduledJob& job) {
  worker.failed_jobs.insert(job.id);
  const Seconds now = options_.clock.steady();
  if (worker.failed_jobs.size() < options_.leases.max_failed_jobs || !worker.UsableAt(now)) return;
  const Seconds pause = options_.leases.set_aside * (1 << std::min(worker.times_set_aside++, 6));
  worker.set_aside_until = now + pause;
  options_.log.Warning(NameOf(worker), " is set aside for ", pause.count(), " s after failing ",
                       worker.failed_jobs.size(), " jobs in a row");
}

void Roster::Forgive(const std::string& job_id) {
  for (auto& [id, worker] : workers_) {
    worker.failed_jobs.erase(job_id);
    if (worker.last_failed_job != job_id) continue;
    worker.failures_in_a_row = 0;
    worker.set_aside_until = Seconds(0);
  }
}

bool Roster::AnyTrusted(const ScheduledJob& job) const {
  const Seconds now = options_.clock.steady();
  return std::ranges::any_of(workers_, [&](const auto& entry) {
    const WorkerRecord& worker = entry.second;
    return worker.UsableAt(now) && !worker.suspect() && worker.CanDo(job) &&
           !job.Shuns(worker, now);
  });
}

bool Roster::AnyOtherMachineCanDo(const ScheduledJob& job, const std::string& name) const {
  const Seconds now = options_.clock.steady();
  return std::ranges::any_of(workers_, [&](const auto& entry) {
    const WorkerRecord& worker = entry.second;
    return worker.facts.name() != name && worker.UsableAt(now) && worker.CanDo(job) &&
           !job.Shuns(worker, now);
  });
}

std::string Roster::WhyNobodyRuns(const ScheduledJob& job) const {
  const Seconds now = options_.clock.steady();
  bool tagged = false;
  bool able = false;
  bool awake = false;
  uint64_t most_memory = 0;
  for (const auto& [id, worker] : workers_) {
    if (worker.lost || !worker.HasTagsFor(job)) continue;
    tagged = true;
    if (job.needs_denoiser && !worker.facts.can_denoise()) continue;
    most_memory = std::max(most_memory, worker.facts.memory_bytes());
    if (!worker.HasMemoryFor(job)) continue;
    able = true;
    awake |= !worker.asleep;
    if (!worker.asleep && now >= worker.set_aside_until && !job.Shuns(worker, now)) return "";
  }
  if (awake) return "the workers that can run it have been failing. `residua logs` says how";
  if (able) return "the workers that can run it are asleep. Use residua wake";
  if (most_memory > 0) {
    return absl::StrCat("it needs ", FormatBytes(job.memory_bytes),
                        " of memory, and the largest worker for it has ", FormatBytes(most_memory),
                        ". Start a larger one, or use residua set --memory");
  }
  if (tagged) {
    return "no worker has Open Image Denoise. Run scripts/install denoise on one and restart it, "
           "or "
           "submit with --no-denoise";
  }
  if (live_ == 0) return "no worker is connected. Start one with residua-worker";
  return absl::StrCat("no worker has the tags that it requires: ",
                      absl::StrJoin(job.required_tags, ", "));
}

v1::Worker Roster::Describe(const WorkerRecord& worker) const {
  const Seconds now = options_.clock.steady();
  v1::Worker described = worker.facts;
  described.set_state(worker.lost               ? v1::WORKER_STATE_LOST
                      : worker.draining         ? v1::WORKER_STATE_DRAINING
                      : worker.asleep           ? v1::WORKER_STATE_ASLEEP
                      : !worker.UsableAt(now)   ? v1::WORKER_STATE_SET_ASIDE
                      : worker.to_trace.empty() ? v1::WORKER_STATE_IDLE
                                                : v1::WORKER_STATE_BUSY);
  if (!worker.to_trace.empty()) described.set_job_id(worker.to_trace.front().job->id);
  described.set_tasks_held(worker.to_trace.size() + worker.traced.size());
  described.set_seconds_silent(worker.open_calls > 0 ? 0 : (now - worker.heard).count());
  return described;
}

}  // namespace residua
