// How many tasks a second one server takes from many simulated workers, and how long a call lasts.
//
//   farm_load [WORKERS=1000] [SECONDS_PER_TASK=0.4] [FILM_SIDE=16] [SECONDS=20]
//
// The server is the real one, in a process of its own, with fsync on. The plan is a toy. Each
// worker has its own connection on loopback, "traces" by waiting, and delivers one film of noise in
// each call. They all connect at once, as after a restart of the server. One thread really does all
// their sums and merges.
#include <grpcpp/channel.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <deque>
#include <future>
#include <list>
#include <map>
#include <set>

#include "absl/strings/numbers.h"
#include "core/base/sha256.h"
#include "core/base/temporary_folder.h"
#include "residua/v1/jobs.grpc.pb.h"
#include "rpc/version.h"
#include "server/coordinator/work_pool.h"
#include "server/server.h"
#include "tests/bench/sync_line.h"
#include "tests/support/toy_job.h"
#include "worker/task_runner.h"

namespace residua {
namespace {

using Instant = std::chrono::system_clock::time_point;

constexpr int kTasksPerPass = 50;
constexpr double kWarmUpSeconds = 4;

Instant After(Instant start, double seconds) {
  return start + std::chrono::duration_cast<Instant::duration>(Seconds(seconds));
}

struct Tally {
  std::vector<double> call_seconds;
  uint64_t bytes = 0;
  uint64_t tasks = 0;
  uint64_t errors = 0;
};

WorkerOptions ToyWorker() {
  return {.threads = 1,
          .load_shot = toy::Load,
          .create_tracer = [](const auto&, const auto&) -> std::unique_ptr<Tracer> {
            return std::make_unique<toy::ToyTracer>(nullptr);
          },
          .plan_next_round = toy::Plan};
}

class ChoreRunner {
 public:
  explicit ChoreRunner(const std::string& address)
      : connection_(Connection::Open({.server = address}).value()) {}

  std::future<v1::TaskOutcome> Run(const v1::Assignment& given) {
    const auto outcome = std::make_shared<std::promise<v1::TaskOutcome>>();
    thread_.Post(0, [=, this] { outcome->set_value(runner_.Run(given, {})); });
    return outcome->get_future();
  }

 private:
  const Connection connection_;
  const WorkerOptions options_ = ToyWorker();
  TaskRunner runner_{connection_, options_};
  WorkPool thread_{1};
};

// It calls when a task or a chore is done, and has one call open at most.
class SimulatedWorker {
 public:
  SimulatedWorker(size_t number, int port, double task_seconds, ChoreRunner& runner)
      : line_(port), task_seconds_(task_seconds), runner_(runner) {
    *request_.mutable_version() = ThisVersion();
    request_.set_worker_id(std::to_string(number));
    request_.set_name(request_.worker_id());
  }

  int descriptor() const { return line_.descriptor(); }
  bool calling() const { return calling_; }
  bool has_chores() const { return !chores_.empty(); }
  bool HasDoneAChore() const { return has_chores() && IsDone(chores_.front().second); }

  void Call(bool has_traced) {
    request_.set_sequence(request_.sequence() + 1);
    request_.clear_outcomes();
    request_.clear_held();
    if (has_traced && !held_.empty()) {
      v1::TaskOutcome& outcome = *request_.add_outcomes();
      *outcome.mutable_task() = held_.front().task();
      if (film_.empty()) {
        film_ = toy::TaskFilm(held_.front().pass(), outcome.task().index());
        film_sha256_ = Sha256Of(film_);
      }
      outcome.set_film(film_);
      outcome.set_film_sha256(film_sha256_);
      outcome.set_cpu_seconds(task_seconds_);
      held_.pop_front();
    }
    for (const v1::Assignment& given : held_) *request_.add_held() = given.task();
    traced_ = request_.outcomes_size();
    std::erase_if(chores_, [&](auto& chore) {
      const bool done = IsDone(chore.second);
      done ? static_cast<void>(*request_.add_outcomes() = chore.second.get())
           : static_cast<void>(*request_.add_held() = chore.first);
      return done;
    });
    request_.set_unsent(chores_.size());
    // Until tasks come back the server goes by the toy pilot's time, which is none.
    request_.set_wanted(request_.sequence() > 2 ? 64 : 2 - std::min<size_t>(held_.size(), 1));
    sent_ = Instant::clock::now();
    calling_ = true;
    line_.Send(request_);
  }

