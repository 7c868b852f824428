// The part of the JobGraph that gathers sums and merges into chores.
//
// A chore starts from a node that can be made now, and follows its readers for as long as they can
// be made too. So a chain of merges costs one trip to a worker for several links, films that only
// the chore reads are never encoded or stored, and chains that share nothing run side by side. A
// node's bytes do not depend on which chore made it.
#include <algorithm>

#include "server/jobs/job_graph.h"

namespace residua {
namespace {

// Bounds a worker's memory: the values of the films that a chore reads and makes. That is 21 films
// at 1920x1080, which are about 200 MB when encoded.
constexpr double kMostBatchValues = 1 << 27;
constexpr size_t kMostBatchNodes = 96;
// A longer sum is a chore of its own, so that it does not hold up a chain.
constexpr uint32_t kMostTasksRidingAlong = 16;

}  // namespace

// Whether a traced pass waits to be added up by the chore of the merge that reads it.
bool JobGraph::RidesAlong(const Node& node) const {
  return node.state == State::kTraced && planned() && node.frames.empty() && node.readers == 1 &&
         node.consumers.size() == 1 && nodes_.at(node.consumers[0]).merge != nullptr &&
         node.pass.pass->task_count() <= kMostTasksRidingAlong;
}

class JobGraph::Batch {
 public:
  explicit Batch(JobGraph& graph) : graph_(graph) {}

  // Takes `seed` if it can, and then the merges that follow from it.
  void Grow(uint32_t seed) {
    Node& node = graph_.nodes_.at(seed);
    if (node.state == State::kTraced && !graph_.RidesAlong(node)) Take(seed);
    if (node.state == State::kStored && node.unmeasured) Measure(seed);
    next_.insert(seed);
    while (!next_.empty()) {
      const uint32_t id = next_.extract(next_.begin()).value();
      if (!CanMerge(id)) continue;
      for (const uint32_t input : graph_.nodes_.at(id).inputs) {
        graph_.nodes_.at(input).state == State::kTraced ? Take(input) : Count(input);
      }
      Take(id);
    }
  }

  std::optional<v1::CombineChore> Finish() && {
    if (counted_.empty()) return std::nullopt;
    for (const uint32_t id : taken_) {
      const Node& node = graph_.nodes_.at(id);
      const auto inside = std::ranges::count_if(
          node.consumers, [&](uint32_t consumer) { return taken_.contains(consumer); });
      // A later round may read anything.
      if (!graph_.planned() || !node.frames.empty() || node.readers > inside)
        chore_.add_outputs(id);
    }
    return std::move(chore_);
  }

 private:
  bool CanMerge(uint32_t id) const {
    const Node& node = graph_.nodes_.at(id);
    if (node.merge == nullptr || node.state != State::kUnmade) return false;
    // One trip takes all of a film's views, since each trip reads the whole film.
    if (node.merge->views() > 0 && counted_.contains(node.inputs[0])) return true;
    double values = values_ + node.values;
    for (const uint32_t input_id : node.inputs) {
      const Node& input = graph_.nodes_.at(input_id);
      if (counted_.contains(input_id)) continue;
      if (input.state != State::kStored && !graph_.RidesAlong(input)) return false;
      values += input.values;
    }
    return counted_.empty() || (values <= kMostBatchValues && taken_.size() < kMostBatchNodes);
  }

  void Count(uint32_t id) {
    if (counted_.insert(id).second) values_ += graph_.nodes_.at(id).values;
  }

  void Measure(uint32_t id) {
    Count(id);
    graph_.nodes_.at(id).unmeasured = false;
    chore_.add_measured(id);
  }

  void Take(uint32_t id) {
    Node& node = graph_.nodes_.at(id);
    node.state = State::kTaken;
    Count(id);
    taken_.insert(id);
    next_.insert(node.consumers.begin(), node.consumers.end());
    if (node.unmeasured) Measure(id);
    if (node.merge != nullptr) {
      *chore_.add_merges() = *node.merge;
      return;
    }
    v1::Pass& sum = *chore_.add_sums();
    sum.set_id(id);
    sum.set_task_count(node.pass.pass->task_count());
    sum.set_width(node.pass.pass->width());
    sum.set_height(node.pass.pass->height());
    sum.set_channels(node.pass.pass->channels());
  }

  JobGraph& graph_;
  v1::CombineChore chore_;
  std::set<uint32_t> taken_;
  std::set<uint32_t> counted_;  // Those, and the stored nodes that it reads.
  std::set<uint32_t> next_;
  double values_ = 0;
};

std::vector<v1::CombineChore> JobGraph::TakeCombines() {
  std::vector<v1::CombineChore> chores;
  for (const uint32_t seed : std::exchange(candidates_, {})) {
    Batch batch(*this);
    batch.Grow(seed);
    if (auto chore = std::move(batch).Finish()) chores.push_back(*std::move(chore));
  }
  return chores;
}

double JobGraph::ValuesOf(const v1::CombineChore& chore) const {
  double values = 0;
  for (const v1::Pass& sum : chore.sums()) values += nodes_.at(sum.id()).MakingValues();
  for (const v1::Merge& merge : chore.merges()) values += nodes_.at(merge.id()).MakingValues();
  for (const uint32_t id : chore.measured()) values += nodes_.at(id).MeasuringValues();
  return values;
}

}  // namespace residua
