// How busy one job keeps a large farm.
//
//   farm_simulation STATE [WORKERS=500] [NANOSECONDS_PER_RAY=85] [CALL_MILLISECONDS=1]
//
// STATE is the state folder of a stopped server, whose newest job is a `residua submit --dry-run`.
// The server's own graph and scheduler run that job's rounds on a clock that jumps from event to
// event. Workers have one thread and have the scene loaded. Planning and pilots take the CPU time
// that they took in the dry run; the other passes take their estimated rays at the given
// cost, and merges the cost that the server assumes. Moving films takes no time.
#include <algorithm>
#include <cstdio>
#include <deque>
#include <map>

#include "absl/strings/numbers.h"
#include "server/jobs/progress.h"
#include "server/leases/scheduler.h"
#include "server/store/farm_records.h"
#include "server/store/job_records.h"

namespace residua {
namespace {

struct Recording {
  Rounds rounds;
  std::vector<double> planning_seconds;
  std::map<uint32_t, double> pass_seconds;
};

Recording ReadRecording(const std::string& state) {
  const ServerOptions options{.state = state};
  const std::unique_ptr<Store> store = Store::Open(options).value();
  JobRecords records(*store);
  const int64_t job = records.List({.limit = 1}).value().at(0).number;
  Recording recording;
  for (auto plans = records.Rounds(job).value(); v1::Plan & plan : plans) {
    recording.rounds.push_back(std::make_shared<v1::Plan>(std::move(plan)));
  }
  for (const auto passes = records.Passes(job, 0, -1).value(); const v1::PassCost& pass : passes) {
    recording.pass_seconds[pass.id()] = pass.cpu_seconds();
  }
  for (const auto events = FarmRecords(*store).Events(job, 0, -1).value();
       const auto& [number, event] : events) {
    const std::string before = " is planned, in ";
    if (const size_t place = event.message().find(before); place != std::string::npos) {
      recording.planning_seconds.push_back(
          std::stod(event.message().substr(place + before.size())));
    }
  }
  return recording;
}

class Simulation {
 public:
  Simulation(Recording recording, int workers, double seconds_per_ray, double call_seconds)
      : recording_(std::move(recording)),
        seconds_per_ray_(seconds_per_ray),
        call_seconds_(call_seconds),
        workers_(workers) {
    options_.clock.steady = [this] { return Seconds(now_); };
    options_.leases.lease = Seconds(1e9);
    options_.limits.max_workers = workers;
    scheduler_.SetRunnable(job_, true);
    for (size_t i = 0; i < workers_.size(); ++i) {
      v1::SyncRequest joining;
      joining.set_worker_id(std::to_string(i));
      workers_[i].record = scheduler_.roster().Enter(joining).value();
      workers_[i].record->wake = [this, i] { events_.emplace(now_ + call_seconds_, i); };
    }
  }

  void Run() {
    Advance();
    for (Worker& worker : workers_) Sync(worker);
    while (!graph_.done()) {
      const auto event = events_.extract(events_.begin());
      now_ = event.key();
      Worker& worker = workers_[event.mapped()];
      if (worker.running) Finish(worker);
      Sync(worker);
    }
    const double all = now_ * static_cast<double>(workers_.size());
    std::printf("%zu workers take %.1f s for %.0f s of work, and are %.1f%% busy\n",
                workers_.size(), now_, useful_, 100 * useful_ / all);
    std::printf("planning, on one worker: %.1f s; %lu tasks and %lu chores\n", planning_,
                scheduler_.totals().done, scheduler_.totals().chores);
    Report("until the last round is planned:", 0, planned_);
    Report("until the last task is traced:", planned_, last_traced_);
    Report("until the last frame is merged:", last_traced_, now_);
  }

 private:
  struct Worker {
    WorkerRecord* record = nullptr;
    std::deque<v1::Assignment> held;
    v1::SyncResponse answer;
    bool running = false;
  };

  void Report(const char* phase, double from, double to) const {
    double busy = 0;
    for (const auto& [start, end] : useful_spans_) {
      busy += std::max(std::min(end, to) - std::max(start, from), 0.0);
    }
    std::printf("%-33s %5.1f s, %.1f%% busy\n", phase, to - from,
                100 * busy / (to - from) / static_cast<double>(workers_.size()));
  }