  // Returns whether its call has ended.
  bool Listen(Tally& tally) {
    const std::optional<bool> answered = line_.Receive(response_);
    if (!answered || !std::exchange(calling_, false)) return false;
    const Instant now = Instant::clock::now();
    const bool stored = *answered && response_.outcomes_deferred().empty();
    tally.call_seconds.push_back(Seconds(now - sent_).count());
    tally.bytes += request_.ByteSizeLong() + response_.ByteSizeLong();
    tally.tasks += stored ? traced_ : 0;
    tally.errors += stored ? 0 : 1;
    for (const v1::TaskId& dropped : response_.dropped()) {
      std::erase_if(held_, [&](const v1::Assignment& given) {
        return given.task().pass() == dropped.pass() && given.task().index() == dropped.index();
      });
    }
    for (const v1::Assignment& given : response_.assignments()) {
      given.has_chore() ? static_cast<void>(chores_.emplace_back(given.task(), runner_.Run(given)))
                        : held_.push_back(given);
    }
    response_.Clear();
    return true;
  }

 private:
  static bool IsDone(const std::future<v1::TaskOutcome>& chore) {
    return chore.wait_for(Seconds(0)) == std::future_status::ready;
  }

  SyncLine line_;
  double task_seconds_;
  ChoreRunner& runner_;
  Instant sent_;
  std::deque<v1::Assignment> held_;
  std::list<std::pair<v1::TaskId, std::future<v1::TaskOutcome>>> chores_;
  bool calling_ = false;
  int traced_ = 0;    // Among the outcomes of its call.
  std::string film_;  // Made once, since the simulation shares the machine with the server.
  std::string film_sha256_;
  v1::SyncRequest request_;
  v1::SyncResponse response_;
};

// All the workers, on one thread.
class Crowd {
 public:
  // It returns once each has had an answer.
  Crowd(int count, int port, double task_seconds, Tally& tally)
      : runner_("127.0.0.1:" + std::to_string(port)), task_seconds_(task_seconds) {
    while (std::ssize(workers_) < count) {
      SimulatedWorker& worker = workers_.emplace_back(workers_.size(), port, task_seconds, runner_);
      epoll_event readable{EPOLLIN, {&worker}};
      epoll_ctl(sockets_.get(), EPOLL_CTL_ADD, worker.descriptor(), &readable);
      worker.Call(false);
    }
    while (std::ssize(tally.call_seconds) < count) Listen(tally);
    const Instant start = Instant::clock::now();
    for (int i = 0; SimulatedWorker & worker : workers_) {
      tracing_.emplace(After(start, task_seconds * i++ / count), &worker);
    }
  }

  Tally RunFor(double seconds) {
    Tally tally;
    const Instant end = After(Instant::clock::now(), seconds);
    for (Instant now; (now = Instant::clock::now()) < end; Listen(tally)) {
      while (!tracing_.empty() && tracing_.begin()->first <= now) {
        const auto [due, worker] = *tracing_.begin();
        tracing_.erase(tracing_.begin());
        worker->calling() ? static_cast<void>(late_.insert(worker)) : Deliver(*worker, due);
      }
      std::erase_if(with_chores_, [](SimulatedWorker* worker) {
        if (!worker->calling() && worker->HasDoneAChore()) worker->Call(false);
        return !worker->has_chores();
      });
    }
    return tally;
  }

 private:
  // Like a real worker, it traces its next task during the call.
  void Deliver(SimulatedWorker& worker, Instant traced) {
    worker.Call(true);
    tracing_.emplace(After(traced, task_seconds_), &worker);
  }

  void Listen(Tally& tally) {
    std::array<epoll_event, 256> events{};
    const int count = epoll_wait(sockets_.get(), events.data(), events.size(), /*milliseconds=*/1);
    for (const epoll_event& event : std::span(events).first(std::max(count, 0))) {
      auto* const worker = static_cast<SimulatedWorker*>(event.data.ptr);
      if (!worker->Listen(tally)) continue;
      if (worker->has_chores()) with_chores_.insert(worker);
      if (late_.erase(worker) > 0) Deliver(*worker, Instant::clock::now());
    }
  }

