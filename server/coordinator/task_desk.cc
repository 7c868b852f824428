#include "server/coordinator/task_desk.h"

#include <algorithm>

#include "core/base/status.h"
#include "rpc/connection.h"

namespace residua {
namespace {

absl::Status TaskNotNeeded() { return absl::AbortedError("the task is not needed any more."); }

}  // namespace

absl::StatusOr<TaskDesk::Asker> TaskDesk::AskerOf(const v1::TaskId& task) {
  const std::lock_guard lock(coordinator_.mutex());
  const std::optional<HeldTask> held = coordinator_.scheduler().Find(task);
  if (!held) return TaskNotNeeded();
  const Coordinator::Job job = coordinator_.Find(task.job_id());
  return Asker{held->job->number, held->job->tasks.Unfinished(held->task)->ticket,
               job ? job->graph->rounds() : Rounds()};
}

// A film may just have been freed, if another worker has finished the task.
absl::Status TaskDesk::Explain(const v1::TaskId& task, const absl::Status& read) {
  if (!absl::IsDataLoss(read)) return read;
  const std::lock_guard lock(coordinator_.mutex());
  const Coordinator::Job job = coordinator_.Find(task.job_id());
  if (job && coordinator_.scheduler().Find(task) && !job->chores_arriving.contains(task.pass())) {
    coordinator_.Repair(job, read);
  }
  return TaskNotNeeded();
}

absl::StatusOr<v1::GetShotResponse> TaskDesk::GetShot(const v1::GetShotRequest& request) {
  JobRecords records(coordinator_.store());
  v1::GetShotResponse response;
  if (request.for_encoding()) {
    ASSIGN_OR_RETURN(const JobRecord job, records.Find(request.job_id()));
    ASSIGN_OR_RETURN(const v1::JobSpec spec, records.Spec(job.number));
    ASSIGN_OR_RETURN(const std::vector<std::string> names, records.ObjectNames(job.number));
    *response.mutable_settings() = spec.settings();
    *response.mutable_view() = spec.output().image().view();
    response.mutable_object_names()->Add(names.begin(), names.end());
    return response;
  }

  std::unique_lock lock(coordinator_.mutex());
  const Coordinator::Job job = coordinator_.Find(request.job_id());
  if (!job) return absl::NotFoundError("the server is not running that job.");
  // A round that states no layout has that of the rounds before it.
  for (size_t number = 0; const auto& round : job->graph->rounds()) {
    if (number++ <= request.round() && round->has_layout())
      *response.mutable_layout() = round->layout();
  }
  response.set_scene_key(job->scheduled->scene_key);
  lock.unlock();

  ASSIGN_OR_RETURN(v1::JobSpec spec, records.Spec(job->record.number));
  response.set_shot(spec.shot());
  response.mutable_files()->Swap(spec.mutable_files());
  response.mutable_settings()->Swap(spec.mutable_settings());
  return response;
}

absl::Status TaskDesk::FindFilms(const v1::FindFilmsRequest& request,
                                 absl::FunctionRef<bool(const v1::FindFilmsResponse&)> write) {
  constexpr int kMaxNodesPerQuestion = 10'000;
  ASSIGN_OR_RETURN(const Asker asker, AskerOf(request.task()));
  if (request.nodes_size() > kMaxNodesPerQuestion) {
    return absl::InvalidArgumentError("the worker asks for too many films at once.");
  }
  const auto send = [&](absl::StatusOr<FilmPlace> film) {
    RETURN_IF_ERROR(Explain(request.task(), film.status()));
    v1::FindFilmsResponse message;
    if (film->bytes.empty()) message.set_url(coordinator_.store().blobs().UrlOf(film->sha256));
    message.set_sha256(std::move(film->sha256));
    message.set_film(std::move(film->bytes));
    return write(message) ? absl::OkStatus() : absl::CancelledError();
  };
  for (const uint32_t node : request.nodes())
    RETURN_IF_ERROR(send(films_.FindNode(asker.job, node)));
  if (request.pass() == 0) return absl::OkStatus();

  const auto& sums =
      (asker.ticket ? asker.ticket->chore : v1::Chore::default_instance()).combine().sums();
  const auto sum = std::ranges::find(sums, request.pass(), &v1::Pass::id);
  if (sum == sums.end()) return absl::InvalidArgumentError("the task does not add that pass up.");
  for (uint32_t task = 0; task < sum->task_count(); ++task) {
    RETURN_IF_ERROR(send(films_.FindResult(asker.job, sum->id(), task)));
  }
  return absl::OkStatus();
}

absl::Status TaskDesk::ReadRounds(const v1::ReadRoundsRequest& request,
                                  absl::FunctionRef<bool(const v1::ReadRoundsResponse&)> write) {
  ASSIGN_OR_RETURN(const Asker asker, AskerOf(request.task()));
  v1::ReadRoundsResponse message;
  for (const auto& round : asker.rounds) {
    const std::string bytes = round->SerializeAsString();
    for (size_t sent = 0; sent == 0 || sent < bytes.size(); sent += kChunkBytes) {
      message.set_data(bytes.substr(sent, kChunkBytes));
      if (!write(message)) return absl::CancelledError();
    }
    message.set_round(message.round() + 1);
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::RecallResponse> TaskDesk::Recall(const v1::RecallRequest& request) {
  ASSIGN_OR_RETURN(const Asker asker, AskerOf(request.task()));
  const absl::StatusOr<std::optional<CacheEntry>> found = films_.Recall(asker.job, request.key());
  // The worker waits out a full disk as it does a server that is away.
  if (IsDiskFault(found.status())) return absl::UnavailableError(found.status().message());
  RETURN_IF_ERROR(found.status());
  v1::RecallResponse response;
  if (const std::optional<CacheEntry>& entry = *found) {
    response.set_blob(entry->blob);
    response.set_note(entry->note);
  }
  return response;
}

}  // namespace residua
