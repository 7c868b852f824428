#include "server/leases/task_queue.h"

#include <algorithm>

namespace residua {

double QueuedPass::rays_per_task() const {
  return std::max(1.0,
                  static_cast<double>(pass->estimated_rays()) / std::max(1U, pass->task_count()));
}

void TaskQueue::Add(QueuedPass pass, std::span<const uint32_t> done) {
  const uint32_t count = pass.pass->task_count();
  places_[pass.pass->id()] = entries_.size();
  with_waiting_.insert(entries_.size());
  first_waiting_.push_back(0);
  entries_.push_back({pass, std::vector(count, State::kWaiting), count});
  waiting_ += count;
  unfinished_ += count;
  unfinished_rays_ += count * pass.rays_per_task();
  for (const uint32_t index : done) {
    if (Unfinished({pass.pass->id(), index}) != nullptr) Finish({pass.pass->id(), index});
  }
}

void TaskQueue::Block(uint32_t pass) {
  const uint32_t place = places_.at(pass);
  entries_[place].blocked = true;
  waiting_ -= entries_[place].unfinished;
  with_waiting_.erase(place);
}

void TaskQueue::Unblock(uint32_t pass) {
  const uint32_t place = places_.at(pass);
  entries_[place].blocked = false;
  waiting_ += entries_[place].unfinished;
  with_waiting_.insert(place);
}

std::optional<TaskIndex> TaskQueue::Take() {
  for (; !with_waiting_.empty(); with_waiting_.erase(with_waiting_.begin())) {
    const uint32_t place = *with_waiting_.begin();
    const Entry& entry = entries_[place];
    for (uint32_t& index = first_waiting_[place]; index < entry.tasks.size(); ++index) {
      if (const TaskIndex task{entry.pass.pass->id(), index}; Claim(task)) return task;
    }
  }
  return std::nullopt;
}

bool TaskQueue::Claim(TaskIndex task) {
  if (Unfinished(task) == nullptr) return false;
  State& state = entries_[places_.at(task.pass)].tasks[task.index];
  if (state != State::kWaiting) return false;
  state = State::kOut;
  --waiting_;
  return true;
}

void TaskQueue::PutBack(TaskIndex task) {
  const uint32_t place = places_.at(task.pass);
  entries_[place].tasks[task.index] = State::kWaiting;
  first_waiting_[place] = std::min(first_waiting_[place], task.index);
  with_waiting_.insert(place);
  ++waiting_;
}

bool TaskQueue::Finish(TaskIndex task) {
  Claim(task);
  Entry& entry = entries_[places_.at(task.pass)];
  entry.tasks[task.index] = State::kDone;
  --unfinished_;
  unfinished_rays_ -= entry.pass.rays_per_task();
  if (--entry.unfinished > 0) return false;
  entry.tasks = std::vector<State>();
  return true;
}

const QueuedPass* TaskQueue::Unfinished(TaskIndex task) const {
  const auto place = places_.find(task.pass);
  if (place == places_.end()) return nullptr;
  const Entry& entry = entries_[place->second];
  const bool open = task.index < entry.tasks.size() && entry.tasks[task.index] != State::kDone;
  return open && !entry.blocked ? &entry.pass : nullptr;
}

}  // namespace residua
