#include "server/jobs/job_graph.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "tests/support/toy_job.h"

namespace residua {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

Rounds RoundsOf(std::initializer_list<v1::Plan> plans) {
  Rounds rounds;
  for (const v1::Plan& plan : plans) rounds.push_back(std::make_shared<v1::Plan>(plan));
  return rounds;
}

uint32_t AnyBelow(uint32_t first, size_t end) {
  return *rc::gen::resize(100, rc::gen::inRange(first, static_cast<uint32_t>(end)));
}

// Passes 1 to 4, some of which the planner does not read. Then merges and pass 8, which read
// earlier nodes, and frames on two nodes.
Rounds ArbitraryRounds() {
  v1::Plan first;
  v1::Plan last;
  last.set_last(true);
  for (uint32_t id = 1; id <= 4; ++id) {
    *(id < 4 ? first : last).add_passes() = toy::MakePass(id, toy::Settings(1, AnyBelow(1, 4)));
    if (id < 4 && AnyBelow(0, 2) == 0) first.add_unread(id);
  }
  for (uint32_t id = 5; id <= 10; ++id) {
    const auto fill = [&](auto& node) {
      node.set_id(id);
      for (uint32_t inputs = AnyBelow(1, 4); inputs > 0; --inputs) node.add_inputs(AnyBelow(1, id));
    };
    id == 8 ? fill(*last.add_passes() = first.passes(1)) : fill(*last.add_merges());
  }
  for (int number = 1; number <= 2; ++number) {
    v1::FramePlan& frame = *last.add_frames();
    frame.set_frame(number);
    frame.set_node(AnyBelow(1, 11));
  }
  last.add_keepsakes()->set_node(AnyBelow(1, 11));
  return RoundsOf({first, last});
}

// A server between two crashes, which does what its graph allows in any order.
class PlayedServer {
 public:
  PlayedServer(const Rounds& all, size_t& planned, StoredWork& stored)
      : all_(all),
        planned_(planned),
        stored_(stored),
        graph_(*JobGraph::Create({all.begin(), all.begin() + static_cast<int>(planned)}, stored,
                                 false)) {}

  const JobGraph& Run(int budget) {
    for (; budget > 0 && !graph_->done(); --budget) {
      Gather();
      RC_ASSERT(!work_.empty());
      std::swap(work_[AnyBelow(0, work_.size())], work_.back());
      const std::function<void()> next = work_.back();
      work_.pop_back();
      next();
    }
    return *graph_;
  }

 private:
  void Gather() {
    for (const OpenPass& open : graph_->TakePasses()) {
      for (uint32_t task = 0; task < open.pass.pass->task_count(); ++task) {
        if (std::ranges::count(open.done, task) == 0)
          work_.emplace_back([=, this] { Trace(*open.pass.pass, task); });
      }
    }
    for (const v1::CombineChore& chore : graph_->TakeCombines())
      work_.emplace_back([=, this] { Combine(chore); });
    for (const GraphStep& step : graph_->TakeSteps()) work_.emplace_back([=, this] { Step(step); });
    if (graph_->TakePlanning()) work_.emplace_back([this] { Plan(); });
  }

  void Plan() {
    if (planned_ > 0) {
      for (const v1::Pass& pass : all_[0]->passes()) {
        RC_ASSERT(stored_.nodes.contains(pass.id()) ||
                  std::ranges::count(all_[0]->unread(), pass.id()) > 0);
      }
    }
    graph_->AddRound(all_[planned_++]);
  }

  void Trace(const v1::Pass& pass, uint32_t task) {
    for (const uint32_t input : pass.inputs()) RC_ASSERT(stored_.nodes.contains(input));
    stored_.tasks[pass.id()].push_back(task);
    graph_->TaskTraced(pass.id());
  }

  void Make(uint32_t id, bool kept) {
    RC_ASSERT(!stored_.nodes.contains(id));
    stored_.tasks.erase(id);
    stored_.freed.erase(id);
    (kept ? stored_.nodes : stored_.freed).insert(id);
  }

  void Combine(const v1::CombineChore& chore) {
    std::set<uint32_t> at_hand(stored_.nodes.begin(), stored_.nodes.end());
    const auto make = [&](uint32_t id) {
      at_hand.insert(id);
      Make(id, std::ranges::count(chore.outputs(), id) > 0);
    };
    for (const v1::Pass& sum : chore.sums()) {
      RC_ASSERT(stored_.tasks[sum.id()].size() == sum.task_count());
      make(sum.id());
    }
    for (const v1::Merge& merge : chore.merges()) {
      for (const uint32_t input : merge.inputs()) RC_ASSERT(at_hand.contains(input));
      make(merge.id());
    }
    for (const uint32_t id : chore.measured()) RC_ASSERT(stored_.nodes.contains(id));
    graph_->Combined(chore);
  }

