// How many tasks a second one server takes from many simulated workers, and how long a call lasts.
//
//   farm_load [WORKERS=1000] [SECONDS_PER_TASK=0.4] [FILM_SIDE=16] [SECONDS=20]
//
// The server is the real one, in a process of its own, with fsync on. The plan is a toy. Each
// worker has its own connection on loopback, "traces" by waiting, and delivers one film of noise in
// each call. One thread really does all their sums and merges.
#include <grpcpp/channel.h>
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

#include "absl/strings/numbers.h"
#include "core/base/sha256.h"
#include "core/base/temporary_folder.h"
#include "residua/v1/jobs.grpc.pb.h"
#include "residua/v1/tasks.grpc.pb.h"
#include "rpc/version.h"
#include "server/coordinator/work_pool.h"
#include "server/server.h"
#include "tests/support/toy_job.h"
#include "worker/task_runner.h"

namespace residua {
namespace {

using Instant = std::chrono::system_clock::time_point;

constexpr int kTasksPerPass = 50;
constexpr double kWarmUpSeconds = 8;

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

// It is always waiting for one thing: the end of its task, or the answer to its call.
class SimulatedWorker {
 public:
  SimulatedWorker(int number, Connection connection, double task_seconds, Instant start,
                  grpc::CompletionQueue& queue, ChoreRunner& runner)
      : connection_(std::move(connection)),
        stub_(connection_.channel()),
        task_seconds_(task_seconds),
        queue_(queue),
        runner_(runner),
        due_(start) {
    *request_.mutable_version() = ThisVersion();
    request_.set_worker_id(std::to_string(number));
    request_.set_name(request_.worker_id());
  }

  Instant due() const { return due_; }

  void Call() {
    request_.set_sequence(request_.sequence() + 1);
    request_.clear_outcomes();
    request_.clear_held();
    if (!held_.empty()) {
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
      const bool done = chore.second.wait_for(Seconds(0)) == std::future_status::ready;
      done ? static_cast<void>(*request_.add_outcomes() = chore.second.get())
           : static_cast<void>(*request_.add_held() = chore.first);
      return done;
    });
    request_.set_unsent(chores_.size());
    request_.set_wanted(64);
    context_ = connection_.NewContext(std::chrono::seconds(10));
    sent_ = Instant::clock::now();
    stub_.AsyncSync(context_.get(), request_, &queue_)->Finish(&response_, &status_, this);
  }

  void TakeAnswer(Tally& tally) {
    const Instant now = Instant::clock::now();
    context_.reset();
    const bool stored = status_.ok() && response_.outcomes_deferred().empty();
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
    // Like a real worker, it has been tracing its next task during the call.
    due_ = std::max(now, After(due_, task_seconds_));
  }

 private:
  Connection connection_;
  v1::TaskService::Stub stub_;
  double task_seconds_;
  grpc::CompletionQueue& queue_;
  ChoreRunner& runner_;
  Instant due_;
  Instant sent_;
  std::deque<v1::Assignment> held_;
  std::list<std::pair<v1::TaskId, std::future<v1::TaskOutcome>>> chores_;
  int traced_ = 0;    // Among the outcomes of its call.
  std::string film_;  // Made once, since the simulation shares the machine with the server.
  std::string film_sha256_;
  v1::SyncRequest request_;
  v1::SyncResponse response_;
  grpc::Status status_;
  std::unique_ptr<grpc::ClientContext> context_;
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

  grpc::CompletionQueue queue;
  ChoreRunner runner(address);
  std::list<SimulatedWorker> workers;
  // One at a time, since here both ends of thousands of handshakes would share the cores.
  std::vector<Connection> connections;
  for (int i = 0; i < count; ++i) {
    connections.emplace_back(Connection::Open({.server = address}).value())
        .Handshake()
        .IgnoreError();
  }
  const Instant start = Instant::clock::now();
  for (int i = 0; i < count; ++i) {
    const double joins = task_seconds * (i % 7 + static_cast<double>(i) / count);
    workers.emplace_back(i, connections[i], task_seconds,
                         After(start, std::fmod(joins, kWarmUpSeconds / 2)), queue, runner);
  }
  std::multimap<Instant, SimulatedWorker*> tracing;
  for (SimulatedWorker& worker : workers) tracing.emplace(worker.due(), &worker);
  const auto run_until = [&](Instant end) {
    Tally tally;
    for (Instant now; (now = Instant::clock::now()) < end;) {
      while (!tracing.empty() && tracing.begin()->first <= now) {
        tracing.extract(tracing.begin()).mapped()->Call();
      }
      void* tag = nullptr;
      bool ok = false;
      const Instant next = tracing.empty() ? end : tracing.begin()->first;
      if (queue.AsyncNext(&tag, &ok, next) != grpc::CompletionQueue::GOT_EVENT) continue;
      auto* const worker = static_cast<SimulatedWorker*>(tag);
      worker->TakeAnswer(tally);
      tracing.emplace(worker->due(), worker);
    }
    return tally;
  };
  run_until(After(start, kWarmUpSeconds));
  const v1::JobProgress before = progress();
  const double cpu_before = CpuSecondsOf(server);
  Tally tally = run_until(After(Instant::clock::now(), seconds));
  const double cpu = CpuSecondsOf(server) - cpu_before;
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
  std::printf("for a task: %.3f ms of the server's CPU, %lu bytes\n", 1e3 * cpu / tally.tasks,
              tally.bytes / tally.tasks);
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
