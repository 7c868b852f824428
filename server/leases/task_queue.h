// Which of a job's tasks wait, which are out with workers, and which are done.
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <unordered_map>
#include <vector>

#include "residua/v1/plan.pb.h"

namespace residua {

struct TaskIndex {
  uint32_t pass = 0;
  uint32_t index = 0;

  auto operator<=>(const TaskIndex&) const = default;
};

struct QueuedPass {
  const v1::Pass* pass = nullptr;
  uint32_t round = 0;

  // At least one ray, so that a plan without estimates still makes progress.
  double rays_per_task() const;
};

class TaskQueue {
 public:
  // Its tasks wait after those of the passes before it, but for those in `done`. The pass must
  // outlive the queue.
  void Add(QueuedPass pass, std::span<const uint32_t> done);

  // A pass that has just been added may be held back until its inputs are done. Meanwhile its
  // tasks are unfinished, but cannot be taken, claimed or found.
  void Block(uint32_t pass);
  void Unblock(uint32_t pass);

  // The first task that waits, which is then out.
  std::optional<TaskIndex> Take();
  // Takes this one, if it waits.
  bool Claim(TaskIndex task);
  // A task that was out waits again, in its old place.
  void PutBack(TaskIndex task);
  // `task` must be unfinished. Returns whether it was the last of its pass.
  bool Finish(TaskIndex task);

  // Null if there is no such task, or it is done.
  const QueuedPass* Unfinished(TaskIndex task) const;

  uint64_t waiting() const { return waiting_; }
  uint64_t unfinished() const { return unfinished_; }
  double unfinished_rays() const { return unfinished_ > 0 ? unfinished_rays_ : 0; }

 private:
  enum class State : uint8_t { kWaiting, kOut, kDone };
  struct Entry {
    QueuedPass pass;
    std::vector<State> tasks;
    uint32_t unfinished = 0;
    bool blocked = false;
  };

  std::vector<Entry> entries_;
  std::unordered_map<uint32_t, uint32_t> places_;  // From a pass's id to its entry.
  std::set<uint32_t> with_waiting_;                // The entries in which a task may wait.
  std::vector<uint32_t> first_waiting_;            // For each entry: no task before this waits.
  uint64_t waiting_ = 0;
  uint64_t unfinished_ = 0;
  double unfinished_rays_ = 0;
};

}  // namespace residua
