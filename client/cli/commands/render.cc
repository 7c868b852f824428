// `render` and `submit`, which differ only in where the farm is.
#include <chrono>

#include "absl/strings/str_cat.h"
#include "client/cli/commands/commands.h"
#include "client/cli/exporters/exporter.h"
#include "client/cli/farm/denoising.h"
#include "client/cli/farm/local_farm.h"
#include "client/cli/farm/receiver.h"
#include "client/cli/farm/shots.h"
#include "client/cli/flags/values.h"
#include "client/cli/messages/json.h"
#include "client/cli/messages/summary.h"
#include "client/cli/messages/text.h"
#include "client/cli/views/choice.h"
#include "core/base/status.h"
#include "core/image/delivery.h"
#include "core/scene/refusal.h"
#include "core/scene/text.h"
#include "core/scene/window.h"

namespace residua::client {
namespace {

// A job whose flags and shot have been checked.
struct Order {
  std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
  v1::RenderSettings settings;
  v1::OutputOptions output;
  Outputs outputs;
  std::unique_ptr<Movie> movie;  // If this process is to make one.
  LocalShot local;
  Window window;
  std::vector<int> frames;  // Empty if all were there already.
};

absl::StatusOr<Order> ReadOrder(const Options& options) {
  Order order;
  ASSIGN_OR_RETURN(order.settings, SettingsFrom(options.picture));
  order.output.set_pattern(DefaultPatternFor(options.picture.shot));
  order.output = WithFlags(order.output, options.output);
  ASSIGN_OR_RETURN(order.outputs, Outputs::Parse(order.output));
  RETURN_IF_ERROR(CheckImageOptions(order.settings, order.output.image()));
  return order;
}

absl::Status LoadOrder(const Context& context, bool fetches, Order& order) {
  const Options& options = context.options;
  ASSIGN_OR_RETURN(order.local, OpenShot(context, options.picture.shot, order.settings));
  order.frames = FramesOf(order.local.shot->settings());
  order.window = WindowOf(order.local.shot->settings());
  RETURN_IF_ERROR(order.outputs.CheckRoomFor(order.frames.size()));
  ASSIGN_OR_RETURN(*order.output.mutable_image()->mutable_view(),
                   ChooseView(context, order.local.shot->info().view.value_or(v1::DisplayView())));
  order.outputs.SetView(order.output.image().view());
  if (fetches && !options.job.dry_run) {
    ASSIGN_OR_RETURN(order.movie,
                     Movie::Start(context, order.output, order.local.shot->settings()));
  }
  if (!options.output.skip_existing) return absl::OkStatus();

  const size_t count = order.frames.size();
  ASSIGN_OR_RETURN(order.frames,
                   SkipExisting(order.outputs, order.frames, context.reporter, order.movie.get()));
  if (order.frames.empty() && order.movie) RETURN_IF_ERROR(order.movie->Finish());
  if (order.frames.empty() || order.frames.size() == count) return absl::OkStatus();
  order.output.clear_movie();  // A later fetch would lack the frames that are skipped.
  order.settings.mutable_frames()->Assign(order.frames.begin(), order.frames.end());
  order.local = {};
  ASSIGN_OR_RETURN(order.local, OpenShot(context, options.picture.shot, order.settings));
  return absl::OkStatus();
}

// A job that is delivered needs no copy here, unless one is asked for.
bool WantsFilesHere(const Options& options) {
  const OutputFlags& output = options.output;
  return !options.job.dry_run &&
         (options.queue.deliver.empty() || output.pattern || output.preview || output.movie);
}

absl::Status PrepareFiles(const Options& options, const Order& order) {
  std::vector<std::string> paths;
  if (WantsFilesHere(options)) paths = order.outputs.PathsOf(order.frames.front());
  if (options.output.report) paths.push_back(*options.output.report);
  return PrepareOutputs(paths, order.local);
}

v1::JobSpec SpecOf(const Context& context, const Order& order) {
  for (const std::string& notice : order.local.shot->info().notices)
    context.reporter.Notice(notice);
  v1::JobSpec spec = SpecFor(order.local, context.options.job);
  if (const std::string& path = context.options.picture.shot;
      spec.name().empty() && NeedsExporter(path)) {
    spec.set_name(ToUtf8(std::filesystem::path(path).filename().string()));
  }
  v1::OutputOptions& output = *spec.mutable_output() = order.output;
  output.set_pattern(ToUtf8(output.pattern()));
  output.set_preview_pattern(ToUtf8(output.preview_pattern()));
  output.set_movie(ToUtf8(output.movie()));
  // The server reads the shot's own from its file, which leaves the spec's room to the files'
  // names.
  if (const auto& own = order.local.shot->info().view;
      own && own->SerializeAsString() == output.image().view().SerializeAsString()) {
    output.mutable_image()->clear_view();
  }
  return spec;
}

void AddQueueing(const Options& options, v1::JobSpec& spec) {
  spec.set_paused(options.queue.paused);
  spec.mutable_after()->Add(options.queue.after.begin(), options.queue.after.end());
  *spec.mutable_required_tags() = options.needs.required_tags().names();
  spec.set_memory_bytes(options.needs.memory_bytes());
  if (options.queue.deliver.empty()) return;
  spec.mutable_delivery()->set_pattern(ToUtf8(options.queue.deliver));
  spec.mutable_delivery()->set_overwrite(options.queue.overwrite);
}

// Follows the job to its end, writes its files, and sums it up on `stream`.
absl::StatusOr<v1::Job> Complete(const Context& context, const Order& order, FarmClient& farm,
                                 const std::string& job_id, std::FILE* stream) {
  const Options& options = context.options;
  std::set<int> wanted;
  if (WantsFilesHere(options)) wanted.insert(order.frames.begin(), order.frames.end());
  ASSIGN_OR_RETURN(v1::Job job,
                   Receive(farm, context.reporter, job_id, std::move(wanted), Until::kJobEnds,
                           WriterTo(order.outputs, context.reporter, order.movie.get())));
  if (order.movie) RETURN_IF_ERROR(order.movie->Finish());
  RETURN_IF_ERROR(Conclude(context, farm, job, stream));
  if (job.dry_run() || context.reporter.speaks_json()) return job;
  if (!job.deliver_to().empty()) {
    PrintLine(stream, absl::StrCat("Delivered ", Counted(order.frames.size(), "frame"), ": ",
                                   job.deliver_to()));
  }
  if (!WantsFilesHere(options)) return job;
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - order.start;
  PrintLine(stream, absl::StrCat("Wrote ", Counted(order.frames.size(), "frame"), " of ",
                                 order.window.width, "x", order.window.height, " in ",
                                 FormatDuration(taken.count()), ": ",
                                 order.outputs.Describe(order.frames)));
  return job;
}

}  // namespace

absl::Status RenderCommand(const Context& context) {
  const Options& options = context.options;
  ASSIGN_OR_RETURN(Order order, ReadOrder(options));
  RETURN_IF_ERROR(LoadOrder(context, /*fetches=*/true, order));
  if (order.frames.empty()) {
    context.reporter.NothingToDo();
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const auto denoiser, DenoiserFor(context, order.local.shot));
  RETURN_IF_ERROR(PrepareFiles(options, order));
  if (order.settings.retake() && options.local.state.empty()) {
    context.reporter.Notice("--retake finds no earlier work without --state DIR.");
  }
  return RunLocally(context, order.local.shot, SpecOf(context, order), denoiser,
                    [&](FarmClient& farm, const v1::Job& job) {
                      return Complete(context, order, farm, job.id(), stdout).status();
                    });
}

absl::Status SubmitCommand(const Context& context) {
  const Options& options = context.options;
  Reporter& reporter = context.reporter;
  const bool wait = options.wait || options.job.dry_run;
  ASSIGN_OR_RETURN(Order order, ReadOrder(options));
  if (options.output.report && !wait) {
    return absl::InvalidArgumentError("--report needs --wait. Or give it to residua fetch later.");
  }
  if (options.output.movie && options.output.skip_existing && !wait) {
    return absl::InvalidArgumentError("--movie with --skip-existing needs --wait.");
  }
  if (options.queue.overwrite && options.queue.deliver.empty()) {
    return absl::InvalidArgumentError("--overwrite is for --deliver.");
  }
  if (options.output.skip_existing && !options.queue.deliver.empty()) {
    return absl::InvalidArgumentError(
        "--skip-existing sees this machine's files, and not those of --deliver. Use --frames.");
  }
  ASSIGN_OR_RETURN(FarmClient farm, FarmClient::Connect(options.server, reporter));
  RETURN_IF_ERROR(LoadOrder(context, wait, order));
  if (order.frames.empty()) {
    reporter.NothingToDo();
    if (options.json) PrintJson(nullptr);
    return absl::OkStatus();
  }
  if (wait) RETURN_IF_ERROR(PrepareFiles(options, order));

  v1::JobSpec spec = SpecOf(context, order);
  AddQueueing(options, spec);
  RETURN_IF_ERROR(UploadShot(order.local, farm, spec));
  order.local = {};
  const std::stop_token stop = context.interruption.Defer().get_token();
  farm.StopOn(stop);
  absl::StatusOr<v1::Job> job = farm.Submit(spec, options.job.request_id);
  RETURN_IF_ERROR(job.status());
  const std::string id = job->id();
  reporter.Submitted(*job);
  if (!options.json && !reporter.speaks_json()) PrintLine(stdout, id);

  if (wait) {
    // Standard output holds the id alone, so that a script can take it.
    job = Complete(context, order, farm, id, stderr);
  } else if (options.output.pattern || options.output.movie) {
    reporter.Notice("to get its frames: residua fetch --wait " + id);
  }
  if (!job.ok() && stop.stop_requested()) {
    return absl::CancelledError(absl::StrCat("interrupted. The job goes on: residua fetch --wait ",
                                             id, ", or residua cancel ", id));
  }
  if (job.ok() && options.json) PrintJson(ToJson(*job));
  return job.status();
}

}  // namespace residua::client
