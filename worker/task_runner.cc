#include "worker/task_runner.h"

#include <grpcpp/channel.h>

#include <algorithm>
#include <ctime>
#include <utility>

#include "core/base/sha256.h"
#include "core/base/status.h"
#include "residua/v1/tasks.grpc.pb.h"
#include "rpc/guarded.h"
#include "rpc/job_files.h"
#include "rpc/sleep.h"
#include "rpc/text.h"
#include "rpc/transfer.h"

namespace residua {
namespace {

// Two, so that two users can take turns on a worker without loading anything.
constexpr size_t kJobsLoaded = 2;
constexpr auto kUnloadAfter = std::chrono::seconds(30);
constexpr size_t kScenesRemembered = 8;

template <typename Call>
auto OnceServerAnswers(const std::stop_token& stop, Call call) {
  auto result = call();
  while (IsTransient(result.status()) && SleepUnlessStopped(std::chrono::milliseconds(300), stop)) {
    result = call();
  }
  return result;
}

absl::StatusOr<v1::GetShotResponse> GetShot(const Connection& connection, const std::string& job_id,
                                            uint32_t round, const std::stop_token& stop) {
  v1::GetShotRequest request;
  request.set_job_id(job_id);
  request.set_round(round);
  const auto context = connection.NewContext(std::chrono::minutes(1));
  const std::stop_callback cancel(stop, [&] { context->TryCancel(); });
  v1::GetShotResponse response;
  RETURN_IF_ERROR(connection.Explain(
      v1::TaskService::Stub(connection.channel()).GetShot(context.get(), request, &response)));
  return response;
}

absl::StatusOr<Film> ReadInput(const Connection& connection, const v1::TaskId& task, uint32_t input,
                               const std::stop_token& stop) {
  v1::ReadInputRequest request;
  *request.mutable_task() = task;
  request.set_input(input);
  const auto context = connection.NewContext();
  const std::stop_callback cancel(stop, [&] { context->TryCancel(); });
  v1::TaskService::Stub stub(connection.channel());
  const auto reader = stub.ReadInput(context.get(), request);
  std::string bytes;
  for (v1::ReadInputResponse chunk; reader->Read(&chunk);) bytes += chunk.data();
  RETURN_IF_ERROR(connection.Explain(reader->Finish()));
  return DecodeFilm(bytes);
}

}  // namespace

v1::TaskOutcome TaskRunner::Run(const v1::Assignment& assignment, const std::stop_token& stop) {
  v1::TaskOutcome outcome;
  *outcome.mutable_task() = assignment.task();
  task_stop_ = stop;
  absl::Status status;
  if (assignment.pass().role() == v1::ROLE_DENOISE) {
    status = Guarded([&] { return Denoise(assignment, stop, outcome); });
  } else {
    arena_.Execute([&] { status = Guarded([&] { return Trace(assignment, stop, outcome); }); });
  }
  if (!status.ok()) {
    const std::string message(status.message());
    outcome.set_error(message.empty() ? status.ToString() : Printable(message, 1000));
  }
  return outcome;
}

absl::Status TaskRunner::Trace(const v1::Assignment& assignment, const std::stop_token& stop,
                               v1::TaskOutcome& outcome) {
  ASSIGN_OR_RETURN(Tracer* const tracer, TracerFor(assignment, stop));
  const auto& needed = assignment.pass().blobs();
  std::erase_if(pass_blobs_, [&](const auto& blob) {
    return std::find(needed.begin(), needed.end(), blob.first) == needed.end();
  });
  const BlobReader read = [&](const std::string& sha256) -> absl::StatusOr<std::string> {
    const std::lock_guard lock(blob_mutex_);
    if (const auto kept = pass_blobs_.find(sha256); kept != pass_blobs_.end()) return kept->second;
    ASSIGN_OR_RETURN(std::string bytes, ReadBlob(sha256, stop));
    return pass_blobs_[sha256] = std::move(bytes);
  };

  const double before = arena_.CpuSeconds();
  ASSIGN_OR_RETURN(TaskResult result,
                   tracer->Run(assignment.pass(), assignment.task().index(), read, stop));
  outcome.set_cpu_seconds(std::max(0.0, arena_.CpuSeconds() - before));
  outcome.set_rays(result.rays);
  outcome.set_film_sha256(Sha256Of(result.film));
  outcome.set_film(std::move(result.film));
  return absl::OkStatus();
}

absl::Status TaskRunner::Denoise(const v1::Assignment& assignment, const std::stop_token& stop,
                                 v1::TaskOutcome& outcome) const {
  if (!options_.denoiser) return absl::FailedPreconditionError("this worker has no denoiser");
  const auto input = [&](uint32_t place) {
    return OnceServerAnswers(
        stop, [&] { return ReadInput(connection_, assignment.task(), place, stop); });
  };
  ASSIGN_OR_RETURN(const Film picture, input(0));
  ASSIGN_OR_RETURN(const Film guides, input(1));
  // The library has threads of its own, so the whole process is timed.
  const std::clock_t before = std::clock();
  ASSIGN_OR_RETURN(const Film clean, options_.denoiser->Run(picture, guides, threads(), stop));
  outcome.set_cpu_seconds(static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC);
  outcome.set_rays(assignment.pass().estimated_rays());
  outcome.set_film(EncodeFilm(clean));
  outcome.set_film_sha256(Sha256Of(outcome.film()));
  return absl::OkStatus();
}

absl::StatusOr<Tracer*> TaskRunner::TracerFor(const v1::Assignment& assignment,
                                              const std::stop_token& stop) {
  const std::string& id = assignment.task().job_id();
  if (const auto loaded = std::ranges::find(jobs_, id, &LoadedJob::id); loaded != jobs_.end()) {
    jobs_.splice(jobs_.begin(), jobs_, loaded);
  } else {
    UnloadUnused();
    if (jobs_.size() == kJobsLoaded) jobs_.pop_back();
    jobs_.push_front({.id = id});
  }
  LoadedJob& job = jobs_.front();
  if (!job.tracer || job.round != assignment.round()) {
    RETURN_IF_ERROR(Load(job, assignment.round(), stop));
  }
  job.used = std::chrono::steady_clock::now();
  return job.tracer.get();
}

absl::Status TaskRunner::Load(LoadedJob& job, uint32_t round, const std::stop_token& stop) {
  const auto start = std::chrono::steady_clock::now();
  ASSIGN_OR_RETURN(const v1::GetShotResponse source, OnceServerAnswers(stop, [&] {
                     return GetShot(connection_, job.id, round, stop);
                   }));
  const bool first = !job.shot;
  if (first) {
    const FileReader read = JobFileReader(source.files(), [this](const std::string& sha256) {
      const std::lock_guard lock(blob_mutex_);
      return ReadBlob(sha256, task_stop_);
    });
    ASSIGN_OR_RETURN(job.shot, options_.load_shot(source.shot(), read, source.settings()));
  }
  if (std::string layout = source.layout().SerializeAsString();
      !job.tracer || layout != job.layout) {
    job.tracer.reset();
    ASSIGN_OR_RETURN(job.tracer, options_.create_tracer(job.shot, source.layout()));
    job.layout = std::move(layout);
  }
  job.round = round;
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
  ASSIGN_OR_RETURN(std::string bytes, OnceServerAnswers(stop, [&] {
                     return DownloadBlob(connection_, sha256, stop);
                   }));
  if (const absl::Status kept = cache_.Put(sha256, bytes); !kept.ok()) {
    options_.log.Warning("carrying on without caching a blob: ", kept.message());
  }
  return bytes;
}

void TaskRunner::UnloadUnused() {
  const auto now = std::chrono::steady_clock::now();
  jobs_.remove_if([&](const LoadedJob& job) { return now - job.used > kUnloadAfter; });
  pass_blobs_.clear();
}

std::vector<v1::HeldScene> TaskRunner::scenes() const {
  const std::lock_guard lock(scenes_mutex_);
  return scenes_;
}

}  // namespace residua
