#include "server/coordinator/worker_desk.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/sha256.h"
#include "core/base/status.h"
#include "rpc/guarded.h"
#include "rpc/text.h"
#include "rpc/version.h"
#include "server/coordinator/paging.h"
#include "server/jobs/job_spec.h"

namespace residua {
namespace {

constexpr int kMaxTasksPerWorker = 256;
constexpr size_t kMaxErrorBytes = 1000;
constexpr int kHeartbeatsPerLease = 4;

// An outcome that the farm still needs.
struct Delivery {
  CheckedOutcome checked;
  FilmShape shape;
  absl::StatusOr<size_t> verdict = 0;  // The size of its film, if that is sound.
};

absl::Status CheckSyncRequest(const v1::SyncRequest& request) {
  RETURN_IF_ERROR(CheckWorkerVersion(ThisVersion(), request.version()));
  RETURN_IF_ERROR(CheckLabel("a worker's id", request.worker_id()));
  RETURN_IF_ERROR(CheckLabel("a worker's name", request.name()));
  if (request.worker_id().empty()) return absl::InvalidArgumentError("the worker has no id.");
  if (std::max({request.held_size(), request.outcomes_size(), request.scenes_size()}) >
      kMaxTasksPerWorker) {
    return absl::InvalidArgumentError("the worker names more tasks or scenes than it can hold.");
  }
  return absl::OkStatus();
}

absl::StatusOr<size_t> Inspect(BlobStore& blobs, const v1::TaskOutcome& outcome, FilmShape shape) {
  if (!(outcome.cpu_seconds() >= 0 && outcome.cpu_seconds() < 1e9) || outcome.rays() >> 56 != 0) {
    return absl::InvalidArgumentError("its CPU time or its count of rays is absurd");
  }
  std::string uploaded;
  if (outcome.film().empty()) {
    ASSIGN_OR_RETURN(uploaded, blobs.Read(outcome.film_sha256()));
  } else if (Sha256Of(outcome.film()) != outcome.film_sha256()) {
    return absl::DataLossError("the film does not match its hash");
  }
  const std::string& film = outcome.film().empty() ? uploaded : outcome.film();
  RETURN_IF_ERROR(CheckFilm(film, shape));
  return film.size();
}

// Gives each delivery its verdict, and stores those that are sound.
absl::Status InspectAndStore(Store& store, const v1::SyncRequest& request,
                             std::vector<Delivery>& deliveries) {
  std::vector<std::string> uploads;
  for (const v1::TaskOutcome& outcome : request.outcomes()) {
    if (outcome.error().empty() && outcome.film().empty()) uploads.push_back(outcome.film_sha256());
  }
  std::vector<BlobStore::Pin> pins;
  std::vector<CheckedOutcome> sound;
  for (auto& [checked, shape, verdict] : deliveries) {
    const v1::TaskOutcome& outcome = *checked.outcome;
    if (!outcome.error().empty()) {
      verdict = absl::AbortedError(Printable(outcome.error(), kMaxErrorBytes));
      continue;
    }
    if (outcome.film().empty()) pins.push_back(store.blobs().Hold(outcome.film_sha256()));
    verdict = Inspect(store.blobs(), outcome, shape);
    if (verdict.ok()) {
      sound.push_back(checked);
    } else {
      verdict = About("its result was rejected", verdict.status());
    }
  }
  RETURN_IF_ERROR(FilmRecords(store).AddResults(sound, uploads));
  pins.clear();
  store.Release(uploads);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::SyncResponse> WorkerDesk::Sync(const v1::SyncRequest& request) {
  RETURN_IF_ERROR(CheckSyncRequest(request));
  v1::SyncResponse response;
  response.set_heartbeat_seconds(coordinator_.options().leases.lease.count() / kHeartbeatsPerLease);

  std::unique_lock lock(coordinator_.mutex());
  if (coordinator_.stopping()) return absl::UnavailableError("it is shutting down.");
  ASSIGN_OR_RETURN(WorkerRecord* const worker, scheduler_.roster().Enter(request));
  if (!request.outcomes().empty()) TakeOutcomes(lock, *worker, request, response);
  scheduler_.Reconcile(*worker, request, response);
  WaitForWork(lock, *worker, request, response);
  scheduler_.roster().Leave(*worker);
  if (request.leaving() && request.sequence() == worker->sequence) {
    coordinator_.options().log.Info(NameOf(*worker), " left");
    scheduler_.roster().Remove(*worker);
    scheduler_.Dispatch();
  }
  return response;
}

void WorkerDesk::TakeOutcomes(std::unique_lock<std::mutex>& lock, WorkerRecord& worker,
                              const v1::SyncRequest& request, v1::SyncResponse& response) {
  std::vector<Delivery> deliveries;
  for (const v1::TaskOutcome& outcome : request.outcomes()) {
    if (const std::optional<HeldTask> held = scheduler_.Find(outcome.task())) {
      deliveries.push_back(
          {{held->job->number, &outcome}, ShapeOf(*held->job->tasks.Unfinished(held->task)->pass)});
    }
  }
  lock.unlock();
  const absl::Status stored =
      Guarded([&] { return InspectAndStore(coordinator_.store(), request, deliveries); });
  lock.lock();
  if (!stored.ok()) return response.set_outcomes_deferred(std::string(stored.message()));

  for (const auto& [checked, shape, verdict] : deliveries) {
    // Another worker may have delivered it meanwhile.
    const std::optional<HeldTask> held = scheduler_.Find(checked.outcome->task());
    if (!held) continue;
    if (verdict.ok()) {
      coordinator_.TaskDone(worker, *held, *checked.outcome, *verdict);
    } else {
      scheduler_.Fail(worker, *held, std::string(verdict.status().message()));
      scheduler_.Dispatch();
    }
  }
}

void WorkerDesk::WaitForWork(std::unique_lock<std::mutex>& lock, WorkerRecord& worker,
                             const v1::SyncRequest& request, v1::SyncResponse& response) {
  if (!(request.wait_seconds() > 0) || request.sequence() != worker.sequence || worker.draining ||
      !request.held().empty() || !worker.to_trace.empty() || worker.parked != nullptr) {
    return;
  }
  std::condition_variable woken;
  worker.parked = &response;
  worker.wanted = request.wanted();
  worker.wake = [&woken] { woken.notify_one(); };
  woken.wait_for(lock, Seconds(std::min(request.wait_seconds(), response.heartbeat_seconds())),
                 [&] { return worker.parked != &response || coordinator_.stopping(); });
  if (worker.parked == &response) worker.parked = nullptr;
}

absl::StatusOr<v1::GetShotResponse> WorkerDesk::GetShot(const v1::GetShotRequest& request) {
  v1::GetShotResponse response;
  std::unique_lock lock(coordinator_.mutex());
  const Coordinator::Job job = coordinator_.Find(request.job_id());
  if (!job || request.round() >= job->graph->rounds().size()) {
    return absl::NotFoundError("the server is not running that job.");
  }
  // A round that states no layout has that of the rounds before it.
  for (const v1::Plan& round : std::span(job->graph->rounds()).first(request.round() + 1)) {
    if (round.has_layout()) *response.mutable_layout() = round.layout();
  }
  response.set_scene_key(job->scheduled->scene_key);
  lock.unlock();

  ASSIGN_OR_RETURN(v1::JobSpec spec, JobRecords(coordinator_.store()).Spec(job->record.number));
  response.set_shot(spec.shot());
  response.mutable_files()->Swap(spec.mutable_files());
  response.mutable_settings()->Swap(spec.mutable_settings());
  return response;
}

absl::StatusOr<std::string> WorkerDesk::ReadInput(const v1::ReadInputRequest& request) {
  const absl::Status unwanted =
      absl::NotFoundError("the task is not needed, or has no such input.");
  std::unique_lock lock(coordinator_.mutex());
  const std::optional<HeldTask> held = scheduler_.Find(request.task());
  if (!held) return unwanted;
  const auto& inputs = held->job->tasks.Unfinished(held->task)->pass->inputs();
  if (std::cmp_greater_equal(request.input(), inputs.size())) return unwanted;
  const int64_t job = held->job->number;
  const uint32_t node = inputs[static_cast<int>(request.input())];
  lock.unlock();

  absl::StatusOr<std::string> film = FilmRecords(coordinator_.store()).ReadNode(job, node);
  if (!absl::IsDataLoss(film.status())) return film;
  // It may just have been freed, if another worker has finished the task.
  lock.lock();
  if (scheduler_.Find(request.task())) {
    coordinator_.Repair(coordinator_.Find(request.task().job_id()), film.status());
  }
  return unwanted;
}

absl::StatusOr<v1::ListWorkersResponse> WorkerDesk::List(const v1::ListWorkersRequest& request) {
  v1::ListWorkersResponse response;
  const std::lock_guard lock(coordinator_.mutex());
  Roster& roster = scheduler_.roster();
  for (auto next = roster.workers().lower_bound(request.page_token());
       next != roster.workers().end(); ++next) {
    if (response.workers_size() == PageSize(request.page_size())) {
      response.set_next_page_token(next->first);
      break;
    }
    *response.add_workers() = roster.Describe(next->second);
  }
  return response;
}

absl::StatusOr<v1::DrainWorkerResponse> WorkerDesk::Drain(const v1::DrainWorkerRequest& request) {
  v1::DrainWorkerResponse response;
  const std::lock_guard lock(coordinator_.mutex());
  for (auto& [id, worker] : scheduler_.roster().workers()) {
    if (id != request.worker() && worker.facts.name() != request.worker()) continue;
    scheduler_.Drain(worker);
    *response.add_workers() = scheduler_.roster().Describe(worker);
  }
  if (!response.workers().empty()) return response;
  return absl::NotFoundError("the server has no worker \"" + Printable(request.worker(), 64) +
                             "\". `residua workers` lists those that it has.");
}

}  // namespace residua
