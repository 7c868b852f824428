#include <cmath>

#include "core/base/files.h"
#include "tests/farm/toy_farm.h"

namespace residua {
namespace {

using testing::HasSubstr;

class FarmFaults : public ToyFarm {
 protected:
  void Damage(const std::string& film) {
    const std::filesystem::path blob = folder_.path() / "blobs" / Sha256Of(film);
    ASSERT_TRUE(std::filesystem::exists(blob));
    ASSERT_TRUE(WriteFileAtomically(blob, film.substr(1) + "x").ok());
  }
};

TEST_F(FarmFaults, AcknowledgedResultsAreNotTracedAgainAfterARestart) {
  const v1::RenderSettings settings = toy::Settings(3, 4);
  const std::string id = Submit(settings);
  for (int i = 0; i < 7; ++i) Return(Lease());
  Restart();
  EXPECT_EQ(Get(id).progress().tasks_done(), 7);
  StartWorker(Counting());
  ExpectRightFrames(id, settings);
  EXPECT_EQ(traced_, 6);
  EXPECT_EQ(Get(id).cost().rays(), 13'000);
}

TEST_F(FarmFaults, ResultOfATaskThatAnEarlierServerLeasedCounts) {
  const std::string id = Submit(toy::Settings(1, 1));
  const v1::Assignment pilot = Lease();
  Restart();
  Return(pilot);
  EXPECT_EQ(Lease().pass().id(), toy::PassOf(1));
}

TEST_F(FarmFaults, FilmsOfTheWrongShapeOrNotFiniteAreRejected) {
  Film not_finite({4, 4, 3});
  not_finite.values[5] = NAN;
  const std::vector<std::pair<std::string, std::string>> films = {
      {EncodeFilm(Film({4, 5, 3})), "4x5"},
      {EncodeFilm(not_finite), "not finite"},
      {"?", "damaged"}};
  const std::string id = Submit(toy::Settings(1, 1));
  for (const auto& [film, cause] : films) {
    Return(Lease(), film);
    EXPECT_THAT(Call(&Workers::ListWorkers, {}).value().workers(0).last_error(), HasSubstr(cause));
  }
  EXPECT_THAT(Wait(id).error(), HasSubstr("its result was rejected"));
  EXPECT_EQ(Get(id).progress().tasks_done(), 0);
}

TEST_F(FarmFaults, FailedJobHasTheWorkersMessageAndARetryCarriesOn) {
  const v1::RenderSettings settings = toy::Settings(3, 1);
  const std::string id = Submit(settings);
  StartWorker([](const v1::Pass& pass, uint32_t, const std::stop_token&) {
    if (pass.id() == toy::PassOf(3)) throw std::runtime_error("frame 3 is \xff\ncursed");
    return absl::OkStatus();
  });
  const v1::Job failed = Wait(id);
  EXPECT_EQ(failed.state(), v1::JOB_STATE_FAILED);
  EXPECT_THAT(failed.error(), HasSubstr("frame 3 is ? cursed"));

  Restart();
  StartWorker(Counting());
  ASSERT_TRUE(OnJob(&Jobs::RetryJob, id).ok());
  ExpectRightFrames(id, settings);
  EXPECT_EQ(traced_, 1);
}

TEST_F(FarmFaults, PlannersErrorFailsTheJob) {
  plan_ = [](auto&&...) { return absl::ResourceExhaustedError("too many"); };
  StartWorker();
  EXPECT_EQ(Wait(Submit(toy::Settings(1, 1))).error(), "too many");
}

TEST_F(FarmFaults, ResultThatRottedOnDiskIsTracedAgain) {
  const v1::RenderSettings settings = toy::Settings(1, 3, 100);
  const std::string id = Submit(settings);
  Return(Lease());
  const v1::Assignment first = Lease();
  Return(first);
  Damage(toy::TaskFilm(first.pass(), 0));
  StartWorker(Counting());
  ExpectRightFrames(id, settings);
  EXPECT_EQ(traced_, 3);
}

TEST_F(FarmFaults, LargeResultThatIsNotFiniteIsFoundByItsReaderAndTracedAgain) {
  const v1::RenderSettings settings = toy::Settings(1, 1, 100);
  const std::string id = Submit(settings);
  Return(Lease());
  const v1::Assignment task = Lease();
  Film film = DecodeFilm(toy::TaskFilm(task.pass(), 0)).value();
  film.values[5] = NAN;
  Return(task, EncodeFilm(film));
  StartWorker(Counting());
  ExpectRightFrames(id, settings);
  EXPECT_EQ(traced_, 1);
  EXPECT_THAT(OnJob(&Jobs::ListEvents, id)->DebugString(), HasSubstr("not finite"));
}

TEST_F(FarmFaults, WorkersWordThatASoundFilmIsBadCostsNoFilm) {
  const v1::RenderSettings settings = toy::Settings(1, 1, 100);
  const std::string id = Submit(settings);
  const v1::Assignment pilot = Lease();
  Return(pilot);
  v1::SyncRequest request;
  ASSERT_TRUE(Eventually([&] {
    request = NextSync();
    request.set_wanted(1);
    const v1::SyncResponse response = Call(&Tasks::Sync, request).value();
    request = NextSync();
    for (const v1::Assignment& given : response.assignments())
      *request.add_outcomes()->mutable_task() = given.task();
    return !request.outcomes().empty();
  }));
  request.mutable_outcomes(0)->set_error("my memory is bad");
  request.mutable_outcomes(0)->set_bad_film(Sha256Of(toy::TaskFilm(pilot.pass(), 0)));
  ASSERT_TRUE(Call(&Tasks::Sync, request).ok());
  StartWorker(Counting());
  ExpectRightFrames(id, settings);
  EXPECT_EQ(traced_, 1);
}

TEST_F(FarmFaults, FrameThatRottedOnDiskIsNotDeliveredButMadeAgain) {
  const v1::RenderSettings settings = toy::Settings(3, 2, 100);
  const std::string id = Submit(settings);
  StartWorker(Counting());
  Wait(id);
  Damage(toy::Frame(settings, 2));
  EXPECT_TRUE(absl::IsDataLoss(FetchFrame(connection_, id, 2).status()));
  ExpectRightFrames(id, settings);
  EXPECT_EQ(traced_, 7 + 2);
}

TEST_F(FarmFaults, UnwritableStatePausesWorkAndLosesNothing) {
  const v1::RenderSettings settings = toy::Settings(2, 2, 100);
  const std::string id = Submit(settings);
  std::filesystem::remove(folder_.path() / "blobs");
  StartWorker(Counting());
  ASSERT_TRUE(
      Eventually([&] { return Get(id).waiting_for().starts_with("the server cannot write"); }));
  std::filesystem::create_directory(folder_.path() / "blobs");
  ExpectRightFrames(id, settings);
  EXPECT_EQ(traced_, 5);
}

TEST_F(FarmFaults, TaskThatOutlastsManyLeasesIsTracedOnce) {
  options_.leases.lease = Seconds(0.2);
  Restart();
  StartWorker([&](const v1::Pass& pass, uint32_t, const std::stop_token& stop) {
    ++traced_;
    const bool whole = SleepUnlessStopped(Seconds(pass.id() == toy::kPilot ? 1 : 0), stop);
    return whole ? absl::OkStatus() : absl::CancelledError();
  });
  ExpectRightFrames(Submit(toy::Settings(1, 1)), toy::Settings(1, 1));
  EXPECT_EQ(traced_, 2);
}

TEST_F(FarmFaults, DrainedWorkerDeliversItsTaskAndGivesBackTheRest) {
  const std::string id = Submit(toy::Settings(1, 10));
  std::atomic<bool> go_on = false;
  RunningWorker& worker = StartWorker([&](const v1::Pass& pass, uint32_t, const std::stop_token&) {
    ++traced_;
    EXPECT_TRUE(pass.id() == toy::kPilot || Eventually([&] { return go_on.load(); }));
    return absl::OkStatus();
  });
  ASSERT_TRUE(Eventually([&] { return traced_ == 2; }));
  worker.drain.request_stop();
  EXPECT_TRUE(Eventually([&] { return Get(id).progress().tasks_running() == 1; }));
  go_on = true;
  worker.thread.join();
  EXPECT_TRUE(worker.status.ok());
  EXPECT_EQ(Get(id).progress().tasks_done(), 2);
  EXPECT_EQ(Call(&Workers::ListWorkers, {}).value().workers_size(), 0);
}

TEST_F(FarmFaults, WorkersCanBeDrainedByName) {
  RunningWorker& worker = StartWorker({}, "node7");
  StartWorker({}, "node8");
  ASSERT_TRUE(Eventually([&] { return Call(&Workers::ListWorkers, {})->workers_size() == 2; }));
  v1::DrainWorkerRequest request;
  request.set_worker("node7");
  EXPECT_EQ(Call(&Workers::DrainWorker, request).value().workers_size(), 1);
  worker.thread.join();
  EXPECT_TRUE(absl::IsNotFound(Call(&Workers::DrainWorker, request).status()));
}

TEST_F(FarmFaults, VersionMismatchSaysWhichSideToUpgrade) {
  v1::SyncRequest request = NextSync();
  for (const auto& [release, advice] :
       {std::pair("0.0.9", "Upgrade the worker"), {"100.0.0", "Upgrade the server"}}) {
    request.mutable_version()->set_release(release);
    EXPECT_THAT(Call(&Tasks::Sync, request).status().ToString(), HasSubstr(advice));
  }
  v1::Version later = ThisVersion();
  later.set_protocol(9);
  EXPECT_TRUE(CheckProtocol(ThisVersion(), later).ok());
  later.set_oldest_protocol(9);
  EXPECT_THAT(CheckProtocol(ThisVersion(), later).ToString(), HasSubstr("Upgrade the server"));
  EXPECT_THAT(CheckProtocol(later, ThisVersion()).ToString(), HasSubstr("Upgrade the client"));
  EXPECT_THAT(connection_.Explain({grpc::StatusCode::UNIMPLEMENTED, ""}).ToString(),
              HasSubstr("Upgrade the server"));
}

TEST_F(FarmFaults, SettingTheDateExpiresNoLease) {
  const auto date = std::make_shared<std::atomic<double>>(2e9);
  options_.clock.since_epoch = [date] { return Seconds(*date); };
  options_.clock.steady = [this] {
    ++traced_;
    return Seconds(0);
  };
  Restart();
  const std::string id = Submit(toy::Settings(1, 1));
  Lease();
  *date += 86'400;
  traced_ = 0;
  ASSERT_TRUE(Eventually([&] { return traced_ > 10; }));  // Some ticks have read the clock.
  EXPECT_EQ(Get(id).progress().tasks_running(), 1);
}

}  // namespace
}  // namespace residua
