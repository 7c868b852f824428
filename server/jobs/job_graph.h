// A job's plans as one graph: what is left to make, what can be made now, and what can be freed.
// It does not know what a node means.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "residua/v1/plan.pb.h"
#include "server/leases/task_queue.h"
#include "server/store/stored_work.h"

namespace residua {

// Work on the graph that the coordinator does itself.
struct GraphStep {
  enum class Kind : uint8_t { kSum, kMerge, kKeep, kFree };

  Kind kind = Kind::kSum;
  QueuedPass pass;                         // kSum
  const v1::Merge* merge = nullptr;        // kMerge
  const v1::Keepsake* keepsake = nullptr;  // kKeep
  std::vector<uint32_t> nodes;             // kFree
};

// Fails unless `next` can be run after `earlier`.
absl::Status CheckRound(std::span<const v1::Plan> earlier, const v1::Plan& next);

// It is made anew from the store for each round, and after a restart or a retry. Whatever is needed
// and not stored is made, so a film that was lost is made again from its inputs.
class JobGraph {
 public:
  // The rounds must have passed CheckRound. With `dry_run`, the last one is not run.
  static absl::StatusOr<std::shared_ptr<JobGraph>> Create(std::vector<v1::Plan> rounds,
                                                          const StoredWork& stored, bool dry_run);

  // The tasks that are left. For one call; they point into this graph.
  TaskQueue TakeTasks() { return std::move(tasks_); }

  // The passes whose inputs have become done since the last call. Their tasks can be unblocked.
  std::vector<uint32_t> TakeUnblocked() { return std::exchange(unblocked_, {}); }

  // All of the pass's tasks are stored.
  void PassTraced(uint32_t pass);

  // The steps that have become possible since the last call.
  std::vector<GraphStep> TakeSteps();
  void StepDone(const GraphStep& step);

  // Whether every node is made and every step done.
  bool done() const { return unmade_ == 0 && open_steps_ == 0 && unneeded_.empty(); }
  bool planned() const { return !rounds_.empty() && rounds_.back().last(); }

  // Never changes, so it can be read without a lock.
  const std::vector<v1::Plan>& rounds() const { return rounds_; }
  // In the order in which they became ready.
  const std::vector<int>& ready_frames() const { return ready_frames_; }

 private:
  struct Node {
    QueuedPass pass;
    const v1::Merge* merge = nullptr;
    bool stored = false;
    bool wanted = false;
    std::span<const uint32_t> inputs;  // None for a pass that is traced already.
    uint32_t missing_inputs = 0;
    uint32_t readers = 0;             // Nodes and keepsakes that have yet to read it.
    std::vector<uint32_t> consumers;  // Nodes that wait for it.
    std::vector<int> frames;
    std::vector<const v1::Keepsake*> keepsakes;
  };

  void AddNodes(const StoredWork& stored);
  void LinkWanted();
  absl::Status StartWork(const StoredWork& stored);

  void Stored(uint32_t id);
  void DoneReading(uint32_t id);
  void FreeIfUnneeded(uint32_t id);
  void Queue(GraphStep step);

  std::vector<v1::Plan> rounds_;
  std::unordered_map<uint32_t, Node> nodes_;
  TaskQueue tasks_;
  std::vector<GraphStep> steps_;
  std::vector<uint32_t> unblocked_;
  std::vector<uint32_t> unneeded_;
  std::vector<int> ready_frames_;
  uint64_t unmade_ = 0;
  uint64_t open_steps_ = 0;
  bool freeing_ = false;
};

}  // namespace residua
