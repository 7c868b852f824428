#include "server/coordinator/sync_desk.h"

#include <algorithm>
#include <utility>

#include "core/base/status.h"
#include "rpc/guarded.h"
#include "rpc/text.h"
#include "rpc/version.h"
#include "server/jobs/job_spec.h"
#include "server/store/film_records.h"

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

}  // namespace

bool SyncCall::IsLight() const {
  return std::ranges::none_of(arrivals, [](const Arrival& arrival) { return !!arrival.ticket; }) &&
         std::ranges::all_of(request.outcomes(), [](const v1::TaskOutcome& outcome) {
           return outcome.error().empty() && !outcome.film().empty() &&
                  outcome.film().size() <= kMaxFilmInRow;
         });
}

absl::Status SyncDesk::Begin(SyncCall& call) {
  const ServerOptions& options = coordinator_.options();
  if (absl::Status refusal = CheckSyncRequest(call.request); !refusal.ok()) {
    // It exits on hearing this, so there is one line for each attempt to start it.
    options.log.Warning("refused worker ", Printable(call.request.name(), 200), ": ",
                        refusal.message());
    return refusal;
  }
  call.response.set_direct_blobs(coordinator_.store().blobs().remote() != nullptr);
  call.response.set_heartbeat_seconds(options.leases.lease.count() / kHeartbeatsPerLease);

  const std::lock_guard lock(coordinator_.mutex());
  if (coordinator_.stopping()) return absl::UnavailableError("it is shutting down.");
  ASSIGN_OR_RETURN(call.worker, scheduler_.roster().Enter(call.request));
  for (const v1::TaskOutcome& outcome : call.request.outcomes()) {
    if (auto arrival = coordinator_.Expect(outcome)) call.arrivals.push_back(*std::move(arrival));
  }
  return absl::OkStatus();
}

SyncDesk::Answers SyncDesk::Settle(std::span<SyncCall* const> calls) {
  std::vector<Parcel> parcels;
  for (SyncCall* call : calls) {
    if (!call->request.outcomes().empty()) parcels.push_back({&call->request, call->arrivals});
  }
  const absl::Status stored = Guarded([&] { return TakeIn(coordinator_.store(), parcels); });

  Answers answers;
  const std::lock_guard lock(coordinator_.mutex());
  for (SyncCall* call : calls) {
    if (!stored.ok()) call->response.set_outcomes_deferred(std::string(stored.message()));
    const absl::Status status = Guarded([&] {
      for (Arrival& arrival : call->arrivals)
        coordinator_.Conclude(*call->worker, arrival, stored.ok());
      scheduler_.Reconcile(*call->worker, call->request, call->response);
      return absl::OkStatus();
    });
    if (status.ok() && Parks(*call)) continue;
    Leave(*call);
    answers.emplace_back(call, status);
  }
  return answers;
}

bool SyncDesk::Parks(SyncCall& call) {
  const v1::SyncRequest& request = call.request;
  WorkerRecord& worker = *call.worker;
  if (!(request.wait_seconds() > 0) || request.sequence() != worker.sequence || worker.draining ||
      !request.held().empty() || !worker.to_trace.empty() || worker.parked != nullptr ||
      coordinator_.stopping()) {
    return false;
  }
  scheduler_.Park(worker, call.response);
  worker.wanted = request.wanted();
  worker.wake = call.wake;
  call.wait(Seconds(std::min(request.wait_seconds(), call.response.heartbeat_seconds())));
  return true;
}

void SyncDesk::End(SyncCall& call) {
  const std::lock_guard lock(coordinator_.mutex());
  if (call.worker->parked == &call.response) call.worker->parked = nullptr;
  Leave(call);
}

void SyncDesk::Leave(const SyncCall& call) {
  WorkerRecord& worker = *call.worker;
  scheduler_.roster().Leave(worker);
  if (!call.request.leaving() || call.request.sequence() != worker.sequence) return;
  coordinator_.options().log.Info(NameOf(worker), " left");
  scheduler_.roster().MarkLeft(worker);
  scheduler_.Dispatch();
}

}  // namespace residua
