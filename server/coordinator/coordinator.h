// The unfinished jobs, and what moves each one on: have a round planned, have its tasks traced,
// summed and merged, and have the next planned. Workers do all of that.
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
#include <optional>
#include <semaphore>
#include <set>
#include <string>
#include <vector>

#include "core/diagnosis/review.h"
#include "core/image/output_pattern.h"
#include "server/coordinator/journal.h"
#include "server/coordinator/outcomes.h"
#include "server/coordinator/work_pool.h"
#include "server/jobs/progress.h"
#include "server/jobs/shot_cache.h"
#include "server/leases/scheduler.h"
#include "server/store/film_records.h"
#include "server/store/job_records.h"

namespace residua {

// ServerOptions::threads, or its default.
int PoolThreads(const ServerOptions& options);

// The look over a graph's finished frames. One thread at a time works on `frames`, and the mutex
// guards the rest.
struct JobReview {
  FrameReview frames;
  std::vector<std::pair<int, Brightness>> measured;
  bool busy = false;
  bool finished = false;
};

struct JobDelivery {
  OutputPattern pattern;
  bool overwrite = false;
  v1::ImageOptions image;  // Without the view, which workers get with the job.
  double values_per_frame = 0;
  size_t queued = 0;  // Of the graph's ready frames.
  std::set<int> done;
};

struct ActiveJob {
  JobRecord record;
  ScheduledJob* scheduled = nullptr;  // Null once the job has finished or been deleted.
  std::shared_ptr<JobGraph> graph;
  std::shared_ptr<JobReview> review;
  std::optional<JobDelivery> delivery;
  Exposure exposure;
  v1::RenderSettings to_sketch;  // Without frames, once the sketches are queued.
  std::set<std::string> awaited_jobs;

  // Rises when the graph is given up. Work that was posted for an older one is dropped.
  uint64_t generation = 0;
  bool reloading = false;
  bool ending = false;
  std::set<uint32_t> chores_arriving;  // One worker's outcome of each is being stored.
  std::multiset<std::string> losses;
  std::string trouble;  // Why work that was posted for it is being tried again.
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

  // With no lock held. Null if no worker is idle, or the one that took it has let it down.
  std::shared_ptr<const HeldFile> EncodeOnIdleWorker(const JobRecord& job, v1::EncodeChore chore);

  // With `control` held, and not `mutex`:

  // Takes up a stored job that is unfinished. One that cannot be taken up fails.
  absl::Status Activate(JobRecord record);
  absl::Status SetState(const Job& job, v1::JobState state, const std::string& error = "");
  // Takes the priority, tags and memory of `changed`.
  absl::Status SetNeeds(const Job& job, const v1::Job& changed);
  // Takes it out of memory.
  void Retire(const Job& job);
  // Tells the jobs that wait for this one that it has succeeded, or has been deleted.
  void SettleWaiting(const std::string& id, bool succeeded);

  // With `mutex` held:

  // Null unless it is unfinished.
  Job Find(const std::string& id) const;
  v1::Job Describe(ActiveJob& job);
  // Nothing if the outcome is not needed, or another worker's is being stored.
  std::optional<Arrival> Expect(const v1::TaskOutcome& outcome);
  // For each that was expected. Unless it was `taken_in`, it will come again.
  void Conclude(WorkerRecord& worker, Arrival& arrival, bool taken_in);
  // Loads the job's graph again, since the store has lost a film.
  void Repair(const Job& job, const absl::Status& loss);

  const std::map<std::string, Job>& jobs() const { return jobs_; }
  Scheduler& scheduler() { return scheduler_; }
  const std::string& disk_trouble() const { return disk_trouble_; }
  uint64_t film_bytes() const { return film_bytes_; }
  bool stopping() const { return stopping_; }

  // With any locks:

  void Note(const JobRecord& job, const std::string& message,
            v1::EventLevel level = v1::EVENT_LEVEL_INFO, const std::string& worker = "") {
    journal_.Note(job.number, job.job.id(), level, message, worker);
  }
  std::mutex& mutex() { return mutex_; }
  std::mutex& control() { return control_; }
  const ServerOptions& options() const { return options_; }
  Store& store() { return store_; }
  ShotCache& shots() { return shots_; }
  Journal& journal() { return journal_; }
  // Bounds the frames that the server's own machine encodes at once.
  std::counting_semaphore<>& encoders() { return encoders_; }

 private:
  struct LoadedGraph {
    std::shared_ptr<JobGraph> graph;
    StoredWork stored;
  };

  absl::StatusOr<LoadedGraph> Prepare(ActiveJob& job, v1::JobSpec& spec);
  absl::Status Record(JobRecord& record, v1::JobState state, const std::string& error);
  // These are called with `mutex` held.
  void Started(const Job& job);
  void UpdateRunnable(ActiveJob& job);
  std::string WaitingFor(const ActiveJob& job);

  // In job_steps.cc. All but Load and Reload are called with `mutex` held.
  absl::StatusOr<LoadedGraph> Load(const JobRecord& record, bool dry_run);
  absl::Status Reload(const Job& job, bool dry_run, uint64_t generation);
  void StartAgain(const Job& job);
  void Install(const Job& job, const LoadedGraph& loaded);
  void AddRound(const Job& job, std::shared_ptr<const v1::Plan> round);
  void Advance(const Job& job);
  void QueueTasks(const Job& job);
  void AddChore(ScheduledJob& job, uint32_t round, ChoreTicket ticket);
  absl::Status RunStep(const Job& job, const GraphStep& step, uint64_t generation);
  void End(const Job& job, v1::JobState state, const std::string& error);
  // Runs `work` without locks, and sees to its failure. If that is Unavailable, it runs it again.
  void Post(WorkPool& pool, const Job& job, const std::function<absl::Status()>& work);

  // In job_results.cc. All but Review are called with `mutex` held.
  void TaskDone(const Job& job, WorkerRecord& worker, const HeldTask& held, Arrival& arrival);
  void ChoreDone(const Job& job, const WorkerRecord& worker, Arrival& arrival);
  void StartReview(const Job& job);
  absl::Status Review(const Job& job, std::span<const std::pair<int, Brightness>> frames,
                      FrameReview& review, std::vector<std::string>& notices);

  // In job_delivery.cc. Only QueueFiles is called with `mutex` held.
  void QueueFiles(const Job& job);
  absl::Status Deliver(const Job& job, int frame, const HeldFile& file);

  const ServerOptions& options_;
  Store& store_;
  ShotCache shots_;
  Journal journal_;
  std::counting_semaphore<> encoders_{2};

  std::mutex control_;
  std::mutex mutex_;
  Scheduler scheduler_;
  std::map<std::string, Job> jobs_;
  // Files that clients wait for, by the ids under which they are scheduled.
  std::map<std::string, std::shared_ptr<const HeldFile>> errands_;
  std::condition_variable errand_done_;
  std::string disk_trouble_;
  std::multimap<Seconds, std::function<void()>> to_try_again_;
  Seconds worker_seen_ = options_.clock.steady();  // When there last was one, or the start.
  uint32_t next_chore_;  // It starts at random, so that no earlier server's chore is mistaken.
  uint64_t film_bytes_ = 0;
  bool stopping_ = false;

  // Apart, so that a slow output root or a large shot does not hold up the bookkeeping.
  WorkPool clerks_;
  WorkPool porters_;
};

// Unless the job has it already, or has plenty.
void AddNoticeTo(v1::Job& job, const std::string& notice);

}  // namespace residua
