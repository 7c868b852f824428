#include "worker/task_runner.h"

#include <malloc.h>

#include <algorithm>
#include <ctime>
#include <utility>

#include "core/base/sha256.h"
#include "core/base/status.h"
#include "rpc/guarded.h"
#include "rpc/job_files.h"
#include "rpc/text.h"
#include "worker/chores.h"
#include "worker/memory.h"

namespace residua {
namespace {

// Two, so that two users can take turns on a worker without loading anything.
constexpr size_t kJobsLoaded = 2;
constexpr auto kUnloadAfter = std::chrono::seconds(30);
constexpr size_t kScenesRemembered = 8;

constexpr uint64_t kRecentFilmBytes = 64 << 20;

}  // namespace

TaskRunner::TaskRunner(const Connection& connection, const WorkerOptions& options)
    : connection_(connection),
      options_(options),
      cache_(options.cache, options.cache_bytes),
      arena_(options.threads),
      recent_(options.memory_bytes > 0 ? std::min(kRecentFilmBytes, options.memory_bytes / 32)
                                       : kRecentFilmBytes) {}

v1::TaskOutcome TaskRunner::Run(const v1::Assignment& assignment, const std::stop_token& stop) {
  v1::TaskOutcome outcome;
  *outcome.mutable_task() = assignment.task();
  task_stop_ = stop;
  TaskLink link(connection_, recent_, assignment.task(), stop);
  absl::Status status;
  if (assignment.pass().role() == v1::ROLE_DENOISE) {
    status = Guarded([&] { return Denoise(assignment, link, outcome); });
  } else {
    arena_.Execute(
        [&] { status = Guarded([&] { return RunInArena(assignment, link, outcome); }); });
  }
  if (!status.ok()) Explain(status, link, outcome);
  // Larger ones are remembered once they are uploaded.
  const auto offer = [&](const std::string& sha256, const std::string& bytes) {
    if (!bytes.empty() && bytes.size() <= kChunkBytes) recent_.Offer(sha256, bytes);
  };
  offer(outcome.film_sha256(), outcome.film());
  for (const v1::Product& product : outcome.products()) offer(product.sha256(), product.data());
  return outcome;
}

void TaskRunner::Explain(const absl::Status& failure, TaskLink& link, v1::TaskOutcome& outcome) {
  const std::string message(failure.message());
  outcome.set_error(message.empty() ? failure.ToString() : Printable(message, 1000));
  outcome.clear_products();
  if (link.stop().stop_requested() || absl::IsAborted(failure)) return;
  options_.log.Warning("a task of job ", outcome.task().job_id(), " failed: ", outcome.error());
  if (outcome.hopeless()) return;
  if (absl::IsResourceExhausted(failure)) {
    outcome.set_out_of_memory(true);
    UnloadAll();
  } else {
    outcome.set_bad_film(
        Guarded([&]() -> absl::StatusOr<std::string> { return link.FindBadFilm(); }).value_or(""));
  }
}

absl::Status TaskRunner::RunInArena(const v1::Assignment& assignment, TaskLink& link,
                                    v1::TaskOutcome& outcome) {
  const v1::Chore& chore = assignment.chore();
  LoadedJob* job = nullptr;
  if (!chore.has_combine() && !chore.has_encode()) {
    ASSIGN_OR_RETURN(job, JobFor(assignment, link));
  }
  const double before = arena_.CpuSeconds();
  if (job == nullptr) {
    RETURN_IF_ERROR(chore.has_combine() ? RunCombineChore(chore.combine(), link, outcome)
                                        : Encode(chore.encode(), link, outcome));
  } else if (chore.has_plan()) {
    RETURN_IF_ERROR(RunPlanChore(options_.plan_next_round, *job->shot, link, outcome));
  } else {
    ASSIGN_OR_RETURN(TaskResult result, Trace(*job->tracer, assignment, link.stop()));
    outcome.set_rays(result.rays);
    if (chore.has_sketch()) {
      RETURN_IF_ERROR(FinishSketchChore(result.film, outcome));
    } else {
      outcome.set_film(std::move(result.film));
    }
  }
  outcome.set_cpu_seconds(std::max(0.0, arena_.CpuSeconds() - before));
  if (!assignment.has_chore()) outcome.set_film_sha256(Sha256Of(outcome.film()));
  return absl::OkStatus();
}

absl::StatusOr<TaskResult> TaskRunner::Trace(Tracer& tracer, const v1::Assignment& assignment,
                                             const std::stop_token& stop) {
  const auto& needed = assignment.pass().blobs();
  std::erase_if(pass_blobs_, [&](const auto& blob) {
    return std::find(needed.begin(), needed.end(), blob.first) == needed.end();
  });
  const BlobReader read = [&](const std::string& sha256) -> absl::StatusOr<std::string> {
    const std::lock_guard lock(blob_mutex_);
    if (const auto kept = pass_blobs_.find(sha256); kept != pass_blobs_.end()) return kept->second;
    if (const SharedBytes planned_here = recent_.Get(sha256)) return *planned_here;
    ASSIGN_OR_RETURN(std::string bytes, ReadBlob(sha256, stop));
    return pass_blobs_[sha256] = std::move(bytes);
  };
  return tracer.Run(assignment.pass(), assignment.task().index(), read, stop);
}

absl::Status TaskRunner::Denoise(const v1::Assignment& assignment, TaskLink& link,
                                 v1::TaskOutcome& outcome) const {
  if (!options_.denoiser) return absl::FailedPreconditionError("this worker has no denoiser");
  if (assignment.pass().inputs_size() < 2)
    return absl::InvalidArgumentError("the pass has no guides");
  const auto input = [&](int place) -> absl::StatusOr<Film> {
    ASSIGN_OR_RETURN(const SharedBytes bytes, link.ReadNode(assignment.pass().inputs(place)));
    return DecodeFilm(*bytes);
  };
  ASSIGN_OR_RETURN(const Film picture, input(0));
  ASSIGN_OR_RETURN(const Film guides, input(1));
  // The library has threads of its own, so the whole process is timed.
  const std::clock_t before = std::clock();
  ASSIGN_OR_RETURN(const Film clean,
                   options_.denoiser->Run(picture, guides, threads(), link.stop()));
  outcome.set_cpu_seconds(static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC);
  outcome.set_rays(assignment.pass().estimated_rays());
  outcome.set_film(EncodeFilm(clean));
  outcome.set_film_sha256(Sha256Of(outcome.film()));
  return absl::OkStatus();
}

absl::Status TaskRunner::Encode(const v1::EncodeChore& chore, TaskLink& link,
                                v1::TaskOutcome& outcome) {
  if (encoding_.first != chore.job_id()) {
    v1::GetShotRequest request;
    request.set_job_id(chore.job_id());
    request.set_for_encoding(true);
    ASSIGN_OR_RETURN(encoding_.second, link.GetShot(request));
    encoding_.first = chore.job_id();
  }
  return RunEncodeChore(chore, encoding_.second, link, outcome);
}

absl::StatusOr<TaskRunner::LoadedJob*> TaskRunner::JobFor(const v1::Assignment& assignment,
                                                          const TaskLink& link) {
  const std::string& id = assignment.task().job_id();
  if (const auto loaded = std::ranges::find(jobs_, id, &LoadedJob::id); loaded != jobs_.end()) {
    jobs_.splice(jobs_.begin(), jobs_, loaded);
  } else {
    UnloadUnused();
    // Each job is promised all of a worker's memory, so two must leave plenty to spare.
    if (options_.memory_bytes > 0 && MemoryInUse() > options_.memory_bytes / 4) UnloadAll();
    if (jobs_.size() == kJobsLoaded) jobs_.pop_back();
    jobs_.push_front({.id = id});
  }
  LoadedJob& job = jobs_.front();
  if (!job.shot || (!assignment.chore().has_plan() && job.round != assignment.round())) {
    RETURN_IF_ERROR(Load(job, assignment, link));
  }
  job.used = std::chrono::steady_clock::now();
  return &job;
}

absl::Status TaskRunner::Load(LoadedJob& job, const v1::Assignment& assignment,
                              const TaskLink& link) {
  const auto start = std::chrono::steady_clock::now();
  v1::GetShotRequest request;
  request.set_job_id(job.id);
  request.set_round(assignment.round());
  ASSIGN_OR_RETURN(const v1::GetShotResponse source, link.GetShot(request));
  const bool first = !job.shot;
  if (first) {
    const FileReader read = JobFileReader(source.files(), [this](const std::string& sha256) {
      const std::lock_guard lock(blob_mutex_);
      return ReadBlob(sha256, task_stop_);
    });
    ASSIGN_OR_RETURN(job.shot, options_.load_shot(source.shot(), read, source.settings()));
  }
  if (!assignment.chore().has_plan()) {
    if (std::string layout = source.layout().SerializeAsString();
        !job.tracer || layout != job.layout) {
      job.round.reset();
      job.tracer.reset();
      ASSIGN_OR_RETURN(job.tracer, options_.create_tracer(job.shot, source.layout()));
      job.layout = std::move(layout);
    }
    job.round = assignment.round();
  }
  if (!first) return absl::OkStatus();

  v1::HeldScene scene;
  scene.set_key(source.scene_key());
  scene.set_load_seconds(
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  options_.log.Info("loaded job ", job.id, " in ", scene.load_seconds(), " s");
  const std::lock_guard lock(scenes_mutex_);
  std::erase_if(scenes_, [&](const v1::HeldScene& held) { return held.key() == scene.key(); });
  scenes_.insert(scenes_.begin(), std::move(scene));
  if (scenes_.size() > kScenesRemembered) scenes_.pop_back();
  return absl::OkStatus();
}

absl::StatusOr<std::string> TaskRunner::ReadBlob(const std::string& sha256,
                                                 const std::stop_token& stop) {
  if (std::optional<std::string> cached = cache_.Get(sha256)) return *std::move(cached);
  ASSIGN_OR_RETURN(std::string bytes, DownloadPatiently(connection_, sha256, stop));
  if (const absl::Status kept = cache_.Put(sha256, bytes); !kept.ok()) {
    options_.log.Warning("carrying on without caching a blob: ", kept.message());
  }
  return bytes;
}

void TaskRunner::UnloadUnused() {
  const auto now = std::chrono::steady_clock::now();
  jobs_.remove_if([&](const LoadedJob& job) { return now - job.used > kUnloadAfter; });
  pass_blobs_.clear();
  if (jobs_.empty()) recent_.Clear();
}

void TaskRunner::UnloadAll() {
  jobs_.clear();
  encoding_ = {};
  UnloadUnused();
  malloc_trim(0);
}

std::vector<v1::HeldScene> TaskRunner::scenes() const {
  const std::lock_guard lock(scenes_mutex_);
  return scenes_;
}

}  // namespace residua
