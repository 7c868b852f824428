#include "server/coordinator/worker_desk.h"

#include <algorithm>
#include <utility>

#include "core/base/status.h"
#include "rpc/guarded.h"
#include "rpc/text.h"
#include "rpc/version.h"
#include "server/coordinator/paging.h"
#include "server/jobs/job_spec.h"

namespace residua {
namespace {

constexpr int kMaxTasksPerWorker = 256;
constexpr int kHeartbeatsPerLease = 4;

absl::Status CheckSyncRequest(const v1::SyncRequest& request) {
  RETURN_IF_ERROR(CheckWorkerVersion(ThisVersion(), request.version()));
  RETURN_IF_ERROR(CheckLabel("a worker's id", request.worker_id()));
  RETURN_IF_ERROR(CheckLabel("a worker's name", request.name()));
  RETURN_IF_ERROR(CheckTags(request.tags()));
  if (request.worker_id().empty()) return absl::InvalidArgumentError("the worker has no id.");
  if (std::max({request.held_size(), request.outcomes_size(), request.scenes_size()}) >
      kMaxTasksPerWorker) {
    return absl::InvalidArgumentError("the worker names more tasks or scenes than it can hold.");
  }
  return absl::OkStatus();
}

absl::Status NoSuchWorker(const std::string& worker) {
  return absl::NotFoundError("the server has no worker \"" + Printable(worker, 64) +
                             "\". `residua workers` lists those that it has.");
}

bool GoesBy(const WorkerRecord& worker, const std::string& id_or_name) {
  return !worker.left && (worker.facts.id() == id_or_name || worker.facts.name() == id_or_name);
}

}  // namespace

absl::StatusOr<v1::SyncResponse> WorkerDesk::Sync(const v1::SyncRequest& request) {
  if (absl::Status refusal = CheckSyncRequest(request); !refusal.ok()) {
    // It exits on hearing this, so there is one line for each attempt to start it.
    coordinator_.options().log.Warning("refused worker ", Printable(request.name(), 200), ": ",
                                       refusal.message());
    return refusal;
  }
  v1::SyncResponse response;
  response.set_direct_blobs(coordinator_.store().blobs().remote() != nullptr);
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
    scheduler_.roster().MarkLeft(*worker);
    scheduler_.Dispatch();
  }
  return response;
}

void WorkerDesk::TakeOutcomes(std::unique_lock<std::mutex>& lock, WorkerRecord& worker,
                              const v1::SyncRequest& request, v1::SyncResponse& response) {
  std::vector<Arrival> arrivals;
  for (const v1::TaskOutcome& outcome : request.outcomes()) {
    if (auto arrival = coordinator_.Expect(outcome)) arrivals.push_back(*std::move(arrival));
  }
  lock.unlock();
  const absl::Status stored =
      Guarded([&] { return TakeIn(coordinator_.store(), request, arrivals); });
  lock.lock();
  if (!stored.ok()) response.set_outcomes_deferred(std::string(stored.message()));
  for (Arrival& arrival : arrivals) coordinator_.Conclude(worker, arrival, stored.ok());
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

absl::StatusOr<v1::ListWorkersResponse> WorkerDesk::List(const v1::ListWorkersRequest& request) {
  v1::ListWorkersResponse response;
  const std::lock_guard lock(coordinator_.mutex());
  Roster& roster = scheduler_.roster();
  for (auto next = roster.workers().lower_bound(request.page_token());
       next != roster.workers().end(); ++next) {
    if (next->second.left) continue;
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
    if (!GoesBy(worker, request.worker())) continue;
    scheduler_.Drain(worker);
    *response.add_workers() = scheduler_.roster().Describe(worker);
  }
  if (!response.workers().empty()) return response;
  return NoSuchWorker(request.worker());
}

absl::StatusOr<WorkerDesk::Workers> WorkerDesk::SetAsleep(const std::string& who, bool asleep) {
  const std::lock_guard control(coordinator_.control());
  Roster& roster = scheduler_.roster();
  std::unique_lock lock(coordinator_.mutex());
  std::set<std::string> sleepers = roster.sleepers();
  bool known = sleepers.contains(who);
  for (const auto& [id, worker] : roster.workers()) {
    if (!GoesBy(worker, who)) continue;
    known = true;
    if (asleep) continue;
    sleepers.erase(id);
    // Its namesakes sleep on, by their ids.
    if (sleepers.erase(worker.facts.name()) == 0 || who == worker.facts.name()) continue;
    for (const auto& [other_id, other] : roster.workers()) {
      if (other_id != id && GoesBy(other, worker.facts.name())) sleepers.insert(other_id);
    }
  }
  lock.unlock();
  if (!known) return NoSuchWorker(who);
  asleep ? static_cast<void>(sleepers.insert(who)) : static_cast<void>(sleepers.erase(who));
  RETURN_IF_ERROR(FarmRecords(coordinator_.store()).SetSleepers(sleepers));
  coordinator_.options().log.Info("worker ", who, asleep ? " is put to sleep" : " is woken");

  lock.lock();
  roster.SetSleepers(std::move(sleepers));
  scheduler_.Dispatch();
  Workers workers;
  for (const auto& [id, worker] : roster.workers()) {
    if (GoesBy(worker, who)) *workers.Add() = roster.Describe(worker);
  }
  return workers;
}

}  // namespace residua
