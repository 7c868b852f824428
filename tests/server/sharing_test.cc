#include "tests/server/scheduler_fixture.h"

namespace residua {
namespace {

class Sharing : public testing::Test, public SchedulerRig {
 protected:
  // One worker traces this many tasks. Returns the names of their jobs, joined.
  std::string Trace(int tasks, const std::map<std::string, double>& seconds = {}) {
    std::string order;
    for (int i = 0; i < tasks; ++i) {
      const std::string job = Call("w").assignments(0).task().job_id();
      Deliver("w", "", seconds.contains(job) ? seconds.at(job) : 1);
      order += job;
    }
    return order;
  }

  void HoldScene(const std::string& worker, const std::string& job, double load_seconds) {
    v1::HeldScene& scene = scenes[worker].emplace_back();
    scene.set_key("scene of " + job);
    scene.set_load_seconds(load_seconds);
  }
};

TEST_F(Sharing, HigherPriorityRunsFirstAndEqualOnesInOrder) {
  AddJob("A", 2);
  AddJob("B", 2, "bob", 5);
  AddJob("C", 2);
  AddJob("D", 1, "cy", -1);
  HoldScene("w", "D", 30);
  EXPECT_EQ(Trace(7), "BBAACCD");
}

TEST_F(Sharing, UsersGetEqualTimeHoweverManyJobsTheyHave) {
  for (const char* id : {"A", "B", "C"}) AddJob(id, 100);
  AddJob("Z", 100, "zoe");
  EXPECT_EQ(std::ranges::count(Trace(40), 'Z'), 20);
}

TEST_F(Sharing, SharesAreOfCpuTimeAndNotOfTasks) {
  AddJob("A", 100);
  AddJob("Z", 100, "zoe");
  EXPECT_NEAR(std::ranges::count(Trace(50, {{"Z", 4}}), 'Z'), 10, 1);
}

TEST_F(Sharing, NewcomerStartsAtOnceButHasNoCredit) {
  AddJob("A", 100);
  Trace(50);
  AddJob("Z", 100, "zoe");
  EXPECT_NEAR(std::ranges::count(Trace(10), 'Z'), 5, 1);
}

TEST_F(Sharing, WorkerStaysWithItsSceneButDoesNotStarveTheOtherJob) {
  AddJob("A", 100);
  AddJob("B", 100);
  HoldScene("w", "B", 0.9);
  EXPECT_EQ(Trace(6), "BBBBBA");
}

TEST_F(Sharing, IdleWorkerThatHoldsTheSceneIsWokenFirst) {
  HoldScene("m", "job", 1);
  std::map<std::string, v1::SyncResponse> answers;
  std::vector<std::string> woken;
  for (const std::string name : {"a", "m", "z"}) {
    Call(name);
    WorkerRecord& worker = Record(name);
    scheduler.Park(worker, answers[name]);
    worker.wanted = 1;
    worker.wake = [&woken, name] { woken.push_back(name); };
  }
  AddJob("job", 1);
  scheduler.Dispatch();
  EXPECT_THAT(woken, testing::ElementsAre("m"));
}

}  // namespace
}  // namespace residua
