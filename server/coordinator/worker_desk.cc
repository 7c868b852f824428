#include "server/coordinator/worker_desk.h"

#include <algorithm>
#include <utility>

#include "core/base/status.h"
#include "rpc/text.h"
#include "server/coordinator/paging.h"

namespace residua {
namespace {

absl::Status NoSuchWorker(const std::string& worker) {
  return absl::NotFoundError("the server has no worker \"" + Printable(worker, 64) +
                             "\". `residua workers` lists those that it has.");
}

bool GoesBy(const WorkerRecord& worker, const std::string& id_or_name) {
  return !worker.left && (worker.facts.id() == id_or_name || worker.facts.name() == id_or_name);
}

}  // namespace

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
