// The part of the Coordinator that takes a job from one step to the next.
#include <utility>

#include "core/base/status.h"
#include "rpc/guarded.h"
#include "rpc/text.h"
#include "server/coordinator/coordinator.h"
#include "server/jobs/sketches.h"

namespace residua {
namespace {

// Chores' guesses only decide when a second worker races the first.
constexpr double kPlanningSecondsPerFrame = 0.2;
constexpr double kLeastPlanningSeconds = 5;
constexpr double kSketchSeconds = 1;

}  // namespace

absl::StatusOr<Coordinator::LoadedGraph> Coordinator::Load(const JobRecord& record, bool dry_run) {
  ASSIGN_OR_RETURN(std::vector<v1::Plan> plans, JobRecords(store_).Rounds(record.number));
  Rounds rounds;
  for (v1::Plan& plan : plans) rounds.push_back(std::make_shared<v1::Plan>(std::move(plan)));
  LoadedGraph loaded;
  ASSIGN_OR_RETURN(loaded.stored, FilmRecords(store_).Survey(record.number));
  ASSIGN_OR_RETURN(loaded.graph, JobGraph::Create(std::move(rounds), loaded.stored, dry_run));
  return loaded;
}

absl::Status Coordinator::Reload(const Job& job, bool dry_run, uint64_t generation) {
  ASSIGN_OR_RETURN(const LoadedGraph loaded, Load(job->record, dry_run));
  const std::lock_guard lock(mutex_);
  if (job->generation == generation) Install(job, loaded);
  return absl::OkStatus();
}

void Coordinator::StartAgain(const Job& job) {
  scheduler_.ReplaceTasks(*job->scheduled, {});
  job->reloading = true;
  Post(clerks_, job,
       [this, job, dry_run = job->record.job.dry_run(), generation = ++job->generation] {
         return Reload(job, dry_run, generation);
       });
}

void Coordinator::Install(const Job& job, const LoadedGraph& loaded) {
  scheduler_.ReplaceTasks(*job->scheduled, {});
  job->scheduled->proven |= loaded.stored.rays > 0;
  job->graph = loaded.graph;
  job->review = std::make_shared<JobReview>();
  if (job->delivery) job->delivery->queued = 0;
  job->reloading = false;
  ++job->generation;
  job->progress.SetRounds(job->graph->rounds(), job->graph->left(), job->record.job);
  job->record.job.mutable_cost()->set_cpu_seconds(loaded.stored.cpu_seconds);
  job->record.job.mutable_cost()->set_rays(loaded.stored.rays);
  Advance(job);
}

void Coordinator::AddRound(const Job& job, std::shared_ptr<const v1::Plan> round) {
  if (round->last() && job->record.job.dry_run()) return StartAgain(job);
  JobGraph& graph = *job->graph;
  // While nothing was left to trace, the job's pace was that of one planner.
  if (job->scheduled->tasks.unfinished() == 0) job->progress.Restart(options_.clock.steady());
  graph.AddRound(std::move(round));
  for (const auto& recent :
       std::span(graph.rounds()).last(std::min<size_t>(2, graph.rounds().size()))) {
    for (const uint32_t node : recent->unread())
      job->scheduled->tasks.SetTurn(node, graph.TurnOf(node));
  }
  job->progress.SetRounds(graph.rounds(), graph.left(), job->record.job);
}

void Coordinator::Advance(const Job& job) {
  if (job->ending || job->reloading) return;
  const std::shared_ptr<JobGraph> graph = job->graph;
  for (GraphStep& step : graph->TakeSteps()) {
    Post(clerks_, job, [this, job, graph, generation = job->generation, step = std::move(step)] {
      return RunStep(job, step, generation);
    });
  }
  const uint64_t unfinished = job->scheduled->tasks.unfinished();
  QueueTasks(job);
  QueueFiles(job);
  if (job->scheduled->tasks.unfinished() > unfinished) scheduler_.Dispatch();
  StartReview(job);
  const bool delivered =
      !job->delivery || job->delivery->done.size() >= graph->ready_frames().size();
  if (job->review->finished && delivered) End(job, v1::JOB_STATE_SUCCEEDED, "");
}

void Coordinator::QueueTasks(const Job& job) {
  JobGraph& graph = *job->graph;
  ScheduledJob& scheduled = *job->scheduled;
  if (!graph.rounds().empty() && !job->to_sketch.frames().empty()) {
    const auto rays = static_cast<double>(job->record.job.cost().estimated_rays());
    for (v1::Pass& pass : SketchPasses(std::exchange(job->to_sketch, {}), rays)) {
      ChoreTicket ticket{.pass = std::move(pass), .cpu_seconds = kSketchSeconds};
      ticket.chore.mutable_sketch();
      AddChore(scheduled, 0, std::move(ticket));
    }
  }
  for (OpenPass& open : graph.TakePasses()) scheduled.tasks.Add(open.pass, open.done, open.turn);
  for (v1::CombineChore& combine : graph.TakeCombines()) {
    ChoreTicket ticket{.cpu_seconds = 2 * kGuessedSecondsPerValue * graph.ValuesOf(combine)};
    combine.set_exposure(job->exposure.total());
    *ticket.chore.mutable_combine() = std::move(combine);
    AddChore(scheduled, 0, std::move(ticket));
  }
  if (graph.TakePlanning()) {
    ChoreTicket ticket{.cpu_seconds =
                           kLeastPlanningSeconds +
                           kPlanningSecondsPerFrame * job->record.job.progress().frame_count()};
    ticket.chore.mutable_plan();
    AddChore(scheduled, graph.rounds().size(), std::move(ticket));
  }
}

void Coordinator::AddChore(ScheduledJob& job, uint32_t round, ChoreTicket ticket) {
  job.tasks.Add(QueueChore(kFirstChoreId | next_chore_++, round, std::move(ticket)), {},
                Turn::kFirst);
}

absl::Status Coordinator::RunStep(const Job& job, const GraphStep& step, uint64_t generation) {
  FilmRecords films(store_);
  const int64_t number = job->record.number;
  RETURN_IF_ERROR(step.kind == GraphStep::Kind::kPromote
                      ? films.PromoteResult(number, step.pass.pass->id(), step.pass.round)
                  : step.kind == GraphStep::Kind::kKeep ? films.Keep(number, *step.keepsake)
                                                        : films.FreeNodes(number, step.nodes));
  const std::lock_guard lock(mutex_);
  if (job->generation != generation) return absl::OkStatus();
  const size_t ready = job->graph->ready_frames().size();
  job->graph->StepDone(step);
  if (job->graph->ready_frames().size() > ready) job->changed.notify_all();
  Advance(job);
  return absl::OkStatus();
}

void Coordinator::End(const Job& job, v1::JobState state, const std::string& error) {
  if (std::exchange(job->ending, true)) return;
  ++job->generation;
  Post(clerks_, job, [this, job, state, error] {
    const std::lock_guard control(control_);
    return SetState(job, state, Printable(error, 2000));
  });
}

void Coordinator::Repair(const Job& job, const absl::Status& loss) {
  constexpr size_t kMaxRepairs = 100;
  // A film that comes back as bad as it was is no accident.
  constexpr size_t kMaxRepairsOfOneFilm = 3;
  if (job->ending) return;
  const std::string cause(loss.message());
  job->losses.insert(cause);
  if (job->losses.size() > kMaxRepairs ||
      (cause.starts_with("film ") && job->losses.count(cause) >= kMaxRepairsOfOneFilm)) {
    return End(job, v1::JOB_STATE_FAILED, cause);
  }
  Note(job->record, "it makes a film again: " + cause, v1::EVENT_LEVEL_WARNING);
  StartAgain(job);
}

void Coordinator::Post(WorkPool& pool, const Job& job, const std::function<absl::Status()>& work) {
  static constexpr Seconds kTryAgainAfter{1};
  pool.Post(job->record.job.priority(), [this, &pool, job, work, generation = job->generation] {
    std::unique_lock lock(mutex_);
    if (job->generation != generation) return;
    lock.unlock();
    const absl::Status status = Guarded(work);
    if (status.ok()) return;

    lock.lock();
    if (job->generation != generation) return;
    const std::string message(status.message());
    if (IsDiskFault(status) || absl::IsUnavailable(status)) {
      if (!IsDiskFault(status) && std::exchange(job->trouble, message).empty()) {
        Note(job->record, message, v1::EVENT_LEVEL_WARNING);
      }
      to_try_again_.emplace(options_.clock.steady() + kTryAgainAfter,
                            [this, &pool, job, work, generation] {
                              if (job->generation == generation) Post(pool, job, work);
                            });
    } else if (absl::IsDataLoss(status)) {
      Repair(job, status);
    } else {
      End(job, v1::JOB_STATE_FAILED, message);
    }
  });
}

}  // namespace residua
