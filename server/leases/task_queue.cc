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
  List(id, entries_[id]);
  waiting_ += count;
  waiting_rays_ += count * entries_[id].pass.rays_per_task();
  unfinished_ += count;
  for (const uint32_t index : done) {
    if (Unfinished({id, index}) != nullptr) Finish({id, index});
  }
}

void TaskQueue::SetTurn(uint32_t pass, Turn turn) {
  const auto entry = entries_.find(pass);
  if (entry == entries_.end()) return;
  Unlist(entry->second);
  entry->second.place.first = turn;
  List(pass, entry->second);
}

void TaskQueue::List(uint32_t pass, const Entry& entry) {
  with_waiting_[entry.place] = pass;
  longest_first_[{-entry.pass.rays_per_task(), entry.place}] = pass;
}

void TaskQueue::Unlist(const Entry& entry) {
  with_waiting_.erase(entry.place);
  longest_first_.erase({-entry.pass.rays_per_task(), entry.place});
}

std::optional<TaskIndex> TaskQueue::FirstWaiting(auto& passes) {
  for (; !passes.empty(); passes.erase(passes.begin())) {
    const uint32_t id = passes.begin()->second;
    Entry& entry = entries_.at(id);
    for (uint32_t& index = entry.first_waiting; index < entry.tasks.size(); ++index) {
      if (entry.tasks[index] == State::kWaiting) return TaskIndex{id, index};
    }
  }
  return std::nullopt;
}

// Graham's rule of the longest task first, held back until the end so that frames come in order.
std::optional<TaskIndex> TaskQueue::Take(uint32_t workers, double rays_ahead) {
  // Tasks that differ by less keep their order.
  constexpr double kMuchLonger = 2;
  // In its own lengths: it may wait behind another task, and merges follow it.
  constexpr double kHeadStart = 3;
  std::optional<TaskIndex> task = FirstWaiting(with_waiting_);
  if (!task) return std::nullopt;
  const TaskIndex longest = FirstWaiting(longest_first_).value_or(*task);
  const Entry& first = entries_.at(task->pass);
  const Entry& other = entries_.at(longest.pass);
  const double rays = other.pass.rays_per_task();
  if (other.place.first == first.place.first && !first.pass.ticket &&
      rays > kMuchLonger * std::max(first.pass.rays_per_task(), rays_ahead) &&
      kHeadStart * rays * (workers - 1.0) > waiting_rays_) {
    task = longest;
  }
  Claim(*task);
  return task;
}

bool TaskQueue::Claim(TaskIndex task) {
  if (!Waits(task)) return false;
  Entry& entry = entries_.at(task.pass);
  entry.tasks[task.index] = State::kOut;
  waiting_rays_ -= entry.pass.rays_per_task();
  --waiting_;
  return true;
}

void TaskQueue::PutBack(TaskIndex task) {
  Entry& entry = entries_.at(task.pass);
  entry.tasks[task.index] = State::kWaiting;
  entry.first_waiting = std::min(entry.first_waiting, task.index);
  List(task.pass, entry);
  waiting_rays_ += entry.pass.rays_per_task();
  ++waiting_;
}

void TaskQueue::Finish(TaskIndex task) {
  Claim(task);
  Entry& entry = entries_.at(task.pass);
  entry.tasks[task.index] = State::kDone;
  --unfinished_;
  if (--entry.unfinished > 0) return;
  Unlist(entry);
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
