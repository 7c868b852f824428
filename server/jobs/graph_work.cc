#include "server/jobs/graph_work.h"

#include <tbb/task_arena.h>

#include <utility>

#include "core/base/sha256.h"
#include "core/base/status.h"

namespace residua {

FilmShape ShapeOf(const v1::Pass& pass) {
  return {static_cast<int>(pass.width()), static_cast<int>(pass.height()),
          static_cast<int>(pass.channels())};
}

absl::StatusOr<LoadedGraph> GraphWork::Load(bool dry_run) {
  ASSIGN_OR_RETURN(std::vector<v1::Plan> rounds, JobRecords(store_).Rounds(job_));
  ASSIGN_OR_RETURN(const StoredWork stored, films_.Survey(job_));
  ASSIGN_OR_RETURN(auto graph, JobGraph::Create(std::move(rounds), stored, dry_run));
  return LoadedGraph{std::move(graph), stored.cpu_seconds, stored.rays};
}

absl::Status GraphWork::Plan(const Shot& shot, std::span<const v1::Plan> earlier) {
  const int threads = options_.planner_threads > 0 ? options_.planner_threads : options_.threads;
  tbb::task_arena arena(threads > 0 ? threads : tbb::task_arena::automatic);
  const absl::StatusOr<v1::Plan> plan =
      arena.execute([&] { return options_.plan_next_round(shot, earlier, *this); });
  RETURN_IF_ERROR(store_failure_);
  RETURN_IF_ERROR(plan.status());
  RETURN_IF_ERROR(CheckRound(earlier, *plan));
  RETURN_IF_ERROR(films_.HoldBlobs(job_, written_));
  return JobRecords(store_).AddRound(job_, earlier.size(), *plan);
}

absl::Status GraphWork::Run(const GraphStep& step) {
  switch (step.kind) {
    case GraphStep::Kind::kSum: {
      const auto& [pass, round] = step.pass;
      if (pass->task_count() == 1) return films_.PromoteResult(job_, pass->id(), round);
      ASSIGN_OR_RETURN(const std::string film, Sum(*pass));
      return films_.AddNode(job_, pass->id(), round, film);
    }
    case GraphStep::Kind::kMerge: {
      const absl::StatusOr<std::string> film = options_.run_merge(*step.merge, *this);
      RETURN_IF_ERROR(store_failure_);
      RETURN_IF_ERROR(film.status());
      RETURN_IF_ERROR(films_.HoldBlobs(job_, written_));
      return films_.AddNode(job_, step.merge->id(), std::nullopt, *film);
    }
    case GraphStep::Kind::kKeep:
      return films_.Keep(job_, *step.keepsake);
    case GraphStep::Kind::kFree:
      break;
  }
  return films_.FreeNodes(job_, step.nodes);
}

// In the order of the tasks, whatever the order in which they came, so that the bytes are the same.
absl::StatusOr<std::string> GraphWork::Sum(const v1::Pass& pass) {
  FilmSum sum(ShapeOf(pass));
  for (uint32_t task = 0; task < pass.task_count(); ++task) {
    ASSIGN_OR_RETURN(const std::string film, films_.ReadResult(job_, pass.id(), task));
    RETURN_IF_ERROR(sum.AddEncoded(film));
  }
  return sum.Encode();
}

template <typename T>
absl::StatusOr<T> GraphWork::Noting(absl::StatusOr<T> result) {
  const std::lock_guard lock(mutex_);
  store_failure_.Update(result.status());
  return result;
}

absl::StatusOr<std::string> GraphWork::ReadNode(uint32_t id) {
  return Noting(films_.ReadNode(job_, id));
}

absl::StatusOr<std::string> GraphWork::ReadBlob(const std::string& sha256) {
  return Noting(store_.blobs().Read(sha256));
}

absl::StatusOr<std::string> GraphWork::WriteBlob(const std::string& bytes) {
  std::string sha256 = Sha256Of(bytes);
  BlobStore::Pin pin = store_.blobs().Hold(sha256);
  const absl::Status status = store_.blobs().WriteUnsynced(sha256, bytes);
  if (!status.ok()) return Noting<std::string>(status);
  const std::lock_guard lock(mutex_);
  written_.push_back(sha256);
  pins_.push_back(std::move(pin));
  return sha256;
}

std::optional<CacheEntry> GraphWork::Recall(const std::string& key) {
  return Noting(films_.Recall(job_, key)).value_or(std::nullopt);
}

}  // namespace residua
