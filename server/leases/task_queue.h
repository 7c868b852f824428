// Which of a job's tasks wait, which are out with workers, and which are done.
#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "residua/v1/tasks.pb.h"

namespace residua {

inline constexpr uint32_t kFirstChoreId = 1U << 31;

struct TaskIndex {
  uint32_t pass = 0;
  uint32_t index = 0;

  auto operator<=>(const TaskIndex&) const = default;
};

// A chore stands in the queue as a pass of one task.
struct ChoreTicket {
  v1::Chore chore;
  v1::Pass pass;
  double cpu_seconds = 0;  // A guess, on the high side.
};

struct QueuedPass {
  const v1::Pass* pass = nullptr;
  uint32_t round = 0;
  std::shared_ptr<const ChoreTicket> ticket;  // It owns the pass of a chore.

  // At least one ray, so that a plan without estimates still makes progress.
  double rays_per_task() const;
};

// `id` must be at least kFirstChoreId.
QueuedPass QueueChore(uint32_t id, uint32_t round, ChoreTicket ticket);

// The turn of a pass among its job's. Within a turn, passes go in the order in which they came, but
// see Take.
enum class Turn : uint8_t {
  kFirst,    // Chores, which deliver frames and let films be freed.
  kAwaited,  // What the next round or a frame waits for.
  kSpare,    // What keeps the farm busy while a round is planned.
};

class TaskQueue {
 public:
  // All its tasks wait, but for those in `done`. The pass must outlive the queue.
  void Add(QueuedPass pass, std::span<const uint32_t> done = {}, Turn turn = Turn::kAwaited);
  // Does nothing if the pass is not there.
  void SetTurn(uint32_t pass, Turn turn);

  // The first task that waits, which is then out. But a much longer one goes before it if it would
  // otherwise end after this many workers have done all the rest, unless the taker has nearly
  // as many rays to trace first.
  std::optional<TaskIndex> Take(uint32_t workers, double rays_ahead);
  // Takes this one, if it waits.
  bool Claim(TaskIndex task);
  // A task that was out waits again, in its old place.
  void PutBack(TaskIndex task);
  // `task` must be unfinished.
  void Finish(TaskIndex task);

  // Null if there is no such task, or it is done.
  const QueuedPass* Unfinished(TaskIndex task) const;
  bool Waits(TaskIndex task) const;

  uint64_t waiting() const { return waiting_; }
  uint64_t unfinished() const { return unfinished_; }

 private:
  enum class State : uint8_t { kWaiting, kOut, kDone };
  using Place = std::pair<Turn, uint64_t>;
  struct Entry {
    QueuedPass pass;
    Place place;
    std::vector<State> tasks;
    uint32_t unfinished = 0;
    uint32_t first_waiting = 0;  // No task before this waits.
  };

  // Of the first pass in `passes` that has one. Those before it are struck off.
  std::optional<TaskIndex> FirstWaiting(auto& passes);
  void List(uint32_t pass, const Entry& entry);
  void Unlist(const Entry& entry);

  std::unordered_map<uint32_t, Entry> entries_;                 // The unfinished passes, by id.
  std::map<Place, uint32_t> with_waiting_;                      // Those in which a task may wait.
  std::map<std::pair<double, Place>, uint32_t> longest_first_;  // The same, by minus a task's rays.
  double waiting_rays_ = 0;
  uint64_t added_ = 0;
  uint64_t waiting_ = 0;
  uint64_t unfinished_ = 0;
};

}  // namespace residua
