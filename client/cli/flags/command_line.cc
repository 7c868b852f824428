#include "client/cli/flags/command_line.h"

#include <iostream>
#include <limits>

#include "client/cli/flags/flag_group.h"
#include "client/cli/messages/text.h"
#include "core/scene/limits.h"
#include "rpc/address.h"
#include "rpc/version.h"

namespace residua::client {
namespace {

constexpr int kLargestInt = std::numeric_limits<int>::max();

// An enum's values as the user writes them, without the UNSPECIFIED one.
template <typename Enum>
FlagGroup::Choices<Enum> ChoicesOf() {
  FlagGroup::Choices<Enum> choices;
  const auto* values = google::protobuf::GetEnumDescriptor<Enum>();
  for (int i = 1; i < values->value_count(); ++i) {
    choices.emplace_back(WordFor(*values->value(i)), static_cast<Enum>(values->value(i)->number()));
  }
  return choices;
}

void AddShot(CLI::App& command, PictureFlags& picture) {
  command.add_option("SHOT", picture.shot, "A .blend, .gltf or .glb file, or a protobuf scene")
      ->type_name("")
      ->required();
}

void AddFramesFlag(CLI::App& command, PictureFlags& picture) {
  FlagGroup(command, "Shot")
      .Read("--frames", "RANGE", "Such as 7, 1-96, 1,3,5-9 or 1-96x4. Default: all",
            [&](const std::string& text) { picture.frames = text; });
}

void AddShotFlags(CLI::App& command, PictureFlags& picture) {
  v1::RenderSettings& settings = picture.settings;
  FlagGroup flags(command, "Shot");
  flags.Number("--fps", "RATE", "Frame f is at f / RATE seconds. Default: 24", 0.001, 1e5,
               [&](double rate) { settings.set_fps(rate); });
  flags.Text("--camera", "NAME", "Default: the first", *settings.mutable_camera());
  flags.Text("--animation", "NAME", "The clip, or all. Default: the first",
             *settings.mutable_animation());
}

// Those for which a scene can bring defaults.
void AddBasicPictureFlags(CLI::App& command, PictureFlags& picture) {
  AddShotFlags(command, picture);
  v1::RenderSettings& settings = picture.settings;
  FlagGroup flags(command, "Picture");
  flags.Text("--size", "WIDTHxHEIGHT", "Default: 1280 wide, at the camera's aspect", picture.size);
  flags.Number("--spp", "N", "The quality: as clean as N plain samples a pixel. Default: 128", 1,
               kLargestInt, [&](int count) { settings.set_samples_per_pixel(count); });
  flags.Number("--max-depth", "N", "Scattering vertices on a path; 1 is direct light. Default: 12",
               0, kLargestInt, [&](int depth) { settings.set_max_depth(depth); });
  flags.Switch("--transparent-background", "The environment lights the scene, but is not seen",
               [&] { settings.set_transparent_background(true); });
  flags.Switch("--opaque-background", "The environment is seen, whatever the shot's file says",
               [&] { settings.set_opaque_background(true); });
}

void AddPictureFlags(CLI::App& command, PictureFlags& picture) {
  AddBasicPictureFlags(command, picture);
  v1::RenderSettings& settings = picture.settings;
  FlagGroup flags(command, "Picture");
  flags.Number("--seed", "N", "Default: 0", uint64_t{0}, std::numeric_limits<uint64_t>::max(),
               [&](uint64_t seed) { settings.set_seed(seed); });
  flags.Text("--environment", "LIGHT", "From outside the scene: 8, R,G,B, sky.hdr or sky.exr",
             picture.environment);
  flags.Choice("--light-units", "photometric divides lamps by 683. Default: radiometric",
               ChoicesOf<v1::LightUnits>(),
               [&](v1::LightUnits units) { settings.set_light_units(units); });
  flags.Number("--aperture", "RADIUS", "Depth of field: the lens's radius. Default: 0, a pinhole",
               0.0, 1e9, [&](double radius) { settings.set_aperture_radius(radius); });
  flags.Number("--focus-distance", "DISTANCE", "To the plane that is sharp", 1e-9, 1e12,
               [&](double distance) { settings.set_focus_distance(distance); });
  flags.Switch("--glass-shadows", "Lamps shine straight through solid glass: an approximation",
               [&] { settings.set_glass_shadows(true); });
  flags.Switch("--cull-back-faces", "The camera sees through the backs of one-sided surfaces",
               [&] { settings.set_cull_back_faces(true); });
}

void AddBlenderFlags(CLI::App& command, BlenderFlags& blender) {
  FlagGroup flags(command, "Blender (a .blend brings its own defaults for the flags above)");
  flags.Text("--blender", "PROGRAM", "Or a Python with bpy. Default: $RESIDUA_BLENDER, or blender",
             blender.program);
  flags.Text("--scene", "NAME", "Default: the one that the file was saved in", blender.scene);
  flags.Text("--view-layer", "NAME", "Default: the first that is used for rendering",
             blender.view_layer);
  flags.Switch("--allow-scripts", "Run the file's own scripts and Python drivers",
               blender.allow_scripts);
  flags.Switch("--allow-missing", "Go on without missing images and libraries",
               blender.allow_missing);
  flags.Switch("--no-denoise", "Do not ask for the file's denoiser", blender.no_denoise);
}

void AddEstimatorFlags(CLI::App& command, v1::RenderSettings& settings) {
  FlagGroup flags(command, "Method");
  flags.Choice("--estimator", "How residuals are traced. Default: auto", ChoicesOf<v1::Estimator>(),
               [&](v1::Estimator estimator) { settings.set_estimator(estimator); });
  flags.Switch("--no-mapping", "Use dynamic-paths, with the two states sampled apart",
               [&] { settings.set_no_path_mapping(true); });
}

void AddPlanFlags(CLI::App& command, Options& options) {
  v1::RenderSettings& settings = options.picture.settings;
  FlagGroup flags(command, "Method");
  flags.Choice("--plan", "How frames build on one another. Default: auto",
               ChoicesOf<v1::PlanKind>(), [&](v1::PlanKind plan) { settings.set_plan(plan); });
  AddEstimatorFlags(command, settings);
  flags.Switch("--retake", "Trace only what differs from earlier jobs in the store",
               [&] { settings.set_retake(true); });
  flags.Switch("--dry-run", "Run the pilots alone, and print the plan and its cost",
               options.job.dry_run);
}

void AddImageFlags(CLI::App& command, OutputFlags& output) {
  FlagGroup flags(command, "Output");
  flags.Text("--preview", "FILE.png", "Write tone-mapped previews too", output.preview);
  flags.Number("--exposure", "STOPS", "Brightens PNGs. EXRs stay radiance. Default: 0", -64.0, 64.0,
               [&](double stops) { output.exposure = stops; });
  flags.Choice<bool>("--pixel-type", "Of EXRs. Default: float", {{"float", false}, {"half", true}},
                     [&](bool half) { output.half = half; });
  flags.Choice("--compression", "Of EXRs. Default: rle", ChoicesOf<v1::ExrCompression>(),
               [&](v1::ExrCompression method) { output.compression = method; });
  flags.Switch("--clamp-negative", "Set stray negative values to zero", output.clamp_negative);
  flags.Text("--report", "FILE.json", "Write how each frame was made, and what it cost",
             output.report);
}

void AddSequenceFlags(CLI::App& command, OutputFlags& output) {
  FlagGroup flags(command, "Output");
  flags.Text("-o,--output", "FILE", "Such as shot.####.exr or %04d.png. Default: out/SHOT.####.exr",
             output.pattern);
  AddImageFlags(command, output);
  flags.Switch("--skip-existing", "Leave out the frames whose files are there",
               output.skip_existing);
}

void AddProgressFlag(CLI::App& command, Options& options) {
  using enum ProgressFormat;
  FlagGroup(command, "Output")
      .Choice<ProgressFormat>("--progress", "Default: auto, a bar on a terminal and else plain",
                              {{"auto", kAuto},
                               {"bar", kBar},
                               {"plain", kPlain},
                               {"json", kJson},
                               {"openjd", kOpenJd},
                               {"deadline", kDeadline},
                               {"none", kNone}},
                              [&](ProgressFormat format) { options.progress = format; });
}

void AddJsonFlag(CLI::App& command, Options& options) {
  FlagGroup(command, "Output").Switch("--json", "Print the result as JSON", options.json);
}

void AddEditFlags(CLI::App& command, Options& options) {
  EditFlags& edit = options.edit;
  v1::RenderSettings& settings = options.picture.settings;
  FlagGroup flags(command, "Edit");
  flags.Number("--frame", "F", "The new state's frame. Default: the first", -limits::kFrameNumber,
               limits::kFrameNumber, [&](int frame) { edit.frame = frame; });
  flags.Text("--from", "OLD_SHOT", "The old state's file. Default: the same file", edit.from);
  flags.Number("--from-frame", "F", "Its frame. Default: --frame with --from, else the one before",
               -limits::kFrameNumber, limits::kFrameNumber,
               [&](int frame) { edit.from_frame = frame; });
  flags.Number("--residual-spp", "N", "The work, in plain samples a pixel. Default: --spp / 4", 1,
               static_cast<int>(limits::kSamplesPerPixel),
               [&](int count) { settings.set_residual_samples_per_pixel(count); });
  flags.Text("--base", "OLD.exr", "The finished image of the old state", edit.base);
  flags.Text("-o,--output", "NEW.exr", "The base plus the residual", options.output.pattern);
  flags.Text("--residual", "R.exr", "The residual alone, which needs no base", edit.residual);
  flags.Text("--residual-preview", "R.png", "Red where light is gained, blue where it is lost",
             edit.residual_preview);
  flags.Switch("--technique-layers",
               "Use dynamic-paths, and add each technique's image to --residual",
               [&] { settings.set_technique_layers(true); });
}

void AddThreadsFlag(CLI::App& command, LocalFlags& local) {
  FlagGroup(command, "This machine")
      .Number("--threads", "N", "Default: 0, all cores", 0, 4096,
              [&](int count) { local.threads = count; });
}

void AddServerFlags(CLI::App& command, ServerFlags& server) {
  FlagGroup flags(command, "Server");
  flags.Text("--server", "HOST:PORT",
             absl::StrCat("Default: $RESIDUA_SERVER, or ", kDefaultServerAddress),
             server.connection.server);
  flags.Text("--token-file", "FILE", "Default: $RESIDUA_TOKEN_FILE, or the token in $RESIDUA_TOKEN",
             server.connection.token_file);
  flags.Text("--tls-ca", "FILE", "Use TLS, and trust this authority. Default: $RESIDUA_TLS_CA",
             server.connection.tls_ca);
  flags.Number(
      "--reconnect-timeout", "SECONDS",
      "How long to wait for a server that goes away. Default: 3600", 0.0, 1e9,
      [&](double seconds) { server.reconnect_timeout = std::chrono::duration<double>(seconds); });
}

void AddJobFlags(CLI::App& command, JobFlags& job) {
  FlagGroup flags(command, "Job");
  flags.Text("--name", "NAME", "Default: the shot's", job.name);
  flags.Text("--user", "NAME", "Users get equal shares of the farm. Default: your login", job.user);
  flags.Number("--priority", "N", "Higher runs first. Default: 0", -1'000'000, 1'000'000,
               [&](int priority) { job.priority = priority; });
  flags.Text("--request-id", "ID", "Submitting again with the same id gives the same job",
             job.request_id);
}

// The commands, each of which fills in one Invocation.
class CommandSet {
 public:
  CommandSet(CLI::App& app, Invocation& invocation)
      : app_(app), invocation_(invocation), options_(invocation.options) {
    AddRendering();
    AddExport();
    AddJobCommands();
    AddFarm("workers", "List the workers", WorkersCommand);
    AddFarm("drain", "Have a worker finish its task and exit", DrainCommand)
        .add_option("WORKER", options_.subject, "Its id, or a name, for all that have it")
        ->type_name("")
        ->required();
  }

