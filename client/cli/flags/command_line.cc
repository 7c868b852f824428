#include "client/cli/flags/command_line.h"

#include <iostream>

#include "client/cli/flags/shared_flags.h"
#include "core/scene/text.h"
#include "rpc/version.h"

namespace residua::client {
namespace {

// The commands, each of which fills in one Invocation.
class CommandSet {
 public:
  CommandSet(CLI::App& app, Invocation& invocation)
      : app_(app), invocation_(invocation), options_(invocation.options) {
    AddRendering();
    AddExport();
    AddJobCommands();
    AddFarm("workers", "List the workers", WorkersCommand);
    AddForWorker("drain", "Have a worker finish its task and exit", DrainCommand);
    AddForWorker("sleep", "Have a worker finish its task and take no more for now", SleepCommand);
    AddForWorker("wake", "Have a sleeping worker take tasks again", WakeCommand);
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

  void AddForWorker(const char* name, const char* help, Command run) {
    AddFarm(name, help, run)
        .add_option("WORKER", options_.subject, "Its id, or a name, for all that have it")
        ->type_name("")
        ->required();
  }

  void AddNeedsFlags(CLI::App& command) {
    v1::UpdateJobRequest& needs = options_.needs;
    FlagGroup flags(command, "Job");
    flags.TextList("--require", "TAG", "Only workers that have this --tag run it",
                   [&needs](const std::string& tag) {
                     needs.mutable_required_tags()->add_names(ToUtf8(tag));
                   });
    flags.Size("--memory", "Only workers that have this much run it. Default: an estimate",
               [&needs](uint64_t bytes) { needs.set_memory_bytes(bytes); });
  }

  void AddQueueFlags(CLI::App& command) {
    QueueFlags& queue = options_.queue;
    FlagGroup flags(command, "Job");
    flags.Switch("--paused", "It waits for residua resume", queue.paused);
    flags.TextList("--after", "JOB", "It waits until that job has succeeded",
                   [&queue](const std::string& id) { queue.after.push_back(ToUtf8(id)); });
    flags.Text("--deliver", "FILE",
               "The server writes the frames below its --output-root, as sh010/beauty.####.exr",
               queue.deliver);
    flags.Switch("--overwrite", "Deliver over files that are there", queue.overwrite);
    AddNeedsFlags(command);
  }

  void AddSet() {
    v1::UpdateJobRequest& needs = options_.needs;
    CLI::App& command = AddForJob("set", "Change a job's priority, or what it needs", SetCommand);
    FlagGroup flags(command, "Job");
    flags.Number("--priority", "N", "Higher runs first", -1'000'000, 1'000'000,
                 [&needs](int priority) { needs.set_priority(priority); });
    AddNeedsFlags(command);
    flags.Switch("--require-nothing", "Workers need no tag",
                 [&needs] { needs.mutable_required_tags(); });
  }

  CLI::App& AddForSequence(const char* name, const char* help, Command run) {
    CLI::App& command = Add(name, help, run, "Rendering");
    AddShot(command, options_.picture);
    AddFramesFlag(command, options_.picture);
    AddPictureFlags(command, options_.picture);
    AddExporterFlags(command, options_);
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
    AddQueueFlags(submit);
    AddServerFlags(submit, options_.server);
    AddJsonFlag(submit, options_);

    CLI::App& rerender = Add("rerender", "Bring a finished image up to date after an edit",
                             RerenderCommand, "Rendering");
    AddShot(rerender, options_.picture);
    AddEditFlags(rerender, options_);
    AddPictureFlags(rerender, options_.picture);
    AddExporterFlags(rerender, options_);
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
    AddExporterFlags(inspect, options_);
    AddJsonFlag(inspect, options_);
  }

  void AddExport() {
    CLI::App& command = Add("export", "Write a shot as a protobuf scene, to render later",
                            ExportCommand, "Rendering");
    AddShot(command, options_.picture);
    AddFramesFlag(command, options_.picture);
    AddBasicPictureFlags(command, options_.picture);
    AddExporterFlags(command, options_);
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
    filter.Read("--search", "TEXT", "Only those with this in their name, user or id",
                [&options](const std::string& text) { options.filter.set_search(ToUtf8(text)); });
    filter.Choice("--sort", "Default: submitted, the newest first", ChoicesOf<v1::JobOrder>(),
                  [&options](v1::JobOrder order) { options.filter.set_order(order); });
    filter.Switch("--reverse", "In the opposite order",
                  [&options] { options.filter.set_reverse(true); });
    filter.Number("--limit", "N", "Only the first N", 1, kLargestInt,
                  [&options](int count) { options.limit = count; });

    AddForJob("status", "Show a job", StatusCommand);
    AddForJob("logs", "Show a job's history: what failed, where and why", LogsCommand);
    FlagGroup(AddForJob("sketch", "Write the rough pictures that a job starts with", SketchCommand),
              "Output")
        .Text("-o,--output", "FILE.png", "Default: out/JOB.sketch.####.png",
              options.output.pattern);
    AddSet();
    AddProgressFlag(AddForJob("watch", "Follow a job to its end", WatchCommand), options);

    CLI::App& fetch = AddForJob("fetch", "Write a job's frames", FetchCommand);
    AddFramesFlag(fetch, options.picture);
    AddSequenceFlags(fetch, options.output);
    FlagGroup(fetch, "View")
        .Text("--blender", "PROGRAM", "For its views. Default: $RESIDUA_BLENDER, or blender",
              options.blender.program);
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
  CLI::App app("Renders Blender, USD and glTF shots by tracing only the light that changes.",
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
