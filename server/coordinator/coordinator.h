// The unfinished jobs, and what moves each one on: plan a round, have its tasks traced, sum and
// merge them, and plan again.
//
// Everything is written to the store before memory shows it. `mutex` guards memory, and is never
// held across the disk. `control` is held across it, so that a job's state changes one step at a
// time; it is taken before `mutex`.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "core/diagnosis/review.h"
#include "server/coordinator/work_pool.h"
#include "server/jobs/graph_work.h"
#include "server/jobs/progress.h"
#include "server/jobs/shot_cache.h"
#include "server/leases/scheduler.h"
#include "server/store/job_records.h"

namespace residua {

// The look over a graph's finished frames. One task at a time works on it.
struct JobReview {
  FrameReview frames;
  size_t taken = 0;  // Of the graph's ready frames. This and `busy` are guarded by the mutex.
  bool busy = false;
};

struct ActiveJob {
  JobRecord record;
  ScheduledJob* scheduled = nullptr;  // Null once the job has finished or been deleted.
  std::shared_ptr<JobGraph> graph;
  std::shared_ptr<JobReview> review;
  // Rises when the graph is given up. Work that was posted for an older one is dropped.
  uint64_t generation = 0;
  bool ending = false;
  int repairs = 0;
  ProgressMeter progress;
  std::condition_variable changed;  // Its state, or its ready frames.
};

class Coordinator {
 public:
  using Job = std::shared_ptr<ActiveJob>;

  Coordinator(const ServerOptions& options, Store& store);
  ~Coordinator();

  // Ends the calls that wait.
  void Stop();

  // Retries what a full disk held up, and expires leases.
  void Tick();

  // With `control` held, and not `mutex`:

  // Takes up a stored job that is unfinished. One that cannot be taken up fails.
  absl::Status Activate(JobRecord record);
  absl::Status SetState(const Job& job, v1::JobState state, const std::string& error = "");
  // Takes it out of memory.
  void Retire(const Job& job);

  // With `mutex` held:

  // Null unless it is unfinished.
  Job Find(const std::string& id) const;
  v1::Job Describe(ActiveJob& job);
  void TaskDone(WorkerRecord& worker, HeldTask held, const v1::TaskOutcome& outcome,
                size_t film_bytes);
  // Loads the job's graph again, since the store has lost a film.
  void Repair(const Job& job, const absl::Status& loss);

  const std::map<std::string, Job>& jobs() const { return jobs_; }
  Scheduler& scheduler() { return scheduler_; }
  const std::string& disk_trouble() const { return disk_trouble_; }
  uint64_t film_bytes() const { return film_bytes_; }
  bool stopping() const { return stopping_; }

  // With any locks:

  std::mutex& mutex() { return mutex_; }
  std::mutex& control() { return control_; }
  const ServerOptions& options() const { return options_; }
  Store& store() { return store_; }
  ShotCache& shots() { return shots_; }

 private:
  // In job_steps.cc. All but PlanRound and Reload are called with `mutex` held.
  void Install(const Job& job, LoadedGraph loaded);
  void Advance(const Job& job);
  void End(const Job& job, v1::JobState state, const std::string& error);
  // Runs `work` without locks, and sees to its failure. Among jobs of one priority, work that
  // `can_wait` comes last.
  void Post(WorkPool& pool, const Job& job, const std::function<absl::Status()>& work,
            bool can_wait = false);
  absl::Status PlanRound(const Job& job, const JobGraph& graph, uint64_t generation);
  absl::Status Reload(const Job& job, uint64_t generation);

  // In job_review.cc. Only StartReview is called with `mutex` held.
  void StartReview(const Job& job);
  absl::Status Review(const Job& job, const v1::Plan& plan, const std::vector<int>& frames,
                      FrameReview& review);
  void AddNotices(const Job& job, const std::vector<std::string>& notices);

  void Started(const Job& job);

  const ServerOptions& options_;
  Store& store_;
  ShotCache shots_;

  std::mutex control_;
  std::mutex mutex_;
  Scheduler scheduler_;
  std::map<std::string, Job> jobs_;
  std::string disk_trouble_;
  std::vector<std::function<void()>> after_disk_trouble_;
  Seconds worker_seen_ = options_.clock.steady();  // When there last was one, or the start.
  uint64_t film_bytes_ = 0;
  bool stopping_ = false;

  // Apart, so that planning one job does not hold up the frames of another.
  WorkPool planners_;
  WorkPool mergers_;
};

// Unless the job has it already, or has plenty.
void AddNoticeTo(v1::Job& job, const std::string& notice);

void SetTimestamp(Seconds since_epoch, google::protobuf::Timestamp& timestamp);

}  // namespace residua