  void Step(const GraphStep& step) {
    if (step.pass.pass != nullptr) Make(step.pass.pass->id(), true);
    if (step.keepsake != nullptr) RC_ASSERT(stored_.nodes.contains(step.keepsake->node()));
    for (const uint32_t id : step.nodes) stored_.freed.insert(stored_.nodes.extract(id));
    graph_->StepDone(step);
  }

  const Rounds& all_;
  size_t& planned_;
  StoredWork& stored_;
  std::shared_ptr<JobGraph> graph_;
  std::vector<std::function<void()>> work_;
};

TEST(JobGraph, EndsWithJustTheFramesStoredDespiteCrashesAndLostFilms) {
  EXPECT_TRUE(rc::check([](const std::vector<uint8_t>& crashes) {
    RC_PRE(crashes.size() < 40U);
    const Rounds rounds = ArbitraryRounds();
    size_t planned = 0;
    StoredWork stored;
    for (const uint8_t crash : crashes) {
      PlayedServer(rounds, planned, stored).Run(crash % 16);
      stored.nodes.erase(crash / 16);
    }
    PlayedServer server(rounds, planned, stored);
    const JobGraph& graph = server.Run(1000);
    RC_ASSERT(graph.done());
    RC_ASSERT(graph.ready_frames().size() == 2U);
    RC_ASSERT(graph.left().tasks == 0U);
    RC_ASSERT(graph.left().values + graph.left().serial_values < 1e-6);
    const auto& frames = rounds.back()->frames();
    RC_ASSERT(stored.nodes == std::unordered_set({frames[0].node(), frames[1].node()}));
  }));
}

TEST(JobGraph, FreesNothingBeforeTheLastRoundIsPlanned) {
  v1::Plan pilots;
  *pilots.add_passes() = toy::MakePass(1, toy::Settings(1, 1));
  EXPECT_THAT((*JobGraph::Create(RoundsOf({pilots}), {.nodes = {1}}, false))->TakeSteps(),
              IsEmpty());
  v1::Plan last;
  last.set_last(true);
  EXPECT_THAT(
      (*JobGraph::Create(RoundsOf({pilots, last}), {.nodes = {1}}, false))->TakeSteps().at(0).nodes,
      ElementsAre(1));
}

TEST(JobGraph, AChainIsOneChoreThatStoresOnlyWhatOthersNeed) {
  v1::Plan plan;
  plan.set_last(true);
  *plan.add_passes() = toy::MakePass(2, toy::Settings(1, 2));
  for (const uint32_t id : {3, 4, 5}) {
    plan.add_merges()->set_id(id);
    plan.mutable_merges()->rbegin()->add_inputs(id - 1);
  }
  plan.add_frames()->set_node(5);
  plan.add_keepsakes()->set_node(3);
  const auto graph = *JobGraph::Create(RoundsOf({plan}), {.tasks = {{2, {0, 1}}}}, false);
  const std::vector<v1::CombineChore> chores = graph->TakeCombines();
  ASSERT_EQ(chores.size(), 1);
  EXPECT_EQ(chores[0].sums_size() + chores[0].merges_size(), 4);
  EXPECT_THAT(chores[0].outputs(), ElementsAre(3, 5));
}

TEST(JobGraph, FaultyRoundsAreRefused) {
  v1::Plan first;
  *first.add_passes() = toy::MakePass(1, toy::Settings(1, 1));
  EXPECT_TRUE(CheckRound({}, first).ok());
  EXPECT_THAT(CheckRound(RoundsOf({first}), first).ToString(),
              testing::HasSubstr("id 1 is not new"));
  v1::Plan cycle;
  cycle.add_merges()->set_id(2);
  cycle.mutable_merges(0)->add_inputs(2);
  EXPECT_THAT(CheckRound({}, cycle).ToString(), testing::HasSubstr("uses node 2 before"));
}

TEST(JobGraph, DryRunTracesAnUnreadPassOnlyOnceSomePlanningMayReadIt) {
  v1::Plan first;
  for (const uint32_t id : {1, 2}) *first.add_passes() = toy::MakePass(id, toy::Settings(1, 1));
  first.add_unread(2);
  const auto graph = JobGraph::Create(RoundsOf({first}), {}, /*dry_run=*/true).value();
  const auto opens_only = [&](uint32_t id) {
    const std::vector<OpenPass> open = graph->TakePasses();
    return open.size() == 1 && open[0].pass.pass->id() == id && graph->left().tasks == 1;
  };
  EXPECT_TRUE(opens_only(1));
  graph->TaskTraced(1);
  for (const GraphStep& step : graph->TakeSteps()) graph->StepDone(step);
  EXPECT_TRUE(graph->TakePlanning());
  graph->AddRound(std::make_shared<v1::Plan>());
  EXPECT_TRUE(opens_only(2));
  EXPECT_FALSE(graph->TakePlanning());
}

}  // namespace
}  // namespace residua
