// `fetch` and `sketch`: the frames of a job that was submitted earlier, perhaps by someone else.
#include <algorithm>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "client/cli/commands/commands.h"
#include "client/cli/farm/receiver.h"
#include "client/cli/farm/shots.h"
#include "client/cli/flags/values.h"
#include "client/cli/messages/json.h"
#include "client/cli/messages/summary.h"
#include "client/cli/messages/text.h"
#include "client/cli/views/choice.h"
#include "core/base/status.h"

namespace residua::client {
namespace {

bool LeadsOutside(const std::string& pattern) {
  const std::filesystem::path path = std::filesystem::path(pattern).lexically_normal();
  return path.is_absolute() || (!path.empty() && *path.begin() == "..");
}

// The submitter's pattern may choose a place within the working directory, and none outside.
std::string Confined(const std::string& pattern) {
  const std::filesystem::path path = std::filesystem::path(pattern).lexically_normal();
  return LeadsOutside(pattern) ? path.filename() : path;
}

// Without their folders, the names of two jobs' files may be the same.
absl::Status ProtectOthersFiles(const OutputFlags& flags, const v1::OutputOptions& submitted,
                                const v1::OutputOptions& chosen, int first_frame,
                                Outputs& outputs) {
  if (flags.pattern) return absl::OkStatus();
  if (LeadsOutside(submitted.pattern())) outputs.Protect(chosen.pattern());
  if (LeadsOutside(submitted.preview_pattern()) && !flags.preview)
    outputs.Protect(chosen.preview_pattern());
  // A movie is this job's if its frames are, which writing them will show.
  std::error_code ignored;
  const bool is_anothers = LeadsOutside(submitted.movie()) && !flags.movie &&
                           !outputs.Has(first_frame) &&
                           std::filesystem::exists(chosen.movie(), ignored);
  return is_anothers ? RefuseToReplace(chosen.movie()) : absl::OkStatus();
}

absl::StatusOr<v1::OutputOptions> OutputFor(const Context& context, const v1::JobSpec& spec) {
  v1::OutputOptions asked = spec.output();
  asked.set_pattern(asked.pattern().empty() ? DefaultPatternFor(spec.shot())
                                            : Confined(asked.pattern()));
  asked.set_preview_pattern(Confined(asked.preview_pattern()));
  // A few frames must not replace the movie of the whole shot.
  asked.set_movie(context.options.picture.frames ? "" : Confined(asked.movie()));
  ASSIGN_OR_RETURN(*asked.mutable_image()->mutable_view(),
                   ChooseView(context, spec.output().image().view()));
  return WithFlags(asked, context.options.output);
}

absl::StatusOr<std::vector<int>> FramesToFetch(const v1::GetJobResponse& job,
                                               const PictureFlags& flags) {
  if (job.job().dry_run()) {
    return absl::InvalidArgumentError("job " + job.job().id() +
                                      " is a dry run, and has no frames.");
  }
  const std::vector<int> all = FramesOf(job.spec().settings());
  if (!flags.frames) return all;
  ASSIGN_OR_RETURN(std::vector<int> frames, ParseFrames(*flags.frames));
  if (std::ranges::includes(all, frames)) return frames;
  return absl::InvalidArgumentError(
      absl::StrCat("--frames \"", *flags.frames, "\": the job has ", NamedFrames(all), "."));
}

}  // namespace

absl::Status FetchCommand(const Context& context) {
  const Options& options = context.options;
  Reporter& reporter = context.reporter;
  ASSIGN_OR_RETURN(FarmClient farm, FarmClient::Connect(options.server, reporter));
  ASSIGN_OR_RETURN(const v1::GetJobResponse found,
                   farm.GetJob(options.subject, /*with_view_table=*/true));
  ASSIGN_OR_RETURN(const v1::OutputOptions output, OutputFor(context, found.spec()));
  ASSIGN_OR_RETURN(Outputs outputs, Outputs::Parse(output));
  ASSIGN_OR_RETURN(std::vector<int> frames, FramesToFetch(found, options.picture));
  RETURN_IF_ERROR(outputs.CheckRoomFor(frames.size()));
  RETURN_IF_ERROR(
      ProtectOthersFiles(options.output, found.spec().output(), output, frames.front(), outputs));
  ASSIGN_OR_RETURN(const auto movie, Movie::Start(context, output, found.spec().settings()));

  farm.StopOn(context.interruption.Defer().get_token());
  RETURN_IF_ERROR(PrepareOutputs(outputs.PathsOf(frames.front())));
  if (options.output.report) RETURN_IF_ERROR(PrepareOutputs({*options.output.report}));
  if (options.output.skip_existing) {
    ASSIGN_OR_RETURN(frames, SkipExisting(outputs, frames, reporter, movie.get()));
  }

  const std::string& id = found.job().id();
  ASSIGN_OR_RETURN(const v1::Job job, Receive(farm, reporter, id, {frames.begin(), frames.end()},
                                              options.wait ? Until::kFramesTaken : Until::kNow,
                                              WriterTo(outputs, reporter, movie.get())));
  if (movie) RETURN_IF_ERROR(movie->Finish());
  RETURN_IF_ERROR(Conclude(context, farm, job, nullptr));

  if (options.json) {
    Json written = Json::array();
    for (const int frame : frames) {
      written.push_back({{"frame", frame}, {"paths", outputs.PathsOf(frame)}});
    }
    PrintJson({{"job", ToJson(job)},
               {"frames", written},
               {"movie", movie ? Json(movie->path()) : Json()}});
  } else if (!reporter.speaks_json()) {
    PrintLine(stdout, absl::StrCat("Wrote ", Counted(frames.size(), "frame"), ": ",
                                   outputs.Describe(frames)));
  }
  return absl::OkStatus();
}

absl::Status SketchCommand(const Context& context) {
  const Options& options = context.options;
  ASSIGN_OR_RETURN(FarmClient farm, FarmClient::Connect(options.server, context.reporter));
  ASSIGN_OR_RETURN(const v1::GetJobResponse found, farm.GetJob(options.subject));
  const v1::Job& job = found.job();
  const absl::StatusOr<OutputPattern> pattern = OutputPattern::Parse(
      options.output.pattern.value_or("out/" + Confined(job.id()) + ".sketch.####.png"));
  if (!pattern.ok() || pattern->format() != v1::IMAGE_FORMAT_PNG || !pattern->numbered()) {
    return absl::InvalidArgumentError("sketches are written to a name like out/sketch.####.png.");
  }
  if (job.sketches().empty()) {
    return absl::FailedPreconditionError(absl::StrCat(
        "job ", job.id(),
        " has no sketch. They are made as a job starts, unless it takes only seconds."));
  }
  Json written = Json::array();
  for (const int frame : job.sketches()) {
    const std::string path = pattern->PathOf(frame);
    ASSIGN_OR_RETURN(const std::string png, farm.FetchSketch(job.id(), frame));
    RETURN_IF_ERROR(PrepareOutputs({path}));
    RETURN_IF_ERROR(WriteOutput(path, png));
    written.push_back({{"frame", frame}, {"path", path}});
    if (!options.json) PrintLine(stdout, "Wrote " + path);
  }
  if (options.json) PrintJson(written);
  return absl::OkStatus();
}

}  // namespace residua::client