 private:
  CLI::App& Add(const char* name, const char* help, Command run, const char* group) {
    return *app_.add_subcommand(name, help)
                ->group(group)
                ->callback([&invocation = invocation_, run] { invocation.command = run; });
  }

  CLI::App& AddFarm(const char* name, const char* help, Command run) {
    CLI::App& command = Add(name, help, run, "Running a farm");
    AddServerFlags(command, options_.server);
    AddJsonFlag(command, options_);
    return command;
  }

  CLI::App& AddForJob(const char* name, const char* help, Command run) {
    CLI::App& command = AddFarm(name, help, run);
    command.add_option("JOB", options_.subject, "The job's id")->type_name("")->required();
    return command;
  }

  CLI::App& AddForSequence(const char* name, const char* help, Command run) {
    CLI::App& command = Add(name, help, run, "Rendering");
    AddShot(command, options_.picture);
    AddFramesFlag(command, options_.picture);
    AddPictureFlags(command, options_.picture);
    AddBlenderFlags(command, options_.blender);
    AddPlanFlags(command, options_);
    AddSequenceFlags(command, options_.output);
    FlagGroup(command, "Output")
        .ChoiceList(
            "--aov", "Layers to add to the EXRs", ChoicesOf<v1::Aov>(),
            [&settings = options_.picture.settings](v1::Aov layer) { settings.add_aovs(layer); });
    AddProgressFlag(command, options_);
    return command;
  }

