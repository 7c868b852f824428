// Threads that run slow work off the RPC threads.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <stop_token>
#include <thread>
#include <utility>
#include <vector>

namespace residua {

class WorkPool {
 public:
  explicit WorkPool(int threads) {
    for (int i = 0; i < threads; ++i) {
      threads_.emplace_back([this](const std::stop_token& stop) { Serve(stop); });
    }
  }

  // Higher priorities first, and otherwise in order.
  void Post(int64_t priority, std::function<void()> work) {
    const std::lock_guard lock(mutex_);
    queue_.emplace(priority, std::move(work));
    posted_.notify_one();
  }

  // Waits for the work that is running. What is queued, now or later, is never run.
  void Stop() {
    for (std::jthread& thread : threads_) thread.request_stop();
    threads_.clear();
  }

 private:
  void Serve(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (posted_.wait(lock, stop, [&] { return !queue_.empty(); }) && !stop.stop_requested()) {
      auto next = queue_.extract(queue_.begin());
      lock.unlock();
      std::exchange(next.mapped(), nullptr)();
      lock.lock();
    }
  }

  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::multimap<int64_t, std::function<void()>, std::greater<>> queue_;
  std::vector<std::jthread> threads_;
};

}  // namespace residua