  double SecondsOf(const v1::Assignment& given) const {
    if (given.chore().has_plan()) return recording_.planning_seconds.at(given.round());
    if (given.has_chore())
      return kGuessedSecondsPerValue * graph_.ValuesOf(given.chore().combine());
    const v1::Pass& pass = given.pass();
    const auto measured = recording_.pass_seconds.find(pass.id());
    return (measured != recording_.pass_seconds.end() ? measured->second
                                                      : seconds_per_ray_ * pass.estimated_rays()) /
           pass.task_count();
  }

  void Obey(Worker& worker) {
    for (const v1::TaskId& dropped : worker.answer.dropped()) {
      std::erase_if(worker.held, [&](const v1::Assignment& given) {
        return given.task().pass() == dropped.pass() && given.task().index() == dropped.index();
      });
    }
    worker.held.insert(worker.held.end(), worker.answer.assignments().begin(),
                       worker.answer.assignments().end());
    worker.answer.Clear();
  }

  void Sync(Worker& worker) {
    Obey(worker);
    const bool had_none = worker.held.empty();
    v1::SyncRequest request;
    request.set_sequence(worker.record->sequence + 1);
    request.set_wanted(worker.record->wanted = 64);
    for (const v1::Assignment& given : worker.held) *request.add_held() = given.task();
    scheduler_.Reconcile(*worker.record, request, worker.answer);
    Obey(worker);
    worker.running = !worker.held.empty();
    if (worker.running) {
      events_.emplace(now_ + (had_none ? call_seconds_ : 0) + SecondsOf(worker.held.front()),
                      &worker - workers_.data());
    } else {
      scheduler_.Park(*worker.record, worker.answer);
    }
  }

  void Finish(Worker& worker) {
    const v1::Assignment given = std::move(worker.held.front());
    worker.held.pop_front();
    const std::optional<HeldTask> held = scheduler_.Find(given.task());
    if (!held) return;  // Another has won the race for it.
    const double seconds = SecondsOf(given);
    useful_ += seconds;
    useful_spans_.emplace_back(now_ - seconds, now_);
    scheduler_.Complete(*worker.record, *held, seconds);
    if (given.chore().has_plan()) {
      planning_ += seconds;
      planned_ = now_;
      graph_.AddRound(recording_.rounds.at(given.round()));
    } else if (given.has_chore()) {
      graph_.Combined(given.chore().combine());
    } else {
      graph_.TaskTraced(given.task().pass());
      last_traced_ = now_;
    }
    Advance();
  }

  void Advance() {
    for (std::vector<GraphStep> steps; !(steps = graph_.TakeSteps()).empty();) {
      for (const GraphStep& step : steps) graph_.StepDone(step);
    }
    for (const OpenPass& open : graph_.TakePasses()) job_.tasks.Add(open.pass, {}, open.turn);
    const auto add = [&](const v1::Chore& chore) {
      job_.tasks.Add(QueueChore(next_chore_++, graph_.rounds().size(), {chore, {}, 1e9}), {},
                     Turn::kFirst);
    };
    v1::Chore chore;
    for (v1::CombineChore& combine : graph_.TakeCombines()) {
      *chore.mutable_combine() = std::move(combine);
      add(chore);
    }
    chore.mutable_plan();
    if (graph_.TakePlanning()) add(chore);
    scheduler_.Dispatch();
  }

  const Recording recording_;
  const double seconds_per_ray_;
  const double call_seconds_;
  double now_ = 0;
  ServerOptions options_;
  Scheduler scheduler_{options_,
                       {[](const auto&...) {}, [](const auto&...) {}, [](const auto&...) {}}};
  ScheduledJob& job_ = scheduler_.AddJob({.id = "job"});
  JobGraph graph_;
  uint32_t next_chore_ = kFirstChoreId;
  std::vector<Worker> workers_;
  std::multimap<double, size_t> events_;
  double useful_ = 0;
  double planning_ = 0;
  double last_traced_ = 0;
  double planned_ = 0;
  std::vector<std::pair<double, double>> useful_spans_;
};

}  // namespace
}  // namespace residua

int main(int argc, char** argv) {
  std::array<double, 3> values = {500, 85, 1};
  bool valid = argc >= 2 && argc <= 5;
  for (int i = 2; valid && i < argc; ++i)
    valid = absl::SimpleAtod(argv[i], &values[i - 2]) && values[i - 2] > 0;
  if (!valid) {
    std::fputs("usage: farm_simulation STATE [WORKERS] [NANOSECONDS_PER_RAY] [CALL_MILLISECONDS]\n",
               stderr);
    return 2;
  }
  residua::Simulation(residua::ReadRecording(argv[1]), values[0], 1e-9 * values[1],
                      1e-3 * values[2])
      .Run();
  return 0;
}
