// A job's plans as one graph: what is left to make, what can be made now, and what can be freed.
// It does not know what a node means.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "residua/v1/tasks.pb.h"
#include "server/leases/task_queue.h"
#include "server/store/stored_work.h"

namespace residua {

// They never change, so they can be read without a lock.
using Rounds = std::vector<std::shared_ptr<const v1::Plan>>;

// Fails unless `next` can be run after `earlier`.
absl::Status CheckRound(const Rounds& earlier, const v1::Plan& next);

// Bookkeeping in the store, which touches no pixel.
struct GraphStep {
  enum class Kind : uint8_t { kPromote, kKeep, kFree };

  Kind kind = Kind::kPromote;
  QueuedPass pass;  // kPromote: a pass of one task, whose film is the node's.
  const v1::Keepsake* keepsake = nullptr;  // kKeep
  std::vector<uint32_t> nodes;             // kFree
};

// A pass whose inputs are done.
struct OpenPass {
  QueuedPass pass;
  std::vector<uint32_t> done;
  Turn turn = Turn::kAwaited;
};

// Merging is counted in the values of the films that it makes.
struct WorkLeft {
  uint64_t tasks = 0;
  double rays = 0;
  double values = 0;
  double serial_values = 0;  // In the longest chain of merges, which no more workers can hasten.
};

// It is made from the store after a restart or a retry, and grows with each round. Whatever is
// needed and not stored is made, so a film that was lost is made again from its inputs.
class JobGraph {
 public:
  // The rounds must have passed CheckRound. With `dry_run`, only what planning reads is run.
  static absl::StatusOr<std::shared_ptr<JobGraph>> Create(Rounds rounds, const StoredWork& stored,
                                                          bool dry_run);
  // Its given nodes must be stored.
  void AddRound(std::shared_ptr<const v1::Plan> round);

  // Each gives what has become possible since its last call. The passes point into this graph.
  std::vector<OpenPass> TakePasses() { return std::exchange(passes_, {}); }
  std::vector<v1::CombineChore> TakeCombines();
  std::vector<GraphStep> TakeSteps();
  // True once for each round to come, when all that its planning may read is done.
  bool TakePlanning();

  // The result of one of the pass's tasks is stored.
  void TaskTraced(uint32_t pass);
  void Combined(const v1::CombineChore& chore);
  void StepDone(const GraphStep& step);

  bool planned() const { return !rounds_.empty() && rounds_.back()->last(); }
  // Whether every frame is made and measured, and every step done.
  bool done() const;
  WorkLeft left() const;
  double ValuesOf(const v1::CombineChore& chore) const;

  const Rounds& rounds() const { return rounds_; }
  uint32_t RoundOf(uint32_t pass) const { return nodes_.at(pass).pass.round; }
  Turn TurnOf(uint32_t pass) const {
    return nodes_.at(pass).awaited ? Turn::kAwaited : Turn::kSpare;
  }
  std::span<const v1::FramePlan* const> FramesOf(uint32_t node) const {
    return nodes_.at(node).frames;
  }
  // In the order in which they became ready.
  const std::vector<const v1::FramePlan*>& ready_frames() const { return ready_frames_; }

 private:
  enum class State : uint8_t {
    kUnmade,
    kTraced,  // A pass whose tasks are stored, and not yet added up.
    kTaken,   // A chore or a step is making it.
    kStored,
    kFreed,
  };
  struct Node {
    QueuedPass pass;
    const v1::Merge* merge = nullptr;
    State state = State::kUnmade;
    bool awaited = true;  // By the next round's planning, or by the job's end.
    bool unmeasured = false;
    double values = 0;
    std::vector<uint32_t> traced;  // Before the graph was made.
    uint32_t untraced = 0;
    std::span<const uint32_t> inputs;  // None for a pass that is traced already.
    uint32_t missing_inputs = 0;
    uint32_t readers = 0;             // Nodes and keepsakes that have yet to read it.
    std::vector<uint32_t> consumers;  // Nodes that wait for it.
    std::vector<const v1::FramePlan*> frames;
    std::vector<const v1::Keepsake*> keepsakes;
    std::optional<std::multiset<double>::iterator> chain;  // Its entry in `chains_`.

    bool made() const { return state >= State::kStored; }
    double MakingValues() const;
    double MeasuringValues() const { return values / 3; }
  };
  class Batch;

  // In job_graph.cc.
  absl::Status Extend(size_t first_round, const StoredWork& stored);
  void AddNodes(uint32_t round, const StoredWork& stored, std::vector<uint32_t>& added);
  void Link(std::span<const uint32_t> added);
  void AddFrames();
  void ChooseAwaited();
  void MeasureChains();
  void Open(uint32_t id);
  void Made(uint32_t id, State state);
  void Offer(uint32_t id);
  void DoneReading(uint32_t id);
  void FreeIfUnneeded(uint32_t id);
  void Queue(GraphStep step);

  // In combines.cc.
  bool RidesAlong(const Node& node) const;

  Rounds rounds_;
  std::map<uint32_t, Node> nodes_;
  std::vector<OpenPass> passes_;
  std::set<uint32_t> candidates_;  // Nodes that a chore may be able to make or measure now.
  std::vector<GraphStep> steps_;
  std::vector<uint32_t> unneeded_;
  std::vector<uint32_t> withheld_;  // In a dry run: passes that no planning has needed yet.
  std::vector<const v1::FramePlan*> ready_frames_;
  // For each merge that is not made: its values, and those of the longest chain that follows it.
  std::multiset<double> chains_;
  WorkLeft left_;
  uint64_t awaited_ = 0;
  uint64_t unmeasured_ = 0;
  uint64_t open_steps_ = 0;
  bool dry_run_ = false;
  bool freeing_ = false;
  bool planning_ = false;
};

}  // namespace residua
