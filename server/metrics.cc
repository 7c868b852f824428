#include "server/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <filesystem>
#include <map>
#include <mutex>

#include "absl/strings/ascii.h"
#include "server/coordinator/coordinator.h"

namespace residua {
namespace {

// "running" for JOB_STATE_RUNNING.
prometheus::Labels StateLabel(const std::string& name) {
  return {{"state", absl::AsciiStrToLower(name.substr(name.find("_STATE_") + 7))}};
}

void ReportFarm(Coordinator& coordinator, prometheus::Registry& registry) {
  const auto gauge = [&](const char* name, const char* help) -> auto& {
    return prometheus::BuildGauge().Name(name).Help(help).Register(registry);
  };
  std::error_code ignored;
  gauge("residua_state_free_bytes", "Free space on the state folder's disk.")
      .Add({})
      .Set(std::filesystem::space(coordinator.options().state, ignored).available);

  const std::lock_guard lock(coordinator.mutex());
  Scheduler& scheduler = coordinator.scheduler();
  const auto [waiting, leased] = scheduler.WaitingAndLeased();
  gauge("residua_queue_depth", "Unfinished tasks of the jobs that are not paused.")
      .Add({})
      .Set(waiting + leased);
  gauge("residua_tasks_leased", "Tasks that workers have.").Add({}).Set(leased);
  gauge("residua_disk_paused", "1 while work is paused since the state cannot be written.")
      .Add({})
      .Set(coordinator.disk_trouble().empty() ? 0 : 1);
  gauge("residua_worker_threads", "Threads of the workers that are not lost.")
      .Add({})
      .Set(scheduler.roster().threads());

  auto& jobs = gauge("residua_jobs", "Unfinished jobs.");
  for (int state = v1::JOB_STATE_QUEUED; state <= v1::JOB_STATE_PAUSED; ++state) {
    jobs.Add(StateLabel(v1::JobState_Name(state)))
        .Set(std::ranges::count(coordinator.jobs(), state,
                                [](const auto& job) { return job.second->record.job.state(); }));
  }
  std::map<int, int> in_state;
  for (const auto& [id, worker] : scheduler.roster().workers()) {
    if (!worker.left) ++in_state[scheduler.roster().Describe(worker).state()];
  }
  auto& workers = gauge("residua_workers", "Workers.");
  for (int state = v1::WORKER_STATE_IDLE; state <= v1::WorkerState_MAX; ++state) {
    workers.Add(StateLabel(v1::WorkerState_Name(state))).Set(in_state[state]);
  }

  prometheus::BuildCounter()
      .Name("residua_film_bytes_total")
      .Help("The films of the tasks that were done.")
      .Register(registry)
      .Add({})
      .Increment(coordinator.film_bytes());
  auto& tasks = prometheus::BuildCounter()
                    .Name("residua_tasks_total")
                    .Help("What has become of tasks since the server started.")
                    .Register(registry);
  const SchedulerTotals& totals = scheduler.totals();
  tasks.Add({{"event", "done"}}).Increment(totals.done);
  tasks.Add({{"event", "chore"}}).Increment(totals.chores);
  tasks.Add({{"event", "failed"}}).Increment(totals.failed);
  tasks.Add({{"event", "expired"}}).Increment(totals.expired);
  tasks.Add({{"event", "duplicated"}}).Increment(totals.duplicated);
}

}  // namespace

struct Metrics::Calls {
  prometheus::Registry registry;
  prometheus::Family<prometheus::Histogram>& seconds =
      prometheus::BuildHistogram()
          .Name("residua_call_seconds")
          .Help("RPCs, with the time that idle calls and streams wait.")
          .Register(registry);
  prometheus::Counter& refusals =
      prometheus::BuildCounter()
          .Name("residua_connections_refused_total")
          .Help("Connections that the limit on open files left no room for.")
          .Register(registry)
          .Add({});
  std::mutex mutex;
  std::map<std::pair<const char*, absl::StatusCode>, prometheus::Histogram*> series;
};

Metrics::Metrics() : calls_(std::make_unique<Calls>()) {}

Metrics::~Metrics() = default;

void Metrics::CountCall(const char* method, absl::StatusCode code, Seconds took) {
  const std::lock_guard lock(calls_->mutex);
  prometheus::Histogram*& series = calls_->series[{method, code}];
  if (series == nullptr) {
    series = &calls_->seconds.Add(
        {{"method", method}, {"code", absl::StatusCodeToString(code)}},
        prometheus::Histogram::BucketBoundaries{0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10});
  }
  series->Observe(took.count());
}

void Metrics::CountRefusal(Seconds now) {
  constexpr Seconds kUnhealthyFor{3};
  calls_->refusals.Increment();
  refusing_until_ = (now + kUnhealthyFor).count();
}

std::string Metrics::Scrape(Coordinator& coordinator) const {
  prometheus::Registry farm;
  ReportFarm(coordinator, farm);
  const prometheus::TextSerializer text;
  return text.Serialize(farm.Collect()) + text.Serialize(calls_->registry.Collect());
}

}  // namespace residua
