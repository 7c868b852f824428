// The threads that a worker traces on.
#pragma once

#include <functional>
#include <memory>

namespace residua {

class Arena {
 public:
  // 0: all the cores that this process may use.
  explicit Arena(int threads);
  ~Arena();

  int threads() const;

  // The calling thread is one of them, and must be the same each time.
  void Execute(const std::function<void()>& work);

  // The CPU time of these threads so far. It leaves out whatever else the process does, which for
  // `residua render` is storing films and writing frames.
  double CpuSeconds() const;

 private:
  class Threads;
  std::unique_ptr<Threads> threads_;
};

}  // namespace residua
