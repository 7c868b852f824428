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

absl::Status CheckRound(std::span<const v1::Plan> earlier, const v1::Plan& next) {
  constexpr size_t kMaxRounds = 1000;
  std::unordered_set<uint32_t> ids;
  std::string fault;
  const auto define = [&](uint32_t id) {
    if (id == 0 || !ids.insert(id).second) fault = absl::StrCat("its node id ", id, " is not new");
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
      read(merge);
      define(merge.id());
    }
    std::ranges::for_each(plan.passes(), read);
    for (const v1::Keepsake& keepsake : plan.keepsakes()) use(keepsake.node());
    for (const v1::FramePlan& frame : plan.frames()) use(frame.node());
  };
  std::ranges::for_each(earlier, walk);
  walk(next);
  if (!next.last() && !next.frames().empty()) fault = "it has frames before its last round";
  if (earlier.size() >= kMaxRounds) fault = "its rounds do not end";
  return fault.empty() ? absl::OkStatus() : absl::InternalError("the plan is faulty: " + fault);
}

absl::StatusOr<std::shared_ptr<JobGraph>> JobGraph::Create(std::vector<v1::Plan> rounds,
                                                           const StoredWork& stored, bool dry_run) {
  auto graph = std::make_shared<JobGraph>();
  graph->rounds_ = std::move(rounds);
  if (graph->rounds_.empty()) return graph;
  graph->AddNodes(stored);
  if (dry_run && graph->planned()) {
    for (const uint32_t id : stored.nodes) graph->unneeded_.push_back(id);
    return graph;
  }
  graph->LinkWanted();
  RETURN_IF_ERROR(graph->StartWork(stored));
  return graph;
}

void JobGraph::AddNodes(const StoredWork& stored) {
  const auto add = [&](uint32_t id) -> Node& {
    Node& node = nodes_[id];
    node.stored = stored.nodes.contains(id);
    node.wanted = !stored.freed.contains(id);
    return node;
  };
  for (uint32_t round = 0; round < rounds_.size(); ++round) {
    for (const v1::Given& given : rounds_[round].given()) add(given.id());
    for (const v1::Pass& pass : rounds_[round].passes()) {
      Node& node = add(pass.id());
      node.pass = {&pass, round};
      const auto done = stored.tasks.find(pass.id());
      const size_t traced = done != stored.tasks.end() ? done->second.size() : 0;
      if (traced < pass.task_count()) node.inputs = InputsOf(pass);
    }
    for (const v1::Merge& merge : rounds_[round].merges()) {
      Node& node = add(merge.id());
      node.merge = &merge;
      node.inputs = InputsOf(merge);
    }
  }
}

void JobGraph::LinkWanted() {
  for (const v1::FramePlan& frame : rounds_.back().frames()) {
    nodes_.at(frame.node()).frames.push_back(frame.frame());
    nodes_.at(frame.node()).wanted = true;
  }
  // A node that was freed has been kept already, and so have those of earlier rounds.
  for (const v1::Keepsake& keepsake : rounds_.back().keepsakes()) {
    if (Node& node = nodes_.at(keepsake.node()); node.wanted) {
      node.keepsakes.push_back(&keepsake);
      ++node.readers;
    }
  }
  // Inputs have lower ids than their readers, so one sweep downwards finds all that is wanted.
  std::vector<uint32_t> ids;
  for (const auto& [id, node] : nodes_) ids.push_back(id);
  std::ranges::sort(ids, std::greater());
  for (const uint32_t id : ids) {
    Node& node = nodes_.at(id);
    if (node.stored || !node.wanted) continue;
    for (const uint32_t input_id : node.inputs) {
      Node& input = nodes_.at(input_id);
      input.wanted = true;
      input.consumers.push_back(id);
      ++input.readers;
      ++node.missing_inputs;
    }
  }
}

absl::Status JobGraph::StartWork(const StoredWork& stored) {
  std::vector<uint32_t> present;
  // Returns whether the node is to be made.
  const auto start = [&](uint32_t id) {
    const Node& node = nodes_.at(id);
    if (node.stored) present.push_back(id);
    unmade_ += node.stored || node.wanted ? 1 : 0;
    return node.wanted && !node.stored;
  };
  for (const v1::Plan& round : rounds_) {
    for (const v1::Given& given : round.given()) {
      if (!start(given.id())) continue;
      return absl::FailedPreconditionError(
          "a film that the job took from an earlier one is lost. Submit the shot again.");
    }
    for (const v1::Pass& pass : round.passes()) {
      if (!start(pass.id())) continue;
      const auto done = stored.tasks.find(pass.id());
      const uint64_t before = tasks_.unfinished();
      tasks_.Add(nodes_.at(pass.id()).pass,
                 done != stored.tasks.end() ? done->second : std::span<const uint32_t>());
      if (tasks_.unfinished() == before) PassTraced(pass.id());
      if (nodes_.at(pass.id()).missing_inputs > 0) tasks_.Block(pass.id());
    }
    for (const v1::Merge& merge : round.merges()) {
      if (start(merge.id()) && merge.inputs().empty()) {
        Queue({.kind = GraphStep::Kind::kMerge, .merge = &merge});
      }
    }
  }
  for (const uint32_t id : present) Stored(id);
  return absl::OkStatus();
}

void JobGraph::PassTraced(uint32_t pass) {
  Queue({.kind = GraphStep::Kind::kSum, .pass = nodes_.at(pass).pass});
}

std::vector<GraphStep> JobGraph::TakeSteps() {
  // One freeing at a time, so that it takes many nodes in a transaction.
  if (!unneeded_.empty() && !std::exchange(freeing_, true)) {
    Queue({.kind = GraphStep::Kind::kFree, .nodes = std::exchange(unneeded_, {})});
  }
  return std::exchange(steps_, {});
}

void JobGraph::StepDone(const GraphStep& step) {
  --open_steps_;
  switch (step.kind) {
    case GraphStep::Kind::kSum:
    case GraphStep::Kind::kMerge: {
      const uint32_t made = step.merge != nullptr ? step.merge->id() : step.pass.pass->id();
      for (const uint32_t input : nodes_.at(made).inputs) DoneReading(input);
      return Stored(made);
    }
    case GraphStep::Kind::kKeep:
      return DoneReading(step.keepsake->node());
    case GraphStep::Kind::kFree:
      freeing_ = false;
  }
}

void JobGraph::Stored(uint32_t id) {
  Node& node = nodes_.at(id);
  --unmade_;
  ready_frames_.insert(ready_frames_.end(), node.frames.begin(), node.frames.end());
  for (const v1::Keepsake* keepsake : std::exchange(node.keepsakes, {})) {
    Queue({.kind = GraphStep::Kind::kKeep, .keepsake = keepsake});
  }
  for (const uint32_t waiting : std::exchange(node.consumers, {})) {
    Node& consumer = nodes_.at(waiting);
    if (--consumer.missing_inputs > 0) continue;
    if (consumer.merge != nullptr) {
      Queue({.kind = GraphStep::Kind::kMerge, .merge = consumer.merge});
    } else {
      unblocked_.push_back(waiting);
    }
  }
  FreeIfUnneeded(id);
}

void JobGraph::DoneReading(uint32_t id) {
  --nodes_.at(id).readers;
  FreeIfUnneeded(id);
}

void JobGraph::FreeIfUnneeded(uint32_t id) {
  const Node& node = nodes_.at(id);
  if (planned() && node.readers == 0 && node.frames.empty()) unneeded_.push_back(id);
}

void JobGraph::Queue(GraphStep step) {
  ++open_steps_;
  steps_.push_back(std::move(step));
}

}  // namespace residua
