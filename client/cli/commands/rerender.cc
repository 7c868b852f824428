// `rerender`: one residual between two states, added to an image that the user has.
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/commands/commands.h"
#include "client/cli/exit_code.h"
#include "client/cli/exporters/exporter.h"
#include "client/cli/farm/denoising.h"
#include "client/cli/farm/local_farm.h"
#include "client/cli/farm/receiver.h"
#include "client/cli/farm/shots.h"
#include "client/cli/files/base_image.h"
#include "client/cli/messages/summary.h"
#include "client/cli/messages/text.h"
#include "client/cli/views/choice.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "core/contract/layer_names.h"
#include "core/diagnosis/causes.h"
#include "core/plan/survey.h"
#include "core/scene/pair.h"
#include "core/scene/protobuf/write.h"
#include "core/scene/settings.h"

namespace residua::client {
namespace {

// A re-render whose flags, shots and base have been checked.
struct Edit {
  std::optional<BaseImage> base;
  std::optional<Outputs> picture;  // Set if `base` is.
  std::optional<Outputs> residual;
  int frame = 0;
  LocalShot pair;                            // It has the two states, and the files of both.
  std::shared_ptr<const Denoiser> denoiser;  // If the new image is to be denoised.
};

absl::Status CheckEditFlags(const Options& options) {
  const EditFlags& edit = options.edit;
  const OutputFlags& output = options.output;
  if (output.pattern.has_value() != edit.base.has_value() || (!edit.base && !edit.residual)) {
    return absl::InvalidArgumentError(
        "give --base OLD.exr and -o NEW.exr for the new image, or --residual R.exr for the "
        "difference alone.");
  }
  if (!edit.from && !edit.from_frame && !edit.frame) {
    return absl::InvalidArgumentError(
        "say what changed: --from OLD_SHOT for an edited file, or --from-frame F and --frame F.");
  }
  if (options.picture.settings.technique_layers() &&
      !absl::EndsWithIgnoreCase(edit.residual.value_or(""), ".exr")) {
    return absl::InvalidArgumentError("--technique-layers needs --residual R.exr to hold them.");
  }
  if (options.picture.settings.denoise() && !edit.base) {
    return absl::InvalidArgumentError("--denoise needs --base: a residual alone is not denoised.");
  }
  if (edit.residual && edit.residual == output.pattern) {
    return absl::InvalidArgumentError("-o and --residual name the same file.");
  }
  return absl::OkStatus();
}

absl::Status ReadEditOutputs(const Options& options, Edit& edit) {
  OutputFlags flags = options.output;
  if (flags.pattern) {
    ASSIGN_OR_RETURN(edit.picture, Outputs::Parse(WithFlags({}, flags)));
    flags.preview.reset();
  }
  if (options.edit.residual_preview) flags.preview = options.edit.residual_preview;
  flags.pattern = options.edit.residual ? options.edit.residual : flags.preview;
  if (flags.pattern) {
    if (flags.preview == flags.pattern) flags.preview.reset();
    ASSIGN_OR_RETURN(edit.residual, Outputs::Parse(WithFlags({}, flags)));
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::RenderSettings> EditSettings(const Options& options, const Edit& edit) {
  ASSIGN_OR_RETURN(v1::RenderSettings settings, SettingsFrom(options.picture));
  if (edit.base && !options.picture.size) {
    settings.set_width(edit.base->width());
    settings.set_height(edit.base->height());
  }
  if (edit.base && !settings.has_region()) *settings.mutable_region() = edit.base->region();
  if (!edit.base || (edit.base->denoised() && !settings.has_denoise())) {
    settings.set_denoise(edit.base.has_value());
  }
  if (settings.residual_samples_per_pixel() == 0) {
    ASSIGN_OR_RETURN(const v1::RenderSettings filled, WithDefaults(settings));
    settings.set_residual_samples_per_pixel(std::max(1U, filled.samples_per_pixel() / 4));
  }
  return settings;
}

// An exporter writes only the frames that it is asked for.
absl::StatusOr<LocalShot> OpenEdited(const Context& context, const std::string& path,
                                     v1::RenderSettings settings) {
  const EditFlags& flags = context.options.edit;
  if (NeedsExporter(path) && flags.frame) {
    settings.add_frames(*flags.frame);
    settings.add_frames(flags.from_frame.value_or(flags.from ? *flags.frame : *flags.frame - 1));
  }
  return OpenShot(context, path, settings);
}

absl::Status LoadEdit(const Context& context, Edit& edit) {
  const Options& options = context.options;
  const EditFlags& flags = options.edit;
  ASSIGN_OR_RETURN(const v1::RenderSettings settings, EditSettings(options, edit));
  ASSIGN_OR_RETURN(const LocalShot after, OpenEdited(context, options.picture.shot, settings));
  ASSIGN_OR_RETURN(const LocalShot before,
                   flags.from ? OpenEdited(context, *flags.from, settings) : after);
  for (const std::string& notice : after.shot->info().notices) context.reporter.Notice(notice);
  if (edit.picture) {
    ASSIGN_OR_RETURN(const v1::DisplayView view,
                     ChooseView(context, after.shot->info().view.value_or(v1::DisplayView())));
    edit.picture->SetView(view);
  }
  edit.frame = flags.frame.value_or(after.shot->info().first_frame);
  const int old_frame = flags.from_frame.value_or(flags.from ? edit.frame : edit.frame - 1);

  edit.pair = after;
  for (const auto& [name, path] : before.files) edit.pair.files["old/" + name] = path;
  ASSIGN_OR_RETURN(edit.pair.shot, PairShots(*before.shot, old_frame, *after.shot, edit.frame));
  ASSIGN_OR_RETURN(edit.denoiser, DenoiserFor(context, edit.pair.shot));

  const Survey survey = SurveyShot(*edit.pair.shot);
  const std::string& old_fingerprint = survey.frames.front().fingerprint();
  if (edit.base) {
    const std::string old_state =
        absl::StrCat("frame ", old_frame, " of ", flags.from.value_or(options.picture.shot));
    RETURN_IF_ERROR(
        edit.base->Check(edit.pair.shot->settings(), old_fingerprint, old_state, context.reporter));
  }
  if (old_fingerprint == survey.frames.back().fingerprint()) {
    context.reporter.Notice("the two states are the same, so the residual is zero.");
  }
  return absl::OkStatus();
}

absl::Status PrepareEditFiles(const Options& options, const Edit& edit) {
  std::vector<std::string> paths;
  if (edit.residual) paths = edit.residual->PathsOf(edit.frame);
  if (options.output.report) paths.push_back(*options.output.report);
  // The new image may take the base's place, but nothing else may.
  LocalShot inputs = edit.pair;
  if (edit.picture) {
    RETURN_IF_ERROR(PrepareOutputs(edit.picture->PathsOf(edit.frame), inputs));
    inputs.files["--base"] = *options.edit.base;
  }
  return PrepareOutputs(paths, inputs);
}

// Adds the denoised channels to the new image. Its guides end the residual's film.
absl::Status AddDenoised(const Context& context, const Denoiser& denoiser, const Film& residual,
                         Film& image, v1::FramePlan& plan) {
  ASSIGN_OR_RETURN(const Film clean, denoiser.Run(image, residual, context.options.local.threads,
                                                  context.interruption.stop_token()));
  const auto [width, height, channels] = image.shape;
  Film both({width, height, channels + 3});
  for (size_t pixel = 0; pixel < image.shape.pixels(); ++pixel) {
    std::copy_n(clean.at(pixel), 3, std::copy_n(image.at(pixel), channels, both.at(pixel)));
  }
  image = std::move(both);
  for (const char* name : kDenoisedChannels) plan.add_channels(name);
  return absl::OkStatus();
}

absl::Status WriteEdit(const Context& context, const Edit& edit, const Film& residual,
                       v1::FramePlan plan, const v1::GetJobResponse& job) {
  Reporter& reporter = context.reporter;
  plan.set_frame(edit.frame);
  if (job.spec().settings().technique_layers() && plan.estimator() != v1::ESTIMATOR_DYNAMIC_PATHS) {
    reporter.Notice("there are no technique layers: " + plan.reason() + ".");
  }
  if (edit.residual) {
    RETURN_IF_ERROR(edit.residual->Write(residual, plan, job));
    reporter.Wrote(edit.frame, edit.residual->PathsOf(edit.frame));
  }
  if (!edit.picture) return absl::OkStatus();
  Film sum = edit.base->Plus(residual, plan);
  const v1::ImageOptions& image = edit.picture->image();
  if (const Brightness brightness(sum, {image.exposure(), image.view().exposure()});
      brightness.IsDark(1)) {
    const Verdict verdict = WhyDark(*edit.pair.shot, kFrameAfter, brightness);
    if (verdict.cause) reporter.Notice(DarkFrameNotice(edit.frame, *verdict.cause));
  }
  plan.clear_parent_fingerprint();
  plan.clear_channels();
  plan.add_channels("A");
  if (edit.denoiser) RETURN_IF_ERROR(AddDenoised(context, *edit.denoiser, residual, sum, plan));
  return WriterTo(*edit.picture, reporter)(sum, plan, job);
}

absl::Status CompleteEdit(const Context& context, const Edit& edit, FarmClient& farm,
                          const std::string& job_id) {
  const auto write = [&](const Film& film, const v1::FramePlan& plan,
                         const v1::GetJobResponse& job) {
    return WriteEdit(context, edit, film, plan, job);
  };
  ASSIGN_OR_RETURN(const v1::Job job,
                   Receive(farm, context.reporter, job_id, {kFrameAfter}, Until::kJobEnds, write));
  RETURN_IF_ERROR(Conclude(context, farm, job, stdout));
  if (context.reporter.speaks_json()) return absl::OkStatus();
  for (const auto* outputs : {&edit.picture, &edit.residual}) {
    if (*outputs) PrintLine(stdout, "Wrote " + (*outputs)->Describe({edit.frame}));
  }
  return absl::OkStatus();
}

absl::Status EditOnFarm(const Context& context, const Edit& edit, v1::JobSpec spec,
                        FarmClient& farm) {
  ASSIGN_OR_RETURN(const SerializedShot serialized, SerializeShot(*edit.pair.shot));
  spec.set_shot(kSerializedShotName);
  *spec.mutable_settings() = serialized.settings;
  v1::JobFile& file = *spec.add_files();
  file.set_name(kSerializedShotName);
  file.set_sha256(Sha256Of(serialized.bytes));
  RETURN_IF_ERROR(farm.Upload(file.sha256(), serialized.bytes));

  farm.StopOn(context.interruption.Defer().get_token());
  ASSIGN_OR_RETURN(const v1::Job job, farm.Submit(spec, context.options.job.request_id));
  context.reporter.Submitted(job);
  absl::Status outcome = CompleteEdit(context, edit, farm, job.id());
  // Only this process has the base, so nobody could use the job's result later.
  if (!outcome.ok()) farm.Abandon(job.id());
  return outcome;
}

}  // namespace

absl::Status RerenderCommand(const Context& context) {
  const Options& options = context.options;
  Edit edit;
  RETURN_IF_ERROR(CheckEditFlags(options));
  RETURN_IF_ERROR(ReadEditOutputs(options, edit));
  if (options.edit.base) {
    ASSIGN_OR_RETURN(edit.base, BaseImage::Read(*options.edit.base));
  }
  std::optional<FarmClient> farm;
  if (!options.server.connection.server.empty()) {
    ASSIGN_OR_RETURN(FarmClient connected, FarmClient::Connect(options.server, context.reporter));
    farm.emplace(std::move(connected));
  }
  RETURN_IF_ERROR(ExitingWith(ExitCode::kBadInput, LoadEdit(context, edit)));
  RETURN_IF_ERROR(PrepareEditFiles(options, edit));

  v1::JobSpec spec = SpecFor(edit.pair, options.job);
  if (spec.name().empty()) spec.set_name(edit.pair.name + " (rerender)");
  if (farm) return EditOnFarm(context, edit, spec, *farm);
  return RunLocally(context, edit.pair.shot, spec, nullptr,
                    [&](FarmClient& local, const v1::Job& job) {
                      return CompleteEdit(context, edit, local, job.id());
                    });
}

}  // namespace residua::client
