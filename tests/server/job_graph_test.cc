#include "server/jobs/job_graph.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "server/jobs/progress.h"
#include "tests/support/toy_job.h"

namespace residua {
namespace {

// Passes 1 to 4, then merges and pass 8, which read earlier nodes, and frames on two nodes.
v1::Plan ArbitraryPlan() {
  const auto below = [](uint32_t end) { return *rc::gen::resize(100, rc::gen::inRange(1U, end)); };
  v1::Plan plan;
  plan.set_last(true);
  for (uint32_t id = 1; id <= 4; ++id) *plan.add_passes() = toy::MakePass(id, toy::Settings(1, 1));
  for (uint32_t id = 5; id <= 10; ++id) {
    const auto fill = [&](auto& node) {
      node.set_id(id);
      for (uint32_t inputs = below(4); inputs > 0; --inputs) node.add_inputs(below(id));
    };
    id == 8 ? fill(*plan.add_passes() = plan.passes(0)) : fill(*plan.add_merges());
  }
  for (int number = 1; number <= 2; ++number) {
    v1::FramePlan& frame = *plan.add_frames();
    frame.set_frame(number);
    frame.set_node(below(11));
  }
  plan.add_keepsakes()->set_node(below(11));
  return plan;
}

// Takes up to `budget` steps, in any order, as a server would between two crashes.
std::shared_ptr<JobGraph> RunForAWhile(const v1::Plan& plan, StoredWork& stored, int budget) {
  std::shared_ptr<JobGraph> graph = *JobGraph::Create({plan}, stored, false);
  TaskQueue tasks = graph->TakeTasks();
  for (std::vector<GraphStep> steps; budget > 0 && !graph->done(); --budget) {
    for (const uint32_t pass : graph->TakeUnblocked()) tasks.Unblock(pass);
    while (const std::optional<TaskIndex> task = tasks.Take()) {
      for (const uint32_t input : tasks.Unfinished(*task)->pass->inputs()) {
        RC_ASSERT(stored.nodes.contains(input));
      }
      graph->PassTraced(task->pass);
    }
    for (const GraphStep& step : graph->TakeSteps()) steps.push_back(step);
    RC_ASSERT(!steps.empty());
    std::swap(steps[*rc::gen::resize(100, rc::gen::inRange<size_t>(0, steps.size()))],
              steps.back());
    const GraphStep step = steps.back();
    steps.pop_back();
    if (step.merge != nullptr) {
      for (const uint32_t input : step.merge->inputs()) RC_ASSERT(stored.nodes.contains(input));
    }
    if (step.keepsake != nullptr) RC_ASSERT(stored.nodes.contains(step.keepsake->node()));
    if (step.merge != nullptr || step.pass.pass != nullptr) {
      const uint32_t made = step.merge != nullptr ? step.merge->id() : step.pass.pass->id();
      RC_ASSERT(stored.nodes.insert(made).second);
      stored.freed.erase(made);
    }
    for (const uint32_t id : step.nodes) stored.freed.insert(stored.nodes.extract(id));
    graph->StepDone(step);
  }
  return graph;
}

TEST(JobGraph, EndsWithJustTheFramesStoredDespiteCrashesAndLostFilms) {
  EXPECT_TRUE(rc::check([](const std::vector<uint8_t>& crashes) {
    RC_PRE(crashes.size() < 40U);
    const v1::Plan plan = ArbitraryPlan();
    StoredWork stored;
    for (const uint8_t crash : crashes) {
      RunForAWhile(plan, stored, crash % 8);
      stored.nodes.erase(crash / 8);
    }
    const std::shared_ptr<JobGraph> graph = RunForAWhile(plan, stored, 1000);
    RC_ASSERT(graph->done());
    RC_ASSERT(graph->ready_frames().size() == 2U);
    RC_ASSERT(stored.nodes == std::unordered_set({plan.frames(0).node(), plan.frames(1).node()}));
  }));
}

TEST(JobGraph, FreesNothingBeforeTheLastRoundIsPlanned) {
  v1::Plan pilots;
  *pilots.add_passes() = toy::MakePass(1, toy::Settings(1, 1));
  EXPECT_THAT((*JobGraph::Create({pilots}, {.nodes = {1}}, false))->TakeSteps(),
              testing::IsEmpty());
  v1::Plan last;
  last.set_last(true);
  EXPECT_THAT((*JobGraph::Create({pilots, last}, {.nodes = {1}}, false))->TakeSteps().at(0).nodes,
              testing::ElementsAre(1));
}

TEST(JobGraph, FaultyRoundsAreRefused) {
  v1::Plan first;
  *first.add_passes() = toy::MakePass(1, toy::Settings(1, 1));
  EXPECT_TRUE(CheckRound({}, first).ok());
  EXPECT_THAT(CheckRound({&first, 1}, first).ToString(), testing::HasSubstr("id 1 is not new"));
  v1::Plan cycle;
  cycle.add_merges()->set_id(2);
  cycle.mutable_merges(0)->add_inputs(2);
  EXPECT_THAT(CheckRound({}, cycle).ToString(), testing::HasSubstr("uses node 2 before"));
}

TEST(ProgressMeter, TimeLeftFollowsThePaceAndTheFractionNeverFalls) {
  std::vector<v1::Plan> rounds(2);
  *rounds[0].add_passes() = toy::MakePass(2, toy::Settings(1, 10));
  rounds[0].set_estimated_later_rays(10'000);
  TaskQueue tasks;
  tasks.Add({&rounds[0].passes(0)}, {});
  v1::Job job;
  ProgressMeter meter;
  meter.SetRounds({rounds.data(), 1}, job);
  meter.Restart(Seconds(0));
  for (uint32_t task = 0; task < 5; ++task) {
    tasks.Finish({2, task});
    meter.TaskDone(1000, Seconds(task + 1));
  }
  meter.Report(tasks, Seconds(5), job);
  EXPECT_DOUBLE_EQ(job.progress().fraction(), 0.25);
  EXPECT_NEAR(job.progress().seconds_left(), 15, 0.5);

  rounds[1].set_estimated_later_rays(1'000'000);
  meter.SetRounds(rounds, job);
  meter.Report(tasks, Seconds(5), job);
  EXPECT_DOUBLE_EQ(job.progress().fraction(), 0.25);
}

}  // namespace
}  // namespace residua
