#include "server/jobs/progress.h"

#include <gtest/gtest.h>

#include "tests/support/toy_job.h"

namespace residua {
namespace {

// A job of one worker, whose tasks of 1,000 rays take a second.
class Progress : public testing::Test {
 protected:
  void AddRound(int tasks, bool pilot, uint64_t later_rays, double values = 0) {
    auto round = std::make_shared<v1::Plan>();
    *round->add_passes() = toy::MakePass(2 + rounds_.size(), toy::Settings(1, tasks));
    round->mutable_passes(0)->set_pilot_run(pilot ? 1 : 0);
    round->set_estimated_later_rays(later_rays);
    round->set_last(later_rays == 0);
    rounds_.push_back(round);
    left_ = {.tasks = static_cast<uint64_t>(tasks), .rays = 1000.0 * tasks, .values = values};
    meter_.SetRounds(rounds_, left_, job_);
    meter_.Restart(now_);
  }

  v1::JobProgress Trace(int tasks, double seconds_each = 1) {
    for (; tasks > 0; --tasks, --left_.tasks, left_.rays -= 1000) {
      meter_.Traced({&rounds_.back()->passes(0)}, seconds_each, now_ += Seconds(seconds_each));
    }
    v1::Job job = job_;
    meter_.Report(left_, now_, job);
    return job.progress();
  }

  Seconds now_{0};
  Rounds rounds_;
  WorkLeft left_;
  v1::Job job_;
  ProgressMeter meter_;
};

TEST_F(Progress, TimeLeftFollowsThePaceAndTheFractionNeverFalls) {
  AddRound(10, false, 10'000);
  const v1::JobProgress progress = Trace(5);
  EXPECT_DOUBLE_EQ(progress.fraction(), 0.25);
  EXPECT_NEAR(progress.seconds_left(), 15, 0.5);
  AddRound(1, false, 1'000'000);
  EXPECT_DOUBLE_EQ(Trace(0).fraction(), 0.25);
}

TEST_F(Progress, PilotsGiveNoTimeLeftAndDoNotSpoilTheLaterOne) {
  AddRound(10, true, 10'000);
  const v1::JobProgress pilots = Trace(10, 7);
  EXPECT_FALSE(pilots.has_seconds_left());
  EXPECT_LT(pilots.fraction(), 0.2);
  AddRound(30, false, 0);
  EXPECT_NEAR(Trace(2).seconds_left(), 28, 2);
}

TEST_F(Progress, MergesThatFollowTheLastTaskAreCounted) {
  AddRound(10, false, 0, 45 / kGuessedSecondsPerValue);
  EXPECT_NEAR(Trace(10).seconds_left(), 45, 2);
}

TEST_F(Progress, AChainOfMergesIsNotHastenedByMoreWorkers) {
  AddRound(100, false, 0, 45 / kGuessedSecondsPerValue);
  left_.serial_values = left_.values;
  for (int i = 0; i < 100; ++i) meter_.Traced({&rounds_[0]->passes(0)}, 1, Seconds(1));
  now_ = Seconds(1);
  left_.rays = 0;
  EXPECT_NEAR(Trace(0).seconds_left(), 45, 2);
}

}  // namespace
}  // namespace residua
