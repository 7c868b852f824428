#include "client/cli/messages/reporter.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/messages/json.h"
#include "client/cli/messages/text.h"

namespace residua::client {
namespace {

bool CanDrawBar() {
  const char* terminal = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (terminal == nullptr || std::string(terminal) != "dumb");
}

int TerminalColumns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

// Such as "12 of 96 frames, 35 s left".
std::string StatusLineOf(const v1::Job& job) {
  const v1::JobProgress& progress = job.progress();
  std::string status =
      absl::StrCat(progress.frames_ready(), " of ", Counted(progress.frame_count(), "frame"));
  if (job.state() == v1::JOB_STATE_SUCCEEDED) return job.dry_run() ? "planned" : status;
  if (job.state() != v1::JOB_STATE_RUNNING) return absl::StrCat(status, ", ", WordFor(job.state()));
  if (!progress.planned()) status = "planning";
  if (!progress.has_seconds_left()) return status;
  return absl::StrCat(status, ", ", FormatDuration(progress.seconds_left()), " left");
}

}  // namespace

Reporter::Reporter(ProgressFormat format) : format_(format) {
  if (format == ProgressFormat::kAuto) {
    format_ = CanDrawBar() ? ProgressFormat::kBar : ProgressFormat::kPlain;
  }
}

void Reporter::Notice(const std::string& message) {
  if (!notices_.insert(message).second) return;
  if (speaks_json()) return PrintJsonLine({{"event", "notice"}, {"message", message}});
  Say("note: " + message);
}

void Reporter::Error(const std::string& message, int exit_code) {
  if (speaks_json()) {
    PrintJsonLine({{"event", "error"}, {"message", message}, {"exit_code", exit_code}});
  }
  if (format_ == ProgressFormat::kOpenJd) PrintLine(stdout, "openjd_fail: " + message);
  Say("residua: " + message);
}

void Reporter::Step(const std::string& what) {
  if (format_ == ProgressFormat::kBar) Say(what);
}

void Reporter::Submitted(const v1::Job& job) {
  if (speaks_json()) PrintJsonLine({{"event", "submitted"}, {"job_id", job.id()}});
}

void Reporter::Progress(const v1::Job& job) {
  if (std::exchange(waiting_for_, job.waiting_for()) != job.waiting_for() &&
      !waiting_for_.empty()) {
    const std::string message = "the job is waiting: " + waiting_for_;
    notices_.erase(message);
    Notice(message);
  }
  // 100% tells a farm manager that the files are there.
  Show(job, std::clamp(job.progress().fraction(), std::clamp(fraction_, 0.0, 0.999), 0.999));
}

void Reporter::Wrote(int frame, const std::vector<std::string>& paths) {
  if (speaks_json()) {
    PrintJsonLine({{"event", "frame"}, {"frame", frame}, {"paths", paths}});
  } else if (format_ != ProgressFormat::kBar && format_ != ProgressFormat::kNone) {
    Say(absl::StrCat("Frame ", frame, ": ", absl::StrJoin(paths, ", ")));
  }
}

void Reporter::WroteMovie(const std::string& path) {
  if (speaks_json()) {
    PrintJsonLine({{"event", "movie"}, {"path", path}});
  } else if (format_ != ProgressFormat::kNone) {
    Say("Movie: " + path);
  }
}

void Reporter::Finished(const v1::Job& job) {
  Show(job, 1);
  EraseBar();
  if (speaks_json()) PrintJsonLine({{"event", "finished"}, {"job", ToJson(job)}});
}

void Reporter::NothingToDo() {
  v1::Job none;
  none.set_state(v1::JOB_STATE_SUCCEEDED);
  if (format_ != ProgressFormat::kBar && format_ != ProgressFormat::kPlain) Show(none, 1);
  if (speaks_json()) PrintJsonLine({{"event", "finished"}, {"job", nullptr}});
}

void Reporter::Show(const v1::Job& job, double fraction) {
  // Lines are kept in logs, so they come at each step of the job, and else only now and then.
  const double step = format_ == ProgressFormat::kPlain ? 0.1 : 0.01;
  const bool due = fraction == 1 || job.state() != state_ || fraction - fraction_ >= step ||
                   (fraction > fraction_ && Clock::now() - shown_at_ > std::chrono::seconds(15));
  if (!due && format_ != ProgressFormat::kBar) return;
  fraction_ = fraction;
  state_ = job.state();
  shown_at_ = Clock::now();

  const int percent = static_cast<int>(100 * fraction);
  const std::string status = StatusLineOf(job);
  switch (format_) {
    case ProgressFormat::kBar:
      return DrawBar(absl::StrFormat("%3d%%  %s", percent, status));
    case ProgressFormat::kPlain:
      return Say(absl::StrFormat("%d%%: %s", percent, status));
    case ProgressFormat::kOpenJd:
      PrintLine(stdout, absl::StrFormat("openjd_progress: %.1f", 100 * fraction));
      return PrintLine(stdout, "openjd_status: " + status);
    case ProgressFormat::kDeadline:
      return PrintLine(stdout, absl::StrFormat("Progress: %d%%", percent));
    case ProgressFormat::kJson: {
      const Json progress = ToJson(job.progress());
      return PrintJsonLine({{"event", "progress"},
                            {"state", WordFor(job.state())},
                            {"fraction", fraction},
                            {"seconds_left", progress["seconds_left"]},
                            {"frames_ready", progress["frames_ready"]},
                            {"frame_count", progress["frame_count"]}});
    }
    default:
      return;
  }
}

void Reporter::DrawBar(const std::string& status) {
  const int columns = TerminalColumns();
  const int width = std::clamp(columns - 50, 5, 40);
  const auto filled = static_cast<int>(fraction_ * width);
  const std::string line =
      absl::StrCat("[", std::string(filled, '#'), std::string(width - filled, '-'), "] ", status);
  // A line that wrapped could not be drawn over.
  std::fprintf(stderr, "\r%.*s\x1b[K", columns - 1, line.c_str());
  bar_drawn_ = true;
}

void Reporter::EraseBar() {
  if (std::exchange(bar_drawn_, false)) std::fputs("\r\x1b[K", stderr);
}

void Reporter::Say(const std::string& line) {
  EraseBar();
  PrintLine(stderr, line);
}

}  // namespace residua::client
