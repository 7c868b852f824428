#include "server/coordinator/job_control.h"

#include <limits>
#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "core/image/view_transform.h"
#include "rpc/text.h"
#include "rpc/transfer.h"
#include "server/jobs/job_spec.h"

namespace residua {
namespace {

absl::Status CannotBe(const char* action, const v1::Job& job) {
  return absl::FailedPreconditionError(
      absl::StrCat("job ", job.id(), " cannot be ", action, ": it ",
                   job.state() == v1::JOB_STATE_SUCCEEDED ? "has succeeded."
                   : job.state() == v1::JOB_STATE_FAILED  ? "has failed. Retry it to carry on."
                   : job.state() == v1::JOB_STATE_PAUSED  ? "is paused. Resume it to carry on."
                                                         : "was cancelled. Retry it to carry on."));
}

}  // namespace

absl::Status JobControl::Recover() {
  constexpr uint32_t kUnfinished =
      1 << v1::JOB_STATE_QUEUED | 1 << v1::JOB_STATE_RUNNING | 1 << v1::JOB_STATE_PAUSED;
  constexpr int64_t kAll = std::numeric_limits<int64_t>::max();
  const std::lock_guard control(coordinator_.control());
  ASSIGN_OR_RETURN(std::vector<JobRecord> jobs, records_.List(kAll, kAll, kUnfinished, ""));
  for (auto job = jobs.rbegin(); job != jobs.rend(); ++job) {
    if (coordinator_.options().resume_jobs) {
      coordinator_.options().log.Info("job ", job->job.id(), " carries on");
      RETURN_IF_ERROR(coordinator_.Activate(std::move(*job)));
    } else if (const auto spec = records_.Spec(job->number); spec.ok() && spec->files().empty()) {
      RETURN_IF_ERROR(records_.Delete(job->number, CacheEntries::kStay));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> JobControl::Submit(const v1::SubmitJobRequest& request) {
  RETURN_IF_ERROR(CheckLabel("a request id", request.request_id()));
  const RequestStamp stamp{request.request_id(), Sha256Of(request.spec().SerializeAsString())};
  ASSIGN_OR_RETURN(std::optional<std::string> earlier, records_.FindRequest(stamp));
  if (earlier) return *earlier;

  v1::JobSpec spec = request.spec();
  RETURN_IF_ERROR(CompleteSpec(spec, coordinator_.options().limits));
  RETURN_IF_ERROR(CheckRoom());
  std::vector<BlobStore::Pin> pins;
  for (const v1::JobFile& file : spec.files()) {
    pins.push_back(coordinator_.store().blobs().Hold(file.sha256()));
    if (const absl::Status found = coordinator_.store().blobs().Verify(file.sha256());
        !found.ok()) {
      return absl::FailedPreconditionError(
          absl::StrCat(file.name(), ": ", found.message(), ". Upload it, and submit again."));
    }
  }
  // It starts with a letter, so that no script takes it for a number.
  const std::string id = "j" + RandomId().substr(0, 11);
  absl::Cleanup forget_shot = [&] { coordinator_.shots().Forget(id); };
  JobRecord record;
  ASSIGN_OR_RETURN(record.job, LoadAndDescribe(id, spec));

  const std::lock_guard control(coordinator_.control());
  ASSIGN_OR_RETURN(earlier, records_.FindRequest(stamp));
  if (earlier) return *earlier;
  RETURN_IF_ERROR(CheckRoom());
  ASSIGN_OR_RETURN(record.number, records_.Add(record.job, spec, stamp));
  std::move(forget_shot).Cancel();
  coordinator_.options().log.Info("job ", id, " is QUEUED: \"", spec.name(), "\" by ", spec.user(),
                                  "; frames: ", spec.settings().frames_size());
  RETURN_IF_ERROR(coordinator_.Activate(std::move(record)));
  return id;
}

absl::StatusOr<v1::Job> JobControl::LoadAndDescribe(const std::string& id, v1::JobSpec& spec) {
  ASSIGN_OR_RETURN(const auto shot, coordinator_.shots().Get(id, spec));
  *spec.mutable_settings() = shot->settings();
  if (const auto& own = shot->info().view; own && !spec.output().image().has_view()) {
    *spec.mutable_output()->mutable_image()->mutable_view() = *own;
  }
  RETURN_IF_ERROR(CheckView(spec.output().image().view()));
  v1::Job job;
  job.set_id(id);
  job.set_name(spec.name());
  job.set_user(spec.user());
  job.set_priority(spec.priority());
  job.set_state(v1::JOB_STATE_QUEUED);
  SetTimestamp(coordinator_.options().clock.since_epoch(), *job.mutable_create_time());
  job.set_width(spec.settings().width());
  job.set_height(spec.settings().height());
  job.set_dry_run(spec.dry_run());
  job.mutable_progress()->set_frame_count(spec.settings().frames_size());
  for (const std::string& notice : shot->info().notices) AddNoticeTo(job, notice);
  return job;
}

absl::Status JobControl::CheckRoom() {
  const uint32_t limit = coordinator_.options().limits.max_unfinished_jobs;
  const std::lock_guard lock(coordinator_.mutex());
  if (coordinator_.jobs().size() < limit) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(
      "the server has its limit of ", limit, " unfinished jobs. Wait for some, or cancel some."));
}

absl::StatusOr<JobControl::Standing> JobControl::Look(const std::string& id) {
  {
    const std::lock_guard lock(coordinator_.mutex());
    if (const Coordinator::Job job = coordinator_.Find(id)) return Standing{job->record, job};
  }
  ASSIGN_OR_RETURN(JobRecord record, records_.Find(id));
  return Standing{std::move(record)};
}

absl::Status JobControl::Pause(const std::string& id) {
  const std::lock_guard control(coordinator_.control());
  ASSIGN_OR_RETURN(const Standing job, Look(id));
  if (!job.active) return CannotBe("paused", job.record.job);
  return coordinator_.SetState(job.active, v1::JOB_STATE_PAUSED);
}

absl::Status JobControl::Resume(const std::string& id) {
  const std::lock_guard control(coordinator_.control());
  ASSIGN_OR_RETURN(const Standing job, Look(id));
  if (!job.active) return CannotBe("resumed", job.record.job);
  if (job.record.job.state() != v1::JOB_STATE_PAUSED) return absl::OkStatus();
  return coordinator_.SetState(
      job.active, job.record.job.has_start_time() ? v1::JOB_STATE_RUNNING : v1::JOB_STATE_QUEUED);
}

absl::Status JobControl::Cancel(const std::string& id) {
  const std::lock_guard control(coordinator_.control());
  ASSIGN_OR_RETURN(const Standing job, Look(id));
  if (job.active) return coordinator_.SetState(job.active, v1::JOB_STATE_CANCELLED);
  return job.record.job.state() == v1::JOB_STATE_CANCELLED ? absl::OkStatus()
                                                           : CannotBe("cancelled", job.record.job);
}

absl::Status JobControl::Retry(const std::string& id) {
  const std::lock_guard control(coordinator_.control());
  ASSIGN_OR_RETURN(Standing job, Look(id));
  const v1::JobState state = job.record.job.state();
  if (state == v1::JOB_STATE_SUCCEEDED || state == v1::JOB_STATE_PAUSED) {
    return CannotBe("retried", job.record.job);
  }
  if (job.active) return absl::OkStatus();
  RETURN_IF_ERROR(CheckRoom());
  return Reopen(std::move(job.record));
}

absl::Status JobControl::Reopen(JobRecord record) {
  record.job.set_state(v1::JOB_STATE_QUEUED);
  record.job.clear_error();
  record.job.clear_finish_time();
  RETURN_IF_ERROR(records_.Update(record));
  coordinator_.options().log.Info("job ", record.job.id(), " is QUEUED again");
  return coordinator_.Activate(std::move(record));
}

absl::Status JobControl::Delete(const std::string& id, CacheEntries cache_entries) {
  const std::lock_guard control(coordinator_.control());
  ASSIGN_OR_RETURN(const Standing job, Look(id));
  RETURN_IF_ERROR(records_.Delete(job.record.number, cache_entries));
  if (job.active) coordinator_.Retire(job.active);
  coordinator_.options().log.Info("job ", id, " is deleted");
  return absl::OkStatus();
}

absl::Status JobControl::RemakeLostFrame(const std::string& id, const absl::Status& loss) {
  const std::lock_guard control(coordinator_.control());
  ASSIGN_OR_RETURN(Standing job, Look(id));
  if (job.record.job.state() == v1::JOB_STATE_SUCCEEDED) return Reopen(std::move(job.record));
  const std::lock_guard lock(coordinator_.mutex());
  if (job.active) coordinator_.Repair(job.active, loss);
  return absl::OkStatus();
}

absl::Status JobControl::Collect() {
  const ServerOptions& options = coordinator_.options();
  {
    const std::lock_guard control(coordinator_.control());
    ASSIGN_OR_RETURN(const std::vector<int64_t> old,
                     records_.FinishedBefore((options.clock.since_epoch() - options.keep).count()));
    for (const int64_t job : old) RETURN_IF_ERROR(records_.Delete(job, CacheEntries::kStay));
    if (!old.empty()) options.log.Info("old jobs collected: ", old.size());
  }
  return coordinator_.store().Collect();
}

}  // namespace residua
