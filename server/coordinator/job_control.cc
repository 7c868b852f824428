#include "server/coordinator/job_control.h"

#include <map>
#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "core/image/delivery.h"
#include "core/image/view_transform.h"
#include "rpc/text.h"
#include "rpc/transfer.h"
#include "server/jobs/job_spec.h"
#include "server/output_root.h"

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
  const std::lock_guard control(coordinator_.control());
  if (coordinator_.options().resume_jobs) {
    ASSIGN_OR_RETURN(std::set<std::string> sleepers, FarmRecords(coordinator_.store()).Sleepers());
    const std::lock_guard lock(coordinator_.mutex());
    coordinator_.scheduler().roster().SetSleepers(std::move(sleepers));
  }
  ASSIGN_OR_RETURN(std::vector<JobRecord> jobs, records_.List({.states = kUnfinished}));
  for (auto job = jobs.rbegin(); job != jobs.rend(); ++job) {
    if (coordinator_.options().resume_jobs) {
      coordinator_.options().log.Info("job ", job->job.id(), " carries on");
      coordinator_.Note(*job, "the server was restarted");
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
    if (const absl::Status found = coordinator_.store().blobs().Check(file.sha256()); !found.ok()) {
      if (IsDiskFault(found)) return found;
      return absl::FailedPreconditionError(
          absl::StrCat(file.name(), ": ", found.message(), ". Upload it, and submit again."));
    }
  }
  // It starts with a letter, so that no script takes it for a number.
  const std::string id = "j" + RandomId().substr(0, 11);
  const absl::Cleanup forget_shot = [&] { coordinator_.shots().Forget(id); };
  JobRecord record;
  ASSIGN_OR_RETURN(record.job, LoadAndDescribe(id, spec));
  // A repeated request may have made the job, and its files, while this one loaded the shot.
  const absl::StatusOr<std::map<int, std::string>> paths = PathsToDeliver(spec);

  const std::lock_guard control(coordinator_.control());
  ASSIGN_OR_RETURN(earlier, records_.FindRequest(stamp));
  if (earlier) return *earlier;
  RETURN_IF_ERROR(CheckRoom());
  RETURN_IF_ERROR(paths.status());
  RETURN_IF_ERROR(CheckUnclaimed(*paths));
  for (const std::string& earlier_job : spec.after()) {
    RETURN_IF_ERROR(About("--after", records_.Find(earlier_job).status()));
  }
  ASSIGN_OR_RETURN(record.number, records_.Add(record.job, spec, stamp, *paths));
  coordinator_.Note(record, absl::StrCat("submitted by ", spec.user(), ", at priority ",
                                         spec.priority(), spec.paused() ? ", paused" : ""));
  coordinator_.options().log.Info("job ", id, spec.paused() ? " is PAUSED: \"" : " is QUEUED: \"",
                                  spec.name(), "\" by ", spec.user(),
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
  job.set_state(spec.paused() ? v1::JOB_STATE_PAUSED : v1::JOB_STATE_QUEUED);
  *job.mutable_after() = spec.after();
  *job.mutable_required_tags() = spec.required_tags();
  job.set_memory_bytes(spec.memory_bytes() > 0 ? spec.memory_bytes() : EstimateMemory(*shot));
  job.set_deliver_to(spec.delivery().pattern());
  SetTimestamp(coordinator_.options().clock.since_epoch(), *job.mutable_create_time());
  job.set_width(spec.settings().width());
  job.set_height(spec.settings().height());
  job.set_dry_run(spec.dry_run());
  job.mutable_progress()->set_frame_count(spec.settings().frames_size());
  for (const std::string& notice : shot->info().notices) AddNoticeTo(job, notice);
  return job;
}

absl::StatusOr<std::map<int, std::string>> JobControl::PathsToDeliver(const v1::JobSpec& spec) {
  std::map<int, std::string> paths;
  const std::string& text = spec.delivery().pattern();
  if (text.empty()) return paths;
  if (coordinator_.options().output_root.empty()) {
    return absl::InvalidArgumentError("this server delivers no frames: it has no --output-root.");
  }
  if (spec.dry_run()) return absl::InvalidArgumentError("a dry run has no frames to deliver.");
  RETURN_IF_ERROR(OutputRoot::CheckPath(text));
  RETURN_IF_ERROR(CheckImageOptions(spec.settings(), spec.output().image()));
  ASSIGN_OR_RETURN(const OutputPattern pattern, OutputPattern::Parse(text));
  if (!pattern.numbered() && spec.settings().frames_size() > 1) {
    return absl::InvalidArgumentError(absl::StrCat(text, " is one file, but the job has ",
                                                   spec.settings().frames_size(),
                                                   " frames. Put #### in its name."));
  }
  const OutputRoot root(coordinator_.options().output_root);
  for (const int frame : spec.settings().frames()) {
    const absl::StatusOr<bool> there = root.Has(paths[frame] = pattern.PathOf(frame));
    // A share that is away holds the job up when its frames are ready, and not its submission.
    if (absl::IsUnavailable(there.status())) continue;
    RETURN_IF_ERROR(there.status());
    if (*there && !spec.delivery().overwrite()) {
      return absl::AlreadyExistsError(paths[frame] +
                                      " is there already. Deliver to another name, or "
                                      "add --overwrite.");
    }
  }
  return paths;
}

absl::Status JobControl::CheckUnclaimed(const std::map<int, std::string>& paths) {
  for (const auto& [frame, path] : paths) {
    ASSIGN_OR_RETURN(const std::optional<PathClaim> claim,
                     FarmRecords(coordinator_.store()).ClaimOn(path));
    if (claim && !claim->finished) {
      return absl::AlreadyExistsError(absl::StrCat("job ", claim->job_id, " is to deliver ", path,
                                                   ". Cancel it, or deliver to another name."));
    }
  }
  return absl::OkStatus();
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

absl::Status JobControl::Update(const v1::UpdateJobRequest& request) {
  RETURN_IF_ERROR(CheckTags(request.required_tags().names()));
  const std::lock_guard control(coordinator_.control());
  ASSIGN_OR_RETURN(Standing job, Look(request.job_id()));
  v1::Job& facts = job.record.job;
  if (facts.state() == v1::JOB_STATE_SUCCEEDED) return CannotBe("changed", facts);
  std::vector<std::string> changes;
  if (request.has_priority()) {
    facts.set_priority(request.priority());
    changes.push_back(absl::StrCat("priority ", facts.priority()));
  }
  if (request.has_required_tags()) {
    *facts.mutable_required_tags() = request.required_tags().names();
    changes.push_back("tags [" + absl::StrJoin(facts.required_tags(), ", ") + "]");
  }
  if (request.has_memory_bytes()) {
    facts.set_memory_bytes(request.memory_bytes());
    changes.push_back("memory " + FormatBytes(facts.memory_bytes()));
  }
  if (changes.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(job.active ? coordinator_.SetNeeds(job.active, facts)
                             : records_.Update(job.record));
  coordinator_.Note(job.record, "set to " + absl::StrJoin(changes, ", "));
  return absl::OkStatus();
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
  coordinator_.Note(record, "queued again");
  return coordinator_.Activate(std::move(record));
}

absl::Status JobControl::Delete(const std::string& id, CacheEntries cache_entries) {
  const std::lock_guard control(coordinator_.control());
  ASSIGN_OR_RETURN(const Standing job, Look(id));
  RETURN_IF_ERROR(records_.Delete(job.record.number, cache_entries));
  if (job.active) coordinator_.Retire(job.active);
  coordinator_.SettleWaiting(id, /*succeeded=*/false);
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
