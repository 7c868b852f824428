// Threads that run slow work off the RPC threads.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <stop_token>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

namespace residua {

class WorkPool {
 public:
  // While all are busy it starts more, up to `most`.
  explicit WorkPool(int threads, size_t most = 0) : most_(most) {
    for (int i = 0; i < threads; ++i) AddThread();
  }

  // Higher priorities first, and otherwise in order.
  void Post(int64_t priority, std::function<void()> work) {
    const std::lock_guard lock(mutex_);
    queue_.emplace(priority, std::move(work));
    posted_.notify_one();
    if (queue_.size() + busy_ <= threads_.size() || threads_.size() >= most_) return;
    try {
      AddThread();
    } catch (const std::system_error&) {
      most_ = threads_.size();  // The system has no more to give, so the work waits its turn.
    }
  }

  // Waits for the work that is running. What is queued, now or later, is never run.
  void Stop() {
    std::unique_lock lock(mutex_);
    most_ = 0;
    std::vector<std::jthread> threads = std::move(threads_);
    lock.unlock();
    for (std::jthread& thread : threads) thread.request_stop();
  }

 private:
  void AddThread() {
    threads_.emplace_back([this](const std::stop_token& stop) { Serve(stop); });
  }

  void Serve(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (posted_.wait(lock, stop, [&] { return !queue_.empty(); }) && !stop.stop_requested()) {
      auto next = queue_.extract(queue_.begin());
      ++busy_;
      lock.unlock();
      std::exchange(next.mapped(), nullptr)();
      lock.lock();
      --busy_;
    }
  }

  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::multimap<int64_t, std::function<void()>, std::greater<>> queue_;
  size_t most_;
  size_t busy_ = 0;
  std::vector<std::jthread> threads_;
};

}  // namespace residua
