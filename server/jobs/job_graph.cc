#include "server/jobs/job_graph.h"

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"

namespace residua {
namespace {

std::span<const uint32_t> InputsOf(const auto& node) {
  return {node.inputs().data(), static_cast<size_t>(node.inputs_size())};
}

}  // namespace

absl::Status CheckRound(const Rounds& earlier, const v1::Plan& next) {
  constexpr size_t kMaxRounds = 1000;
  std::unordered_set<uint32_t> ids;
  std::string fault;
  const auto define = [&](uint32_t id) {
    if (id == 0 || id >= kFirstChoreId || !ids.insert(id).second) {
      fault = absl::StrCat("its node id ", id, " is not new");
    }
  };
  const auto use = [&](uint32_t id) {
    if (!ids.contains(id)) fault = absl::StrCat("it uses node ", id, " before it defines it");
  };
  const auto read = [&](const auto& node) {
    for (const uint32_t id : node.inputs()) {
      use(id);
      if (id >= node.id()) fault = absl::StrCat("it uses node ", id, " before its turn");
    }
  };
  const auto walk = [&](const v1::Plan& plan) {
    for (const v1::Given& given : plan.given()) define(given.id());
    for (const v1::Pass& pass : plan.passes()) {
      define(pass.id());
      if (pass.width() == 0 || pass.height() == 0 || pass.channels() == 0) {
        fault = absl::StrCat("its pass ", pass.id(), " has no shape");
      }
    }
    for (const v1::Merge& merge : plan.merges()) {
      if (merge.inputs().empty()) fault = absl::StrCat("its merge ", merge.id(), " has no inputs");
      read(merge);
      define(merge.id());
    }
    std::ranges::for_each(plan.passes(), read);
    std::ranges::for_each(plan.unread(), use);
    for (const v1::Keepsake& keepsake : plan.keepsakes()) use(keepsake.node());
    for (const v1::FramePlan& frame : plan.frames()) use(frame.node());
  };
  for (const auto& round : earlier) walk(*round);
  walk(next);
  if (!next.last() && !next.frames().empty()) fault = "it has frames before its last round";
  if (earlier.size() >= kMaxRounds) fault = "its rounds do not end";
  return fault.empty() ? absl::OkStatus() : absl::InternalError("the plan is faulty: " + fault);
}

absl::StatusOr<std::shared_ptr<JobGraph>> JobGraph::Create(Rounds rounds, const StoredWork& stored,
                                                           bool dry_run) {
  auto graph = std::make_shared<JobGraph>();
  graph->rounds_ = std::move(rounds);
  graph->dry_run_ = dry_run;
  if (dry_run && graph->planned()) {
    graph->unneeded_.assign(stored.nodes.begin(), stored.nodes.end());
  } else if (!graph->rounds_.empty()) {
    RETURN_IF_ERROR(graph->Extend(0, stored));
  }
  return graph;
}

void JobGraph::AddRound(std::shared_ptr<const v1::Plan> round) {
  StoredWork stored;
  for (const v1::Given& given : round->given()) stored.nodes.insert(given.id());
  rounds_.push_back(std::move(round));
  planning_ = false;
  Extend(rounds_.size() - 1, stored).IgnoreError();  // Only a given node that is lost fails it.
}

absl::Status JobGraph::Extend(size_t first_round, const StoredWork& stored) {
  std::vector<uint32_t> added;
  for (size_t round = first_round; round < rounds_.size(); ++round) AddNodes(round, stored, added);
  for (const auto& round : std::span(rounds_).subspan(first_round)) {
    for (const v1::Keepsake& keepsake : round->keepsakes()) {
      // A node that was freed has been kept already.
      if (Node& node = nodes_.at(keepsake.node()); node.state != State::kFreed) {
        node.keepsakes.push_back(&keepsake);
        ++node.readers;
      }
    }
  }
  AddFrames();
  Link(added);
  ChooseAwaited();
  MeasureChains();

  std::ranges::copy(std::exchange(withheld_, {}), std::back_inserter(added));
  for (const uint32_t id : added) {
    const Node& node = nodes_.at(id);
    if (node.made()) continue;
    if (dry_run_ && !node.awaited && node.untraced > 0 && node.inputs.empty()) {
      withheld_.push_back(id);
      continue;
    }
    if (node.merge == nullptr && node.pass.pass == nullptr) {
      return absl::FailedPreconditionError(
          "a film that the job took from an earlier one is lost. Submit the shot again.");
    }
    left_.tasks += node.untraced;
    left_.rays += node.untraced > 0 ? node.untraced * node.pass.rays_per_task() : 0;
    left_.values += node.MakingValues();
    candidates_.insert(id);
    if (node.missing_inputs == 0) Open(id);
  }
  for (const auto& [id, node] : nodes_) {
    if (node.state == State::kStored) Offer(id);
  }
  return absl::OkStatus();
}

void JobGraph::AddNodes(uint32_t round, const StoredWork& stored, std::vector<uint32_t>& added) {
  const auto add = [&](uint32_t id) -> Node& {
    Node& node = nodes_[added.emplace_back(id)];
    if (stored.nodes.contains(id)) node.state = State::kStored;
    if (stored.freed.contains(id)) node.state = State::kFreed;
    return node;
  };
  double largest = 0;
  for (const v1::Pass& pass : rounds_[round]->passes()) {
    Node& node = add(pass.id());
    node.pass = {&pass, round};
    node.values = static_cast<double>(pass.width()) * pass.height() * pass.channels();
    largest = std::max(largest, node.values);
    if (const auto done = stored.tasks.find(pass.id()); done != stored.tasks.end()) {
      node.traced = done->second;
    }
    node.untraced = pass.task_count() - node.traced.size();
    if (node.untraced > 0) node.inputs = InputsOf(pass);
  }
  // Nothing states a given film's shape.
  for (const v1::Given& given : rounds_[round]->given()) add(given.id()).values = largest;
  for (const v1::Merge& merge : rounds_[round]->merges()) {
    Node& node = add(merge.id());
    node.merge = &merge;
    node.inputs = InputsOf(merge);
    for (const uint32_t input : node.inputs) {
      const double values = nodes_.at(input).values;
      node.values = merge.stacks() ? node.values + values : std::max(node.values, values);
    }
    node.values /= std::max(merge.views(), 1U);
  }
}

void JobGraph::AddFrames() {
  for (const v1::FramePlan& frame : rounds_.back()->frames()) {
    Node& node = nodes_.at(frame.node());
    node.frames.push_back(&frame);
    if (node.state == State::kFreed) node.state = State::kUnmade;
    // A frame with a parent's fingerprint is a residual, and not a picture.
    if (frame.parent_fingerprint().empty() && !std::exchange(node.unmeasured, true)) {
      ++unmeasured_;
      left_.values += node.MeasuringValues();
    }
  }
}

// Inputs have lower ids than their readers, so one sweep downwards finds all that is wanted.
void JobGraph::Link(std::span<const uint32_t> added) {
  for (const uint32_t id : std::set<uint32_t, std::greater<>>(added.begin(), added.end())) {
    Node& node = nodes_.at(id);
    if (node.made()) continue;
    for (const uint32_t input_id : node.inputs) {
      Node& input = nodes_.at(input_id);
      if (input.state == State::kFreed) input.state = State::kUnmade;
      ++input.readers;
      if (input.made()) continue;
      input.consumers.push_back(id);
      ++node.missing_inputs;
    }
  }
}

void JobGraph::ChooseAwaited() {
  for (auto& [id, node] : nodes_) node.awaited = true;
  if (!planned()) {
    for (const uint32_t id : rounds_.back()->unread()) nodes_.at(id).awaited = false;
  }
  awaited_ = 0;
  for (auto entry = nodes_.rbegin(); entry != nodes_.rend(); ++entry) {
    const Node& node = entry->second;
    if (!node.awaited || node.made()) continue;
    ++awaited_;
    for (const uint32_t input : node.inputs) nodes_.at(input).awaited = true;
  }
}

void JobGraph::MeasureChains() {
  chains_.clear();
  for (auto entry = nodes_.rbegin(); entry != nodes_.rend(); ++entry) {
    Node& node = entry->second;
    node.chain.reset();
    if (node.merge == nullptr || node.made()) continue;
    double longest = 0;
    for (const uint32_t consumer : node.consumers) {
      if (const auto& chain = nodes_.at(consumer).chain) longest = std::max(longest, **chain);
    }
    node.chain =
        chains_.insert(longest + node.values + (node.unmeasured ? node.MeasuringValues() : 0));
  }
}

// Most of a sum's rows are only copied.
double JobGraph::Node::MakingValues() const {
  return merge != nullptr ? values : pass.pass->task_count() != 1 ? values / 8 : 0;
}

// Its inputs are made, or its last task is traced.
void JobGraph::Open(uint32_t id) {
  Node& node = nodes_.at(id);
  if (node.merge != nullptr) return;
  if (node.untraced > 0) {
    passes_.push_back({node.pass, std::exchange(node.traced, {}),
                       node.inputs.empty() || !node.awaited ? TurnOf(id) : Turn::kFirst});
  } else if (node.pass.pass->task_count() == 1) {
    node.state = State::kTaken;
    Queue({.kind = GraphStep::Kind::kPromote, .pass = node.pass});
  } else {
    node.state = State::kTraced;
    candidates_.insert(id);
    candidates_.insert(node.consumers.begin(), node.consumers.end());
  }
}

void JobGraph::TaskTraced(uint32_t pass) {
  Node& node = nodes_.at(pass);
  --left_.tasks;
  left_.rays -= node.pass.rays_per_task();
  if (--node.untraced == 0) Open(pass);
}

std::vector<GraphStep> JobGraph::TakeSteps() {
  // One freeing at a time, so that it takes many nodes in a transaction.
  if (!unneeded_.empty() && !std::exchange(freeing_, true)) {
    Queue({.kind = GraphStep::Kind::kFree, .nodes = std::exchange(unneeded_, {})});
  }
  return std::exchange(steps_, {});
}

bool JobGraph::TakePlanning() {
  return !planned() && awaited_ == 0 && open_steps_ == 0 && !std::exchange(planning_, true);
}

void JobGraph::StepDone(const GraphStep& step) {
  --open_steps_;
  switch (step.kind) {
    case GraphStep::Kind::kPromote:
      return Made(step.pass.pass->id(), State::kStored);
    case GraphStep::Kind::kKeep:
      return DoneReading(step.keepsake->node());
    case GraphStep::Kind::kFree:
      freeing_ = false;
  }
}

void JobGraph::Combined(const v1::CombineChore& chore) {
  for (const uint32_t id : chore.measured()) {
    --unmeasured_;
    left_.values -= nodes_.at(id).MeasuringValues();
  }
  const auto made = [&](uint32_t id) {
    Made(id, std::ranges::count(chore.outputs(), id) > 0 ? State::kStored : State::kFreed);
  };
  for (const v1::Pass& sum : chore.sums()) made(sum.id());
  for (const v1::Merge& merge : chore.merges()) made(merge.id());
}

void JobGraph::Made(uint32_t id, State state) {
  Node& node = nodes_.at(id);
  node.state = state;
  awaited_ -= node.awaited ? 1 : 0;
  left_.values -= node.MakingValues();
  if (const auto chain = std::exchange(node.chain, std::nullopt)) chains_.erase(*chain);
  for (const uint32_t input : node.inputs) DoneReading(input);
  for (const uint32_t waiting : std::exchange(node.consumers, {})) {
    candidates_.insert(waiting);
    if (--nodes_.at(waiting).missing_inputs == 0) Open(waiting);
  }
  if (state == State::kStored) Offer(id);
}

// A stored node goes to the frames and the keepsakes that have named it since it was last offered.
void JobGraph::Offer(uint32_t id) {
  Node& node = nodes_.at(id);
  ready_frames_.insert(ready_frames_.end(), node.frames.begin(), node.frames.end());
  if (node.unmeasured) candidates_.insert(id);
  for (const v1::Keepsake* keepsake : std::exchange(node.keepsakes, {})) {
    Queue({.kind = GraphStep::Kind::kKeep, .keepsake = keepsake});
  }
  FreeIfUnneeded(id);
}

void JobGraph::DoneReading(uint32_t id) {
  --nodes_.at(id).readers;
  FreeIfUnneeded(id);
}

void JobGraph::FreeIfUnneeded(uint32_t id) {
  Node& node = nodes_.at(id);
  if (!planned() || node.state != State::kStored || node.readers > 0 || !node.frames.empty())
    return;
  node.state = State::kFreed;
  unneeded_.push_back(id);
}

void JobGraph::Queue(GraphStep step) {
  ++open_steps_;
  steps_.push_back(std::move(step));
}

bool JobGraph::done() const {
  return planned() && awaited_ == 0 && unmeasured_ == 0 && open_steps_ == 0 && unneeded_.empty();
}

WorkLeft JobGraph::left() const {
  return {left_.tasks, left_.tasks > 0 ? left_.rays : 0, std::max(left_.values, 0.0),
          chains_.empty() ? 0 : *chains_.rbegin()};
}

}  // namespace residua
