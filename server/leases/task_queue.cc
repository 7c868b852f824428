#include "server/leases/task_queue.h"

#include <algorithm>

namespace residua {

double QueuedPass::rays_per_task() const {
  return std::max(1.0,
                  static_cast<double>(pass->estimated_rays()) / std::max(1U, pass->task_count()));
}

QueuedPass QueueChore(uint32_t id, uint32_t round, ChoreTicket ticket) {
  ticket.pass.set_id(id);
  ticket.pass.set_task_count(1);
  auto owned = std::make_shared<const ChoreTicket>(std::move(ticket));
  return {&owned->pass, round, owned};
}

void TaskQueue::Add(QueuedPass pass, std::span<const uint32_t> done, Turn turn) {
  const uint32_t id = pass.pass->id();
  const uint32_t count = pass.pass->task_count();
  if (count == 0) return;
  const Place place(turn, added_++);
  entries_[id] = {std::move(pass), place, std::vector(count, State::kWaiting), count};
  with_waiting_[place] = id;
  waiting_ += count;
  unfinished_ += count;
  for (const uint32_t index : done) {
    if (Unfinished({id, index}) != nullptr) Finish({id, index});
  }
}

void TaskQueue::SetTurn(uint32_t pass, Turn turn) {
  const auto entry = entries_.find(pass);
  if (entry == entries_.end()) return;
  with_waiting_.erase(entry->second.place);
  entry->second.place.first = turn;
  with_waiting_[entry->second.place] = pass;
}

std::optional<TaskIndex> TaskQueue::Take() {
  for (; !with_waiting_.empty(); with_waiting_.erase(with_waiting_.begin())) {
    const uint32_t id = with_waiting_.begin()->second;
    Entry& entry = entries_.at(id);
    for (uint32_t& index = entry.first_waiting; index < entry.tasks.size(); ++index) {
      if (const TaskIndex task{id, index}; Claim(task)) return task;
    }
  }
  return std::nullopt;
}

bool TaskQueue::Claim(TaskIndex task) {
  if (!Waits(task)) return false;
  entries_.at(task.pass).tasks[task.index] = State::kOut;
  --waiting_;
  return true;
}

void TaskQueue::PutBack(TaskIndex task) {
  Entry& entry = entries_.at(task.pass);
  entry.tasks[task.index] = State::kWaiting;
  entry.first_waiting = std::min(entry.first_waiting, task.index);
  with_waiting_[entry.place] = task.pass;
  ++waiting_;
}

void TaskQueue::Finish(TaskIndex task) {
  Claim(task);
  Entry& entry = entries_.at(task.pass);
  entry.tasks[task.index] = State::kDone;
  --unfinished_;
  if (--entry.unfinished > 0) return;
  with_waiting_.erase(entry.place);
  entries_.erase(task.pass);
}

const QueuedPass* TaskQueue::Unfinished(TaskIndex task) const {
  const auto found = entries_.find(task.pass);
  if (found == entries_.end()) return nullptr;
  const Entry& entry = found->second;
  const bool open = task.index < entry.tasks.size() && entry.tasks[task.index] != State::kDone;
  return open ? &entry.pass : nullptr;
}

bool TaskQueue::Waits(TaskIndex task) const {
  const auto found = entries_.find(task.pass);
  return found != entries_.end() && task.index < found->second.tasks.size() &&
         found->second.tasks[task.index] == State::kWaiting;
}

}  // namespace residua
