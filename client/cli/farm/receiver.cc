#include "client/cli/farm/receiver.h"

#include <optional>

#include "absl/strings/str_cat.h"
#include "client/cli/flags/values.h"
#include "client/cli/messages/brightness.h"
#include "core/base/status.h"

namespace residua::client {

FrameSink WriterTo(const Outputs& outputs, Reporter& reporter, Movie* movie) {
  return [&, movie, hinted = false](const Film& film, const v1::FramePlan& plan,
                                    const v1::GetJobResponse& job) mutable {
    RETURN_IF_ERROR(outputs.Write(film, plan, job));
    if (movie != nullptr) RETURN_IF_ERROR(movie->Add(film, plan));
    reporter.Wrote(plan.frame(), outputs.PathsOf(plan.frame()));
    if (hinted || !plan.parent_fingerprint().empty()) return absl::OkStatus();
    const std::optional<std::string> hint =
        BrightnessHint(film, plan.frame(), outputs.image(), job.spec().settings().light_units());
    if (hint) reporter.Notice(*hint);
    hinted = hint.has_value();
    return absl::OkStatus();
  };
}

absl::StatusOr<std::vector<int>> SkipExisting(const Outputs& outputs,
                                              const std::vector<int>& frames, Reporter& reporter,
                                              Movie* movie) {
  std::vector<int> there;
  std::vector<int> missing;
  for (const int frame : frames) (outputs.Has(frame) ? there : missing).push_back(frame);
  for (const int frame : there) {
    if (movie != nullptr) RETURN_IF_ERROR(movie->AddFile(outputs.PathsOf(frame).front(), frame));
  }
  if (!there.empty()) reporter.Notice("there already, and skipped: " + NamedFrames(there) + ".");
  return missing;
}

absl::StatusOr<v1::Job> Receive(FarmClient& farm, Reporter& reporter, const std::string& job_id,
                                std::set<int> wanted, Until until, const FrameSink& sink) {
  std::optional<v1::GetJobResponse> details;  // Complete only once the frames are planned.
  const auto take = [&](int frame) -> absl::Status {
    if (!details) {
      ASSIGN_OR_RETURN(details, farm.GetJob(job_id));
    }
    ASSIGN_OR_RETURN(const FetchedFrame fetched, farm.Fetch(job_id, frame));
    ASSIGN_OR_RETURN(const Film film, DecodeFilm(fetched.film));
    return sink(film, fetched.frame.plan(), *details);
  };
  const auto on_update = [&](const v1::WatchJobResponse& update) -> absl::StatusOr<bool> {
    for (const std::string& notice : update.job().notices()) reporter.Notice(notice);
    if (until != Until::kNow) reporter.Progress(update.job());
    for (const int frame : update.ready_frames()) {
      if (wanted.erase(frame) != 0) RETURN_IF_ERROR(take(frame));
    }
    // With its last frame a job is moments from its end, which brings the notices about that frame.
    const v1::JobProgress& progress = update.job().progress();
    const bool is_ending = progress.frames_ready() == progress.frame_count() &&
                           update.job().state() == v1::JOB_STATE_RUNNING;
    return until == Until::kJobEnds ||
           (until == Until::kFramesTaken && (!wanted.empty() || is_ending));
  };
  ASSIGN_OR_RETURN(v1::Job job, farm.Watch(job_id, on_update));

  if (until == Until::kJobEnds || !wanted.empty()) RETURN_IF_ERROR(OutcomeOf(job));
  if (wanted.empty()) return job;
  return absl::FailedPreconditionError(
      absl::StrCat("not ready yet: ", NamedFrames(std::vector(wanted.begin(), wanted.end())),
                   ". Add --wait to wait for them."));
}

}  // namespace residua::client
