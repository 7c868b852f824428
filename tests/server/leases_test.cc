#include <rapidcheck.h>

#include "tests/server/scheduler_fixture.h"

namespace residua {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class Leases : public testing::Test, public SchedulerRig {};

TEST_F(Leases, SilentWorkersTaskIsReassignedWithinFifteenSeconds) {
  AddJob("job", 5);
  Call("silent");
  Pass(9);
  Call("early");
  EXPECT_THAT(Indices("early"), ElementsAre(1));
  Pass(5, {"early"});
  Call("late");
  EXPECT_THAT(Indices("late"), ElementsAre(0));
  EXPECT_EQ(StateOf("silent"), v1::WORKER_STATE_LOST);
  EXPECT_EQ(Call("silent", 0).dropped_size(), 1);
}

TEST_F(Leases, SlowButLiveWorkerKeepsItsTaskForHours) {
  AddJob("job", 5);
  Call("slow");
  Pass(3 * 3600, {"slow"});
  Call("other");
  EXPECT_THAT(Indices("slow"), ElementsAre(0));
  EXPECT_THAT(Indices("other"), ElementsAre(1));
}

TEST_F(Leases, ServerThatStoodStillDoesNotBlameItsWorkers) {
  AddJob("job", 2);
  Call("a");
  scheduler.Tick();
  now += Seconds(600);
  Pass(1);
  EXPECT_EQ(StateOf("a"), v1::WORKER_STATE_BUSY);
}

TEST_F(Leases, ResultThatArrivesAfterReassignmentCountsOnce) {
  const ScheduledJob& job = AddJob("job", 2);
  Call("late");
  Pass(11);
  Call("second");
  EXPECT_TRUE(Deliver("late"));
  EXPECT_FALSE(Deliver("second"));
  EXPECT_EQ(job.tasks.unfinished(), 1);
}

TEST_F(Leases, AssignmentThatNeverArrivedGoesBackToTheQueue) {
  AddJob("job", 2);
  Call("a");
  held["a"].clear();
  Call("a", 0);
  Call("b");
  EXPECT_THAT(Indices("b"), ElementsAre(0));
}

TEST_F(Leases, CallThatWasOvertakenChangesNothing) {
  const ScheduledJob& job = AddJob("job", 2);
  const v1::SyncRequest stale = RequestOf("a");
  Call("a");
  v1::SyncResponse response;
  scheduler.Reconcile(Record("a"), stale, response);
  EXPECT_EQ(job.leases.size(), 1);
}

TEST_F(Leases, WorkerKeepsWhatAnEarlierServerGaveIt) {
  SchedulerRig earlier;
  earlier.AddJob("job", 3);
  earlier.Call("a");
  held = earlier.held;
  AddJob("job", 3);
  EXPECT_THAT(Call("a", 0).dropped(), IsEmpty());
  Call("b");
  EXPECT_THAT(Indices("b"), ElementsAre(1));
}

TEST_F(Leases, StragglerIsDuplicatedOnceOverdueAndTheLoserIsStopped) {
  AddJob("job", 1);
  Call("slow");
  Pass(2, {"slow"});
  EXPECT_THAT(Call("idle").assignments(), IsEmpty());
  Pass(2, {"slow"});
  Call("idle");
  EXPECT_THAT(Indices("idle"), ElementsAre(0));
  EXPECT_THAT(Call("third").assignments(), IsEmpty());
  EXPECT_TRUE(Deliver("idle"));
  EXPECT_EQ(Call("slow").dropped_size(), 1);
}

TEST_F(Leases, IdleWorkerTakesATaskThatAnotherHasNotStarted) {
  AddJob("job", 2);
  Call("first", 64);
  EXPECT_THAT(Indices("first"), ElementsAre(0, 1));
  Call("second", 64);
  Call("first", 64);
  EXPECT_THAT(Indices("first"), ElementsAre(0));
  EXPECT_THAT(Indices("second"), ElementsAre(1));
}

TEST_F(Leases, ShortTasksAreLeasedManyAtATimeAndLongOnesTwo) {
  for (const auto& [id, seconds, queued] : {std::tuple("long", 1.0, 2), {"short", 0.011, 11}}) {
    AddJob(id, 100);
    Call(id);
    Deliver(id, "", seconds);
    EXPECT_EQ(Call(id, 64).assignments_size(), queued);
    scheduler.RemoveJob(id);
  }
}

TEST_F(Leases, TaskThatKeepsFailingFailsItsJobWithTheWorkersMessage) {
  AddJob("job", 50);
  for (int attempt = 0; attempt < 3; ++attempt) {
    EXPECT_THAT(failed_jobs, IsEmpty());
    Call("a");
    Deliver("a", "the mesh is inside out");
  }
  EXPECT_THAT(failed_jobs["job"], HasSubstr("worker a (a): the mesh is inside out"));
  EXPECT_THAT(Call("a").assignments(), IsEmpty());
}

TEST_F(Leases, JobThatFailsEverywhereFailsAndSetsNobodyAside) {
  AddJob("job", 500);
  for (int i = 0; i < 20; ++i) Call(std::to_string(i), 0);
  for (int turn = 0; failed_jobs.empty(); ++turn) {
    ASSERT_LT(turn, 100);
    const std::string name = std::to_string(turn % 20);
    if (Call(name).assignments_size() > 0) Deliver(name, "out of memory");
  }
  for (int i = 0; i < 20; ++i) EXPECT_EQ(StateOf(std::to_string(i)), v1::WORKER_STATE_IDLE);
}

TEST_F(Leases, WorkerThatFailsJobAfterJobIsSetAsideAndTheJobsGoOn) {
  Call("good", 0);
  for (const char* id : {"a", "b", "c"}) {
    EXPECT_EQ(Record("broken").set_aside_until, Seconds(0));
    AddJob(id, 10);
    for (int i = 0; i < 5; ++i) {
      Call("broken");
      Deliver("broken", "bad memory");
    }
  }
  EXPECT_EQ(StateOf("broken"), v1::WORKER_STATE_SET_ASIDE);
  AddJob("d", 10);
  EXPECT_THAT(Call("broken").assignments(), IsEmpty());
  while (Call("good").assignments_size() > 0) Deliver("good");
  EXPECT_EQ(scheduler.totals().done, 40);
  EXPECT_THAT(failed_jobs, IsEmpty());

  AddJob("next", 1);
  Pass(61, {"broken"});
  EXPECT_EQ(Call("broken").assignments_size(), 1);
}

TEST_F(Leases, TaskThatKillsEveryWorkerFailsItsJob) {
  AddJob("job", 1);
  for (int i = 0; i < 5; ++i) {
    EXPECT_THAT(failed_jobs, IsEmpty());
    Call(std::to_string(i));
    Pass(11);
  }
  EXPECT_THAT(failed_jobs["job"], HasSubstr("5 workers died"));
}

TEST_F(Leases, PausedJobsTasksAreDroppedAndComeBack) {
  ScheduledJob& job = AddJob("job", 2);
  Call("a");
  scheduler.SetRunnable(job, false);
  Call("a");
  EXPECT_THAT(Indices("a"), IsEmpty());
  scheduler.SetRunnable(job, true);
  Call("a");
  EXPECT_THAT(Indices("a"), ElementsAre(0));
}

TEST(TaskQueue, LongTaskAtTheEndStartsInTimeOnALargeFarmAndInItsTurnOnASmallOne) {
  std::array<v1::Pass, 2> passes;
  for (uint32_t id = 0; v1::Pass & pass : passes) {
    pass.set_id(++id);
    pass.set_task_count(id == 1 ? 1000 : 1);
    pass.set_estimated_rays(id == 1 ? 1000 : 10);
  }
  const auto tasks_before_it = [&](uint32_t workers, double rays_ahead = 1) {
    TaskQueue queue;
    for (const v1::Pass& pass : passes) queue.Add({&pass});
    int count = 0;
    while (queue.Take(workers, rays_ahead).value().pass == 1) ++count;
    return count;
  };
  EXPECT_EQ(tasks_before_it(1), 1000);
  EXPECT_GT(tasks_before_it(10), 500);
  EXPECT_LT(tasks_before_it(10), 900);  // The other nine then have more than its length to do.
  EXPECT_EQ(tasks_before_it(100), 0);
  EXPECT_EQ(tasks_before_it(100, 10), 1000);
}

TEST(Denoising, AJobThatNeedsItGoesToNoOtherWorkerAndHoldsUpNoOtherJob) {
  SchedulerRig rig;
  rig.AddJob("clean", 2, "ann", 9).needs_denoiser = true;
  rig.AddJob("noisy", 1);
  EXPECT_EQ(rig.Call("plain").assignments(0).task().job_id(), "noisy");
  rig.Deliver("plain");
  EXPECT_EQ(rig.Call("denoiser", 2).assignments_size(), 2);
  EXPECT_EQ(rig.Call("plain").assignments_size(), 0);  // Not the one that waits its turn,
  rig.Deliver("denoiser");
  rig.Pass(600, {"plain", "denoiser"});
  EXPECT_EQ(rig.Call("plain").assignments_size(), 0);  // nor one that is overdue.

  // A sound worker that cannot take a failed task is no reason to keep it from the one that can.
  rig.Deliver("denoiser", "failed");
  EXPECT_EQ(rig.Call("denoiser").assignments_size(), 1);
}

TEST(LeasesAtRandom, EveryTaskIsDoneOnceWhateverWorkersDo) {
  EXPECT_TRUE(rc::check([](const std::vector<uint8_t>& moves) {
    SchedulerRig rig;
    rig.options.leases.max_task_failures = rig.options.leases.max_deaths = 1000;
    ScheduledJob& job = rig.AddJob("job", 12);
    for (const uint8_t move : moves) {
      const std::string name(1, 'a' + move % 3);
      const int action = move / 3 % 8;
      if (action < 2) rig.Call(name, 64);
      if (action == 2) rig.Pass(6, {name});
      if (action == 3) rig.held[name].clear();
      if (action == 4) rig.scheduler.SetRunnable(job, !job.runnable);
      if (action > 4 && !rig.held[name].empty()) rig.Deliver(name, action == 5 ? "failed" : "");
      RC_ASSERT(job.tasks.waiting() + job.leases.size() + job.retries.size() ==
                job.tasks.unfinished());
    }
    rig.scheduler.SetRunnable(job, true);
    rig.Pass(11);
    while (rig.Call("last").assignments_size() > 0) rig.Deliver("last");
    RC_ASSERT(job.tasks.unfinished() == 0U);
    RC_ASSERT(rig.scheduler.totals().done == 12U);
  }));
}

}  // namespace
}  // namespace residua