  ChoreRunner runner_;
  double task_seconds_;
  UniqueFd sockets_{epoll_create1(0)};
  std::list<SimulatedWorker> workers_;
  std::multimap<Instant, SimulatedWorker*> tracing_;  // By when their tasks are done.
  std::set<SimulatedWorker*> late_;                   // Those were done before their calls.
  std::set<SimulatedWorker*> with_chores_;
};

// Returns its process and its port. It dies with this process.
std::pair<pid_t, int> ForkServer(const std::filesystem::path& state) {
  std::array<int, 2> ends{};
  int port = 0;
  if (pipe(ends.data()) != 0) std::abort();
  const pid_t child = fork();
  if (child == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    ServerOptions options = toy::Serving(state);
    options.listen = "127.0.0.1:0";
    const std::unique_ptr<Server> server = Server::Start(options).value();
    port = server->port();
    if (write(ends[1], &port, sizeof port) == sizeof port) pause();
    std::abort();
  }
  close(ends[1]);
  if (read(ends[0], &port, sizeof port) != sizeof port) std::abort();
  return {child, port};
}

double CpuSecondsOf(pid_t process) {
  clockid_t clock{};
  timespec time{};
  clock_getcpuclockid(process, &clock);
  clock_gettime(clock, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

// Returns how far the job is, by the server's own account.
std::function<v1::JobProgress()> SubmitLoad(const std::string& address, double tasks, int side) {
  const Connection connection = Connection::Open({.server = address}).value();
  v1::SubmitJobRequest request;
  request.mutable_spec()->set_shot("toy");
  *request.mutable_spec()->mutable_settings() =
      toy::Settings(static_cast<int>(tasks / kTasksPerPass), kTasksPerPass, side);
  v1::SubmitJobResponse submitted;
  v1::JobService::Stub(connection.channel())
      .SubmitJob(connection.NewContext().get(), request, &submitted);
  return [connection, id = submitted.job().id()] {
    v1::GetJobRequest question;
    question.set_job_id(id);
    v1::GetJobResponse answer;
    v1::JobService::Stub(connection.channel())
        .GetJob(connection.NewContext().get(), question, &answer);
    return answer.job().progress();
  };
}

int Measure(int count, double task_seconds, int side, double seconds) {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
  std::optional<TemporaryFolder> state = TemporaryFolder::Create().value();
  const auto [server, port] = ForkServer(state->path());
  const std::string address = "127.0.0.1:" + std::to_string(port);
  const auto progress =
      SubmitLoad(address, count * (4 + 1.2 * (kWarmUpSeconds + seconds) / task_seconds), side);

  {
    const std::jthread planner([&](const std::stop_token& stop) {
      RunWorker(Connection::Open({.server = address}).value(), ToyWorker(), stop).IgnoreError();
    });
    while (!progress().planned()) usleep(10'000);
  }

  const Instant start = Instant::clock::now();
  Tally joining;
  Crowd crowd(count, port, task_seconds, joining);
  std::printf("%d workers join at once in %.1f s, and %lu fail to\n", count,
              Seconds(Instant::clock::now() - start).count(), joining.errors);
  crowd.RunFor(kWarmUpSeconds);
  const v1::JobProgress before = progress();
  const double own_before = CpuSecondsOf(getpid());
  const double cpu_before = CpuSecondsOf(server);
  Tally tally = crowd.RunFor(seconds);
  const double cpu = CpuSecondsOf(server) - cpu_before;
  const double own = CpuSecondsOf(getpid()) - own_before;
  const v1::JobProgress after = progress();
  kill(server, SIGKILL);
  waitpid(server, nullptr, 0);
  state.reset();
  if (tally.tasks == 0) return 1;

  std::ranges::sort(tally.call_seconds);
  const auto percentile = [&](double p) {
    return tally.call_seconds[p * tally.call_seconds.size()];
  };
  std::printf("%d workers offer %.0f tasks a second\n", count, count / task_seconds);
  std::printf(
      "completed:  %.0f tasks a second; %.0f by the server's count, %.0f in merged frames\n",
      tally.tasks / seconds, (after.tasks_done() - before.tasks_done()) / seconds,
      (after.frames_ready() - before.frames_ready()) * kTasksPerPass / seconds);
  std::printf("calls:      median %.1f ms, 99th percentile %.1f ms, %lu failed\n",
              1e3 * percentile(0.5), 1e3 * percentile(0.99), tally.errors);
  std::printf("for a task: %.3f ms of the server's CPU and %.3f ms of the workers', %lu bytes\n",
              1e3 * cpu / tally.tasks, 1e3 * own / tally.tasks, tally.bytes / tally.tasks);
  std::fflush(stdout);
  std::_Exit(tally.errors == 0 ? 0
                               : 1);  // Calls are still under way, and own parts of the workers.
}

}  // namespace
}  // namespace residua

int main(int argc, char** argv) {
  std::array<double, 4> values = {1000, 0.4, 16, 20};
  for (int i = 1; i < argc; ++i) {
    if (i > 4 || !absl::SimpleAtod(argv[i], &values[i - 1]) || !(values[i - 1] > 0)) {
      std::fputs("usage: farm_load [WORKERS] [SECONDS_PER_TASK] [FILM_SIDE] [SECONDS]\n", stderr);
      return 2;
    }
  }
  return residua::Measure(values[0], values[1], values[2], values[3]);
}