  void AddRendering() {
    CLI::App& render = AddForSequence("render", "Render a shot on this machine", RenderCommand);
    AddThreadsFlag(render, options_.local);
    FlagGroup(render, "This machine")
        .Text("--state", "DIR", "Keep results here, for a later --retake", options_.local.state);

    CLI::App& submit =
        AddForSequence("submit", "Send a shot to a farm, and print the job's id", SubmitCommand);
    FlagGroup(submit, "Job").Switch("--wait", "Follow the job and fetch its frames", options_.wait);
    AddJobFlags(submit, options_.job);
    AddServerFlags(submit, options_.server);
    AddJsonFlag(submit, options_);

    CLI::App& rerender = Add("rerender", "Bring a finished image up to date after an edit",
                             RerenderCommand, "Rendering");
    AddShot(rerender, options_.picture);
    AddEditFlags(rerender, options_);
    AddPictureFlags(rerender, options_.picture);
    AddBlenderFlags(rerender, options_.blender);
    AddEstimatorFlags(rerender, options_.picture.settings);
    AddImageFlags(rerender, options_.output);
    AddProgressFlag(rerender, options_);
    AddThreadsFlag(rerender, options_.local);
    AddServerFlags(rerender, options_.server);
    rerender.get_option("--server")->description("Trace on this farm. Default: on this machine");
    AddJobFlags(rerender, options_.job);

    CLI::App& inspect = Add("inspect", "Show a shot's cameras and clips, and what changes when",
                            InspectCommand, "Rendering");
    AddShot(inspect, options_.picture);
    AddFramesFlag(inspect, options_.picture);
    AddShotFlags(inspect, options_.picture);
    AddBlenderFlags(inspect, options_.blender);
    AddJsonFlag(inspect, options_);
  }

