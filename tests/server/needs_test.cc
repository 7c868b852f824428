// Jobs that kill, and jobs that need what only some workers have.
#include "tests/server/scheduler_fixture.h"

namespace residua {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

class Deaths : public testing::Test, public SchedulerRig {
 protected:
  // Each second, every machine whose worker has died starts another, as systemd would. A worker
  // dies of any task of "killer", and does all others. Returns the deaths.
  int RunMachines(int machines, int seconds) {
    int deaths = 0;
    for (; seconds > 0; --seconds, Pass(1)) {
      for (int machine = 0; machine < machines; ++machine) {
        const std::string id = absl::StrCat(machine, "/", lives_[machine]);
        if (Call(id, 64); held[id].empty()) continue;
        if (held[id].front().job_id() == "killer") {
          ++deaths;
          ++lives_[machine];
        } else {
          Deliver(id);
        }
      }
    }
    return deaths;
  }

  std::map<int, int> lives_;
};

TEST_F(Deaths, JobThatKillsWhateverRunsItFailsAfterFiveOnAFarmOfAnySize) {
  for (const int machines : {1, 2, 3, 50}) {
    AddJob("killer", 500).proven = false;
    EXPECT_EQ(RunMachines(machines, 120), 5) << machines;
    EXPECT_THAT(failed_jobs["killer"], HasSubstr("5 workers died"));
    EXPECT_THAT(failed_jobs["killer"], HasSubstr("more memory"));
    scheduler.RemoveJob("killer");
    failed_jobs.clear();
  }
}

TEST_F(Deaths, JobThatBeginsToKillLaterFailsAfterFiveOnASmallFarm) {
  AddJob("killer", 500);
  EXPECT_EQ(RunMachines(3, 120), 5);
  EXPECT_THAT(failed_jobs["killer"], HasSubstr("5 workers died"));
}

TEST_F(Deaths, OtherJobsGoOnMeanwhileEvenAtALowerPriority) {
  AddJob("killer", 500, "ann", 9).proven = false;
  const ScheduledJob& other = AddJob("other", 3, "bob");
  RunMachines(1, 5);
  EXPECT_EQ(other.tasks.unfinished(), 0);
}

TEST_F(Deaths, PowerCutThatTakesFiftyWorkersDoesNotFailTheirJob) {
  const ScheduledJob& job = AddJob("job", 200);
  for (int i = 0; i < 50; ++i) Call("cut off " + std::to_string(i));
  Pass(11);
  EXPECT_TRUE(job.on_probation());
  RunMachines(50, 7);
  EXPECT_EQ(job.tasks.unfinished(), 0);
  EXPECT_THAT(failed_jobs, IsEmpty());
}

TEST_F(Deaths, MachineThatKeepsDyingOfAJobIsKeptFromItWhileALargerOneDoesIt) {
  AddJob("job", 100);
  for (const char* life : {"small/1", "small/2"}) {
    EXPECT_EQ(Call(life).assignments_size(), 1);
    Pass(11, {"large"});
  }
  EXPECT_THAT(Call("small/3").assignments(), IsEmpty());
  EXPECT_EQ(Call("large").assignments_size(), 1);
}

TEST_F(Deaths, JobThatFillsEachWorkerInTimeFailsThoughItsTasksGetDone) {
  AddJob("job", 100);
  for (int life = 0; life < 5; ++life) {
    EXPECT_THAT(failed_jobs, IsEmpty());
    const std::string id = std::to_string(life);
    Call(id);
    Deliver(id);
    Call(id);
    v1::Worker& facts = Record(id).facts;
    facts.set_memory_bytes(1 << 30);
    facts.set_memory_used_bytes(1000 << 20);
    Pass(11);
  }
  EXPECT_THAT(failed_jobs["job"], HasSubstr("last seen with 1000 MiB of its 1.0 GiB in use"));
}

TEST_F(Deaths, JobThatFillsASmallWorkerMovesToLargerOnes) {
  AddJob("job", 100);
  Record("large").facts.set_memory_bytes(uint64_t{8} << 30);
  Record("twin").facts.set_memory_bytes(1 << 30);
  Call("small");
  v1::Worker& small = Record("small").facts;
  small.set_memory_bytes(1 << 30);
  small.set_memory_used_bytes(1000 << 20);
  Pass(11, {"large", "twin"});
  EXPECT_THAT(Call("twin").assignments(), IsEmpty());
  EXPECT_EQ(Call("large").assignments_size(), 1);
}

class Needs : public testing::Test, public SchedulerRig {};

TEST_F(Needs, SmallWorkerThatFailsAHeavyJobStillGetsOthers) {
  AddJob("heavy", 100);
  Call("large", 0);
  for (int i = 0; i < 5; ++i) {
    Call("small");
    Deliver("small", "cannot allocate");
  }
  EXPECT_THAT(Call("small").assignments(), IsEmpty());
  AddJob("light", 1);
  EXPECT_EQ(Call("small").assignments(0).task().job_id(), "light");
  EXPECT_THAT(failed_jobs, IsEmpty());
}

TEST_F(Needs, RunningOutOfMemoryOnManyJobsSetsNobodyAside) {
  Call("large", 0);
  for (const char* id : {"a", "b", "c", "d"}) {
    AddJob(id, 10);
    EXPECT_EQ(Call("small").assignments(0).task().job_id(), id);
    scheduler.Fail(Record("small"), *scheduler.Find(held["small"].front()), "out of memory", true);
    held["small"].clear();
  }
  EXPECT_EQ(StateOf("small"), v1::WORKER_STATE_IDLE);
}

TEST_F(Needs, JobGoesOnlyToWorkersWithItsTagsAndMemoryAndSaysWhatIsMissing) {
  ScheduledJob& job = AddJob("job", 5);
  scheduler.SetNeeds(job, 0, {"gpu"}, uint64_t{8} << 30);
  v1::Worker& facts = Record("w").facts;
  facts.set_memory_bytes(uint64_t{4} << 30);
  EXPECT_THAT(Call("w").assignments(), IsEmpty());
  EXPECT_THAT(scheduler.roster().WhyNobodyRuns(job), HasSubstr("tags that it requires: gpu"));
  facts.add_tags("gpu");
  EXPECT_THAT(Call("w").assignments(), IsEmpty());
  EXPECT_THAT(scheduler.roster().WhyNobodyRuns(job), HasSubstr("needs 8.0 GiB"));
  scheduler.SetNeeds(job, 0, {"gpu"}, uint64_t{4} << 30);
  EXPECT_EQ(Call("w").assignments_size(), 1);
  scheduler.SetNeeds(job, 0, {"other"}, 0);
  EXPECT_EQ(Call("w").dropped_size(), 1);
}

TEST_F(Needs, WorkerThatCannotTakeAJobDoesNotKeepAnIdleOneThatCanFromBeingWoken) {
  std::map<std::string, v1::SyncResponse> answers;
  for (const std::string name : {"a", "b", "z"}) {
    WorkerRecord& worker = Record(name);
    scheduler.Park(worker, answers[name]);
    worker.wanted = 1;
    worker.wake = [] {};
  }
  Record("z").facts.add_tags("gpu");
  AddJob("job", 3).required_tags = {"gpu"};
  scheduler.Dispatch();
  EXPECT_EQ(answers["a"].assignments_size() + answers["b"].assignments_size(), 0);
  EXPECT_EQ(answers["z"].assignments_size(), 1);
}

TEST_F(Needs, NewPriorityCountsAtOnceAndCostsNoLease) {
  AddJob("first", 5);
  ScheduledJob& second = AddJob("second", 5);
  scheduler.SetNeeds(second, 1, {}, 0);
  EXPECT_EQ(Call("w").assignments(0).task().job_id(), "second");
  scheduler.SetNeeds(second, -1, {}, 0);
  const v1::SyncResponse response = Call("w");
  EXPECT_THAT(response.dropped(), IsEmpty());
  EXPECT_EQ(response.assignments(0).task().job_id(), "first");
}

TEST_F(Needs, SleepingWorkerFinishesItsTaskAndGivesBackTheRest) {
  AddJob("job", 5);
  Call("w", 64);
  scheduler.roster().SetSleepers({"w"});
  EXPECT_TRUE(Call("w", 64).asleep());
  EXPECT_THAT(Indices("w"), testing::ElementsAre(0));
  EXPECT_TRUE(Deliver("w"));
  EXPECT_THAT(Call("w").assignments(), IsEmpty());
  scheduler.roster().SetSleepers({});
  EXPECT_EQ(Call("w").assignments_size(), 1);
}

}  // namespace
}  // namespace residua
