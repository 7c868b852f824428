// The commands that show and control a farm's jobs and workers.
#include <ctime>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/commands/commands.h"
#include "client/cli/farm/farm_client.h"
#include "client/cli/flags/values.h"
#include "client/cli/messages/json.h"
#include "client/cli/messages/summary.h"
#include "client/cli/messages/text.h"
#include "core/base/status.h"
#include "rpc/text.h"

namespace residua::client {
namespace {

using Table = std::vector<std::vector<std::string>>;

absl::StatusOr<FarmClient> ConnectFor(const Context& context) {
  return FarmClient::Connect(context.options.server, context.reporter);
}

std::string LocalTimeOf(const google::protobuf::Timestamp& time,
                        const char* format = "%Y-%m-%d %H:%M") {
  const std::time_t seconds = time.seconds();
  std::tm parts{};
  std::string text(32, '\0');
  if (localtime_r(&seconds, &parts) == nullptr) return "-";
  text.resize(std::strftime(text.data(), text.size(), format, &parts));
  return text;
}

std::string PercentOf(const v1::Job& job) {
  return absl::StrCat(static_cast<int>(100 * job.progress().fraction()), "%");
}

std::string TimeLeftOf(const v1::Job& job) {
  const bool known = job.state() == v1::JOB_STATE_RUNNING && job.progress().has_seconds_left();
  return known ? FormatDuration(job.progress().seconds_left()) : "-";
}

std::string FramesReadyOf(const v1::Job& job) {
  return absl::StrCat(job.progress().frames_ready(), "/", job.progress().frame_count());
}

std::string MemoryOf(const v1::Worker& worker) {
  if (worker.memory_bytes() == 0) return "-";
  return FormatBytes(worker.memory_used_bytes()) + " of " + FormatBytes(worker.memory_bytes());
}

// As a JSON array, or as a table with a row for each item.
template <typename Item>
void PrintList(const Context& context, const std::vector<Item>& items, const std::string& if_none,
               Table table, const auto& row_of) {
  if (context.options.json) {
    Json list = Json::array();
    for (const Item& item : items) list.push_back(ToJson(item));
    return PrintJson(list);
  }
  if (items.empty()) return PrintLine(stdout, if_none);
  for (const Item& item : items) table.push_back(row_of(item));
  PrintTable(stdout, table);
}

void PrintWorkers(const Context& context, const std::vector<v1::Worker>& workers) {
  PrintList(context, workers, "No workers.",
            {{"ID", "NAME", "STATE", "THREADS", "DENOISES", "JOB", "DONE", "FAILED", "CPU",
              "MEMORY", "TAGS", "LAST ERROR"}},
            [](const v1::Worker& worker) -> std::vector<std::string> {
              return {worker.id(),
                      worker.name(),
                      WordFor(worker.state()),
                      absl::StrCat(worker.threads()),
                      worker.can_denoise() ? "yes" : "no",
                      worker.job_id().empty() ? "-" : worker.job_id(),
                      absl::StrCat(worker.tasks_done()),
                      absl::StrCat(worker.tasks_failed()),
                      FormatDuration(worker.cpu_seconds()),
                      MemoryOf(worker),
                      worker.tags().empty() ? "-" : absl::StrJoin(worker.tags(), ","),
                      worker.last_error()};
            });
}

absl::Status ChangeJob(const Context& context,
                       absl::StatusOr<v1::Job> (FarmClient::*change)(const std::string&)) {
  ASSIGN_OR_RETURN(FarmClient farm, ConnectFor(context));
  ASSIGN_OR_RETURN(const v1::Job job, (farm.*change)(context.options.subject));
  if (context.options.json) {
    PrintJson(ToJson(job));
  } else {
    PrintLine(stdout, absl::StrCat("Job ", job.id(), " is ", WordFor(job.state()), "."));
  }
  return absl::OkStatus();
}

absl::Status ChangeWorkers(const Context& context, absl::StatusOr<std::vector<v1::Worker>> (
                                                       FarmClient::*change)(const std::string&)) {
  ASSIGN_OR_RETURN(FarmClient farm, ConnectFor(context));
  ASSIGN_OR_RETURN(const std::vector<v1::Worker> workers, (farm.*change)(context.options.subject));
  PrintWorkers(context, workers);
  return absl::OkStatus();
}

std::string NeedsOf(const v1::Job& job) {
  std::vector<std::string> needs = {FormatBytes(job.memory_bytes()) + " of memory"};
  for (const std::string& tag : job.required_tags()) needs.push_back("the tag " + tag);
  return absl::StrJoin(needs, ", ");
}

}  // namespace

absl::Status JobsCommand(const Context& context) {
  ASSIGN_OR_RETURN(FarmClient farm, ConnectFor(context));
  ASSIGN_OR_RETURN(const std::vector<v1::Job> jobs,
                   farm.ListJobs(context.options.filter, context.options.limit));
  PrintList(context, jobs, "No jobs.",
            {{"ID", "STATE", "DONE", "FRAMES", "LEFT", "USER", "PRIORITY", "SUBMITTED", "NAME"}},
            [](const v1::Job& job) -> std::vector<std::string> {
              return {job.id(),
                      WordFor(job.state()),
                      PercentOf(job),
                      FramesReadyOf(job),
                      TimeLeftOf(job),
                      job.user(),
                      absl::StrCat(job.priority()),
                      LocalTimeOf(job.create_time()),
                      job.name()};
            });
  return absl::OkStatus();
}

absl::Status StatusCommand(const Context& context) {
  ASSIGN_OR_RETURN(FarmClient farm, ConnectFor(context));
  ASSIGN_OR_RETURN(const v1::GetJobResponse found, farm.GetJob(context.options.subject));
  const v1::Job& job = found.job();
  const v1::RenderSettings& settings = found.spec().settings();
  if (context.options.json) {
    Json json = ToJson(job);
    json["settings"] = ToJson(settings);
    PrintJson(json);
    return absl::OkStatus();
  }

  Table facts = {
      {"Job", job.id()},
      {"Name", job.name()},
      {"User", absl::StrCat(job.user(), ", at priority ", job.priority())},
      {"Submitted", LocalTimeOf(job.create_time())},
      {"Picture",
       absl::StrCat(NamedFrames(FramesOf(settings)), " of ", found.spec().shot(), ", ", job.width(),
                    "x", job.height(), ", --spp ", settings.samples_per_pixel())},
      {"State", WordFor(job.state())},
      {"Progress", absl::StrCat(PercentOf(job), ", ", FramesReadyOf(job), " frames ready")},
      {"Time left", TimeLeftOf(job)}};
  if (job.memory_bytes() > 0 || !job.required_tags().empty())
    facts.push_back({"Needs", NeedsOf(job)});
  if (!job.after().empty()) facts.push_back({"After", absl::StrJoin(job.after(), ", ")});
  if (!job.deliver_to().empty()) {
    facts.push_back({"Delivered", absl::StrCat(Counted(job.progress().frames_delivered(), "frame"),
                                               " to ", job.deliver_to())});
  }
  if (!job.waiting_for().empty()) facts.push_back({"Waiting", job.waiting_for()});
  if (!job.error().empty()) facts.push_back({"Error", job.error()});
  for (const std::string& notice : job.notices()) facts.push_back({"Note", notice});
  PrintTable(stdout, facts);
  if (job.state() != v1::JOB_STATE_SUCCEEDED) return absl::OkStatus();
  PrintLine(stdout, "");
  return PrintSummary(stdout, farm, job);
}

absl::Status LogsCommand(const Context& context) {
  ASSIGN_OR_RETURN(FarmClient farm, ConnectFor(context));
  ASSIGN_OR_RETURN(const std::vector<v1::JobEvent> events,
                   farm.ListEvents(context.options.subject));
  PrintList(context, events, "Nothing is recorded.", {{"TIME", "LEVEL", "WORKER", "WHAT"}},
            [](const v1::JobEvent& event) -> std::vector<std::string> {
              return {LocalTimeOf(event.time(), "%Y-%m-%d %H:%M:%S"), WordFor(event.level()),
                      event.worker().empty() ? "-" : event.worker(), event.message()};
            });
  return absl::OkStatus();
}

absl::Status SetCommand(const Context& context) {
  v1::UpdateJobRequest request = context.options.needs;
  if (request.ByteSizeLong() == 0) {
    return absl::InvalidArgumentError("give --priority, --require, --require-nothing or --memory.");
  }
  request.set_job_id(context.options.subject);
  ASSIGN_OR_RETURN(FarmClient farm, ConnectFor(context));
  ASSIGN_OR_RETURN(const v1::Job job, farm.Update(request));
  if (context.options.json) {
    PrintJson(ToJson(job));
  } else {
    PrintLine(stdout, absl::StrCat("Job ", job.id(), " has priority ", job.priority(),
                                   ", and needs ", NeedsOf(job), "."));
  }
  return absl::OkStatus();
}

absl::Status WatchCommand(const Context& context) {
  Reporter& reporter = context.reporter;
  const bool as_json = context.options.json;
  ASSIGN_OR_RETURN(FarmClient farm, ConnectFor(context));
  farm.StopOn(context.interruption.Defer().get_token());
  const auto show = [&](const v1::WatchJobResponse& update) -> absl::StatusOr<bool> {
    if (as_json) {
      PrintJsonLine(ToJson(update.job()));
    } else {
      for (const std::string& notice : update.job().notices()) reporter.Notice(notice);
      reporter.Progress(update.job());
    }
    if (std::ferror(stdout) != 0) return absl::AbortedError("standard output is closed.");
    return true;
  };
  ASSIGN_OR_RETURN(const v1::Job job, farm.Watch(context.options.subject, show));
  RETURN_IF_ERROR(OutcomeOf(job));
  return as_json ? absl::OkStatus() : Conclude(context, farm, job, stdout);
}

absl::Status PauseCommand(const Context& context) { return ChangeJob(context, &FarmClient::Pause); }

absl::Status ResumeCommand(const Context& context) {
  return ChangeJob(context, &FarmClient::Resume);
}

absl::Status CancelCommand(const Context& context) {
  return ChangeJob(context, &FarmClient::Cancel);
}

absl::Status RetryCommand(const Context& context) { return ChangeJob(context, &FarmClient::Retry); }

absl::Status DeleteCommand(const Context& context) {
  const std::string& id = context.options.subject;
  ASSIGN_OR_RETURN(FarmClient farm, ConnectFor(context));
  RETURN_IF_ERROR(farm.Delete(id));
  if (context.options.json) {
    PrintJson({{"id", id}, {"deleted", true}});
  } else {
    PrintLine(stdout, absl::StrCat("Job ", id, " is deleted."));
  }
  return absl::OkStatus();
}

absl::Status WorkersCommand(const Context& context) {
  ASSIGN_OR_RETURN(FarmClient farm, ConnectFor(context));
  ASSIGN_OR_RETURN(const std::vector<v1::Worker> workers, farm.ListWorkers());
  PrintWorkers(context, workers);
  return absl::OkStatus();
}

absl::Status DrainCommand(const Context& context) {
  return ChangeWorkers(context, &FarmClient::Drain);
}

absl::Status SleepCommand(const Context& context) {
  return ChangeWorkers(context, &FarmClient::Sleep);
}

absl::Status WakeCommand(const Context& context) {
  return ChangeWorkers(context, &FarmClient::Wake);
}

}  // namespace residua::client