  void AddExport() {
    CLI::App& command = Add("export", "Write a shot as a protobuf scene, to render later",
                            ExportCommand, "Rendering");
    AddShot(command, options_.picture);
    AddFramesFlag(command, options_.picture);
    AddBasicPictureFlags(command, options_.picture);
    AddBlenderFlags(command, options_.blender);
    FlagGroup(command, "Output")
        .Text("-o,--output", "FILE.rscene", "Default: out/SHOT.rscene", options_.output.pattern);
    AddProgressFlag(command, options_);
  }

  void AddJobCommands() {
    Options& options = options_;
    FlagGroup filter(AddFarm("jobs", "List the jobs, newest first", JobsCommand), "Filter");
    filter.Text("--user", "NAME", "Only this user's", *options.filter.mutable_user());
    filter.ChoiceList("--state", "Only those in these states", ChoicesOf<v1::JobState>(),
                      [&options](v1::JobState state) { options.filter.add_states(state); });
    filter.Number("--limit", "N", "Only the newest N", 1, kLargestInt,
                  [&options](int count) { options.limit = count; });

    AddForJob("status", "Show a job", StatusCommand);
    AddProgressFlag(AddForJob("watch", "Follow a job to its end", WatchCommand), options);

    CLI::App& fetch = AddForJob("fetch", "Write a job's frames", FetchCommand);
    AddFramesFlag(fetch, options.picture);
    AddSequenceFlags(fetch, options.output);
    AddProgressFlag(fetch, options);
    FlagGroup(fetch, "Job").Switch("--wait", "Wait for frames that are not ready", options.wait);

    AddForJob("pause", "Stop a job for now, and keep its finished work", PauseCommand);
    AddForJob("resume", "Carry a paused job on", ResumeCommand);
    AddForJob("cancel", "Stop a job. Its ready frames can still be fetched", CancelCommand);
    AddForJob("retry", "Carry a failed or cancelled job on", RetryCommand);
    AddForJob("delete", "Remove a job and its frames from the server", DeleteCommand);
  }

  CLI::App& app_;
  Invocation& invocation_;
  Options& options_;
};

absl::Status UsageError(const CLI::App& app, const std::string& problem) {
  const auto chosen = app.get_subcommands();
  return absl::InvalidArgumentError(absl::StrCat(
      problem, ". See residua ", chosen.empty() ? "" : chosen[0]->get_name() + " ", "--help."));
}

}  // namespace

absl::StatusOr<Invocation> ParseCommandLine(int argc, const char* const* argv) {
  Invocation invocation;
  CLI::App app("Renders Blender and glTF animations by tracing only the light that changes.",
               "residua");
  app.set_version_flag("--version", "residua " + ThisVersion().release());
  app.require_subcommand(0, 1);
  app.get_formatter()->column_width(30);
  app.get_formatter()->label("SUBCOMMAND", "COMMAND");
  const CommandSet commands(app, invocation);
  app.footer("To begin: residua render shot.glb -o out/shot.####.exr");
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return Invocation{};
  } catch (const CLI::ExtrasError&) {
    const std::string word = app.remaining(true).front();
    const char* kind = word.starts_with('-')           ? "unknown flag"
                       : app.get_subcommands().empty() ? "unknown command"
                                                       : "unexpected argument";
    return UsageError(app, absl::StrCat(kind, " \"", word, "\""));
  } catch (const CLI::ParseError& error) {
    return UsageError(app, error.what());
  }
  if (invocation.command == nullptr) {
    std::cerr << app.help();
    return absl::InvalidArgumentError("give a command.");
  }
  if (invocation.options.json && invocation.options.progress >= ProgressFormat::kJson) {
    return UsageError(app, "--json and this --progress both need standard output. Give one");
  }
  return invocation;
}

}  // namespace residua::client
