#include "worker/arena.h"

#include <pthread.h>
#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/task_arena.h>
#include <tbb/task_scheduler_observer.h>

#include <algorithm>
#include <ctime>
#include <map>
#include <mutex>

namespace residua {
namespace {

double ReadClock(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

clockid_t ThisThreadsClock() {
  clockid_t clock{};
  pthread_getcpuclockid(pthread_self(), &clock);
  return clock;
}

}  // namespace

// Adds up the CPU time that threads spend inside an arena.
class CpuMeter : public tbb::task_scheduler_observer {
 public:
  explicit CpuMeter(tbb::task_arena& arena) : task_scheduler_observer(arena) { observe(true); }
  ~CpuMeter() override { observe(false); }

  double Total() {
    const std::lock_guard lock(mutex_);
    double total = of_past_visits_;
    for (const auto& [clock, at_entry] : inside_) total += ReadClock(clock) - at_entry;
    return total;
  }

 private:
  void on_scheduler_entry(bool) override {
    const std::lock_guard lock(mutex_);
    inside_.try_emplace(ThisThreadsClock(), ReadClock(ThisThreadsClock()));
  }

  void on_scheduler_exit(bool) override {
    const std::lock_guard lock(mutex_);
    if (const auto visit = inside_.extract(ThisThreadsClock())) {
      of_past_visits_ += ReadClock(visit.key()) - visit.mapped();
    }
  }

  std::mutex mutex_;
  std::map<clockid_t, double> inside_;
  double of_past_visits_ = 0;
};

class Arena::Threads {
 public:
  explicit Threads(int count)
      : allowance(tbb::global_control::max_allowed_parallelism,
                  std::max(count, tbb::info::default_concurrency())),
        arena(count),
        meter(arena) {}

  tbb::global_control allowance;  // Without it, TBB makes no more threads than there are cores.
  tbb::task_arena arena;
  CpuMeter meter;
};

Arena::Arena(int threads)
    : threads_(
          std::make_unique<Threads>(threads > 0 ? threads : tbb::info::default_concurrency())) {}

Arena::~Arena() = default;

int Arena::threads() const { return threads_->arena.max_concurrency(); }

void Arena::Execute(const std::function<void()>& work) { threads_->arena.execute(work); }

double Arena::CpuSeconds() const { return threads_->meter.Total(); }

}  // namespace residua
