// Everything that a command says while it works, in the form that --progress chose. Words for
// people go to standard error; lines for programs go to standard output.
#pragma once

#include <chrono>
#include <set>
#include <string>
#include <vector>

#include "client/cli/flags/options.h"
#include "residua/v1/jobs.pb.h"

namespace residua::client {

class Reporter {
 public:
  explicit Reporter(ProgressFormat format);
  ~Reporter() { EraseBar(); }

  // Whether standard output is for JSON lines alone.
  bool speaks_json() const { return format_ == ProgressFormat::kJson; }

  // The same notice is given once.
  void Notice(const std::string& message);
  void Error(const std::string& message, int exit_code);

  // Something slow begins. Only a person who is watching is told.
  void Step(const std::string& what);

  void Submitted(const v1::Job& job);
  void Progress(const v1::Job& job);
  void Wrote(int frame, const std::vector<std::string>& paths);
  void WroteMovie(const std::string& path);

  // All is done, and the files are written.
  void Finished(const v1::Job& job);
  // The same, where no job was needed.
  void NothingToDo();

 private:
  using Clock = std::chrono::steady_clock;

  void Show(const v1::Job& job, double fraction);
  void DrawBar(const std::string& status);
  void EraseBar();
  void Say(const std::string& line);

  ProgressFormat format_;
  std::set<std::string> notices_;
  std::string waiting_for_;
  bool bar_drawn_ = false;
  // What was shown last. The fraction never falls, even if a restarted server's does.
  double fraction_ = -1;
  v1::JobState state_ = v1::JOB_STATE_UNSPECIFIED;
  Clock::time_point shown_at_;
};

}  // namespace residua::client
