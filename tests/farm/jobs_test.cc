#include "tests/farm/toy_farm.h"

namespace residua {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class FarmJobs : public ToyFarm {};

TEST_F(FarmJobs, FramesAreTheSameWhateverTheOrderOfResults) {
  const v1::RenderSettings settings = toy::Settings(1, 4);
  const std::string id = Submit(settings);
  Return(Lease());
  v1::Assignment given = Lease();
  for (const int index : {3, 0, 2, 2, 1, 1}) {
    given.mutable_task()->set_index(index);
    Return(given);
  }
  StartWorker();
  ExpectRightFrames(id, settings);
  EXPECT_EQ(Get(id).cost().rays(), 5000);
}

TEST_F(FarmJobs, LargeFilmsTravelAsBlobsAndOnlyFramesStay) {
  const v1::RenderSettings settings = toy::Settings(2, 2, 340);
  ASSERT_GT(toy::Frame(settings, 1).size(), kChunkBytes);
  StartWorker();
  ExpectRightFrames(Submit(settings), settings);
  EXPECT_EQ(Blobs().size(), 2);
}

TEST_F(FarmJobs, StreamNamesEachFrameOnceAndEndsWithTheJob) {
  const std::string id = Submit(toy::Settings(30, 3));
  for (int i = 0; i < 3; ++i) StartWorker();
  for (int stream = 0; stream < 2; ++stream) {
    std::vector<int> frames;
    double fraction = 0;
    for (const v1::WatchJobResponse& message : Watch(id)) {
      frames.insert(frames.end(), message.ready_frames().begin(), message.ready_frames().end());
      EXPECT_LE(std::exchange(fraction, message.job().progress().fraction()),
                message.job().progress().fraction());
    }
    EXPECT_THAT(frames, testing::UnorderedElementsAreArray(toy::Settings(30, 3).frames()));
    EXPECT_EQ(fraction, 1);
  }
}

TEST_F(FarmJobs, OneStillFrameSpreadsOverAllWorkers) {
  const toy::Hook wait_for_all = [&](const v1::Pass& pass, uint32_t, const std::stop_token&) {
    if (pass.id() != toy::kPilot) ++traced_;
    EXPECT_TRUE(pass.id() == toy::kPilot || Eventually([&] { return traced_ >= 3; }));
    return absl::OkStatus();
  };
  for (int i = 0; i < 3; ++i) StartWorker(wait_for_all);
  ExpectRightFrames(Submit(toy::Settings(1, 3)), toy::Settings(1, 3));
  workers_.clear();
}

TEST_F(FarmJobs, NextRoundIsPlannedWhileWhatItDoesNotReadIsTraced) {
  std::atomic<bool> planned = false;
  plan_ = [&](const Shot& shot, std::span<const v1::Plan> earlier, PlanStore& store) {
    v1::Plan plan = toy::Plan(shot, earlier, store).value();
    if (earlier.empty()) {
      *plan.add_passes() = toy::MakePass(toy::PassOf(1), shot.settings());
      plan.add_unread(toy::PassOf(1));
    } else {
      plan.mutable_passes()->DeleteSubrange(0, 1);
      planned = true;
    }
    return plan;
  };
  const toy::Hook outlast_planning = [&](const v1::Pass& pass, uint32_t,
                                         const std::stop_token& stop) {
    EXPECT_TRUE(pass.id() != toy::PassOf(1) ||
                Eventually([&] { return planned || stop.stop_requested(); }));
    if (stop.stop_requested()) return absl::CancelledError();
    return absl::OkStatus();
  };
  options_.leases.straggler_after = std::chrono::hours(1);
  Restart();
  for (int i = 0; i < 2; ++i) StartWorker(outlast_planning, std::to_string(i));
  ExpectRightFrames(Submit(toy::Settings(2, 1)), toy::Settings(2, 1));
  workers_.clear();
}

TEST_F(FarmJobs, ListsAreSearchedAndSortedOverAllPages) {
  for (const auto& [name, priority] :
       {std::pair("sh020 B", 1), {"Sh010", 3}, {"other", 9}, {"sh020 a", 1}}) {
    v1::SubmitJobRequest request = Submission(toy::Settings(1, 1));
    request.mutable_spec()->set_name(name);
    request.mutable_spec()->set_priority(priority);
    ASSERT_TRUE(Call(&Jobs::SubmitJob, request).ok());
  }
  const auto names = [&](const std::string& search, v1::JobOrder order, bool reverse = false) {
    v1::ListJobsRequest request;
    request.set_search(search);
    request.set_order(order);
    request.set_reverse(reverse);
    request.set_page_size(2);
    std::vector<std::string> found;
    v1::ListJobsResponse page;
    do {
      page = Call(&Jobs::ListJobs, request).value();
      for (const v1::Job& job : page.jobs()) found.push_back(job.name());
      request.set_page_token(page.next_page_token());
    } while (!request.page_token().empty());
    EXPECT_EQ(page.total_size(), found.size());
    return found;
  };
  EXPECT_THAT(names("SH0", v1::JOB_ORDER_NAME), ElementsAre("Sh010", "sh020 a", "sh020 B"));
  EXPECT_THAT(names("", v1::JOB_ORDER_PRIORITY),
              ElementsAre("other", "Sh010", "sh020 a", "sh020 B"));
  EXPECT_THAT(names("sh", v1::JOB_ORDER_SUBMITTED, true),
              ElementsAre("sh020 B", "Sh010", "sh020 a"));
  EXPECT_THAT(names("%", v1::JOB_ORDER_UNSPECIFIED), testing::IsEmpty());
}

TEST_F(FarmJobs, RepeatedRequestIsOneJobEvenAfterARestart) {
  v1::SubmitJobRequest request = Submission(toy::Settings(1, 1));
  request.set_request_id("once");
  const std::string id = Call(&Jobs::SubmitJob, request).value().job().id();
  Restart();
  EXPECT_EQ(Call(&Jobs::SubmitJob, request).value().job().id(), id);
  request.mutable_spec()->set_priority(1);
  EXPECT_TRUE(absl::IsAlreadyExists(Call(&Jobs::SubmitJob, request).status()));
  EXPECT_EQ(Call(&Jobs::ListJobs, {}).value().jobs_size(), 1);
}

TEST_F(FarmJobs, BadSubmissionsAreRefusedWithTheCause) {
  const auto refusal = [&](const std::function<void(v1::JobSpec&)>& spoil) {
    v1::SubmitJobRequest request = Submission(toy::Settings(1, 1));
    spoil(*request.mutable_spec());
    return Call(&Jobs::SubmitJob, request).status().ToString();
  };
  const auto with_blob = [](const std::string& sha256) {
    return [=](v1::JobSpec& spec) { spec.add_files()->set_sha256(sha256); };
  };
  EXPECT_THAT(refusal([](v1::JobSpec& spec) { spec.clear_shot(); }), HasSubstr("names no shot"));
  EXPECT_THAT(refusal([](v1::JobSpec& spec) { spec.set_name("a\nb"); }), HasSubstr("control"));
  EXPECT_THAT(refusal(with_blob("../lock")), HasSubstr("has no SHA-256"));
  EXPECT_THAT(refusal(with_blob(Sha256Of("never sent"))), HasSubstr("Upload it"));
  EXPECT_EQ(Call(&Jobs::ListJobs, {}).value().jobs_size(), 0);
}

TEST_F(FarmJobs, LimitsAreStatedAndKept) {
  options_.limits = {.max_blob_bytes = 10, .max_unfinished_jobs = 1, .max_workers = 1};
  Restart();
  EXPECT_EQ(connection_.Handshake().value().limits().max_blob_bytes(), 10);
  EXPECT_TRUE(
      absl::IsOutOfRange(UploadBlob(connection_, Sha256Of("eleven bytes"), "eleven bytes")));
  Submit(toy::Settings(1, 1));
  EXPECT_THAT(Call(&Jobs::SubmitJob, Submission({})).status().ToString(), HasSubstr("limit of 1"));
  Lease();
  v1::SyncRequest another = NextSync();
  another.set_worker_id("another");
  EXPECT_THAT(Call(&Tasks::Sync, another).status().ToString(), HasSubstr("--max-workers"));
}

TEST_F(FarmJobs, BlobsAreCheckedAgainstTheirNames) {
  const std::string large(3 * kChunkBytes + 1, 'x');
  for (const std::string& bytes : {large, std::string()}) {
    EXPECT_TRUE(absl::IsDataLoss(UploadBlob(connection_, Sha256Of(bytes), bytes + "y")));
    EXPECT_THAT(*FindMissingBlobs(connection_, {{Sha256Of(bytes)}}), ElementsAre(Sha256Of(bytes)));
    EXPECT_TRUE(UploadBlob(connection_, Sha256Of(bytes), bytes).ok());
    EXPECT_THAT(*FindMissingBlobs(connection_, {{Sha256Of(bytes)}}), testing::IsEmpty());
    EXPECT_TRUE(DownloadBlob(connection_, Sha256Of(bytes)).value() == bytes);
  }
  EXPECT_EQ(Blobs().size(), 2);
}

TEST_F(FarmJobs, ListsComeInPagesThatMissNothing) {
  std::vector<std::string> newest_first;
  for (int i = 0; i < 7; ++i)
    newest_first.insert(newest_first.begin(), Submit(toy::Settings(5, 1)));
  StartWorker();
  Wait(newest_first[0]);
  const auto all_pages = [&](auto method, auto request, auto take) {
    request.set_page_size(2);
    do {
      const auto page = Call(method, request).value();
      take(page);
      request.set_page_token(page.next_page_token());
    } while (!request.page_token().empty());
  };
  std::vector<std::string> ids;
  all_pages(&Jobs::ListJobs, v1::ListJobsRequest(), [&](const v1::ListJobsResponse& page) {
    EXPECT_LE(page.jobs_size(), 2);
    for (const v1::Job& job : page.jobs()) ids.push_back(job.id());
  });
  EXPECT_EQ(ids, newest_first);

  v1::ListFramesRequest frames;
  frames.set_job_id(ids[0]);
  std::vector<int> numbers;
  all_pages(&Jobs::ListFrames, frames, [&](const v1::ListFramesResponse& page) {
    for (const v1::Frame& frame : page.frames()) {
      if (frame.ready() && frame.rays() == 1000) numbers.push_back(frame.plan().frame());
    }
  });
  EXPECT_THAT(numbers, ElementsAre(1, 2, 3, 4, 5));

  v1::ListPassesRequest passes;
  passes.set_job_id(ids[0]);
  numbers.clear();
  all_pages(&Jobs::ListPasses, passes, [&](const v1::ListPassesResponse& page) {
    for (const v1::PassCost& pass : page.passes()) numbers.push_back(pass.id());
  });
  EXPECT_THAT(numbers, ElementsAre(1, 2, 4, 6, 8, 10));
}

TEST_F(FarmJobs, PausedJobStaysPausedOverARestartAndThenResumes) {
  const std::string paused = Submit(toy::Settings(2, 2));
  EXPECT_EQ(OnJob(&Jobs::PauseJob, paused).value().job().state(), v1::JOB_STATE_PAUSED);
  Restart();
  StartWorker();
  Wait(Submit(toy::Settings(1, 1)));
  EXPECT_EQ(Get(paused).progress().tasks_done(), 0);
  v1::ListJobsRequest only_paused;
  only_paused.add_states(v1::JOB_STATE_PAUSED);
  EXPECT_EQ(Call(&Jobs::ListJobs, only_paused).value().jobs_size(), 1);

  ASSERT_TRUE(OnJob(&Jobs::ResumeJob, paused).ok());
  ExpectRightFrames(paused, toy::Settings(2, 2));
  EXPECT_THAT(OnJob(&Jobs::PauseJob, paused).status().ToString(), HasSubstr("has succeeded"));
}

TEST_F(FarmJobs, CancellingStopsTheTaskThatIsBeingTraced) {
  const std::string id = Submit(toy::Settings(1, 1));
  StartWorker([&](const v1::Pass&, uint32_t, const std::stop_token& stop) {
    ++traced_;
    SleepUnlessStopped(std::chrono::hours(1), stop);
    ++traced_;
    return absl::CancelledError();
  });
  ASSERT_TRUE(Eventually([&] { return traced_ == 1; }));
  ASSERT_TRUE(OnJob(&Jobs::CancelJob, id).ok());
  EXPECT_EQ(Wait(id).state(), v1::JOB_STATE_CANCELLED);
  EXPECT_TRUE(Eventually([&] { return traced_ == 2; }));
  EXPECT_EQ(Call(&Workers::ListWorkers, {}).value().workers(0).tasks_failed(), 0);
}

TEST_F(FarmJobs, DryRunStopsOnceTheLastRoundIsPlanned) {
  v1::SubmitJobRequest request = Submission(toy::Settings(3, 2));
  request.mutable_spec()->set_dry_run(true);
  StartWorker(Counting());
  const v1::Job job = Wait(Call(&Jobs::SubmitJob, request).value().job().id());
  EXPECT_EQ(job.state(), v1::JOB_STATE_SUCCEEDED);
  EXPECT_EQ(job.cost().estimated_rays(), 7000);
  EXPECT_EQ(traced_, 1);
  EXPECT_EQ(OnJob(&Jobs::ListFrames, job.id()).value().frames_size(), 3);
  EXPECT_TRUE(absl::IsFailedPrecondition(FetchFrame(connection_, job.id(), 1).status()));
  EXPECT_TRUE(absl::IsNotFound(FetchFrame(connection_, job.id(), 4).status()));
}

TEST_F(FarmJobs, KeepsakeOutlivesItsJobAndTheServerUntilItIsOld) {
  v1::RenderSettings settings = toy::Settings(2, 3);
  settings.set_retake(true);
  for (const auto& [days_later, kind] :
       {std::pair(0, ""), {20, "reused"}, {40, "reused"}, {80, ""}}) {
    skipped_ = Seconds(std::chrono::days(days_later)).count();
    Restart();
    if (days_later == 80) {
      ASSERT_TRUE(Eventually([&] { return Blobs().empty(); }));
    }
    StartWorker();
    const std::string id = Submit(settings);
    ExpectRightFrames(id, settings);
    EXPECT_EQ(FetchFrame(connection_, id, 1).value().frame.plan().kind(), kind);
    v1::DeleteJobRequest deletion;
    deletion.set_job_id(id);
    deletion.set_keep_for_retakes(true);
    ASSERT_TRUE(Call(&Jobs::DeleteJob, deletion).ok());
    EXPECT_TRUE(absl::IsNotFound(OnJob(&Jobs::GetJob, id).status()));
  }
}

TEST_F(FarmJobs, DeletingAJobFreesItsFilesFramesAndKeepsakes) {
  v1::SubmitJobRequest request = Submission(toy::Settings(2, 1, 100));
  ASSERT_TRUE(UploadBlob(connection_, Sha256Of("shot"), "shot").ok());
  request.mutable_spec()->add_files()->set_sha256(Sha256Of("shot"));
  StartWorker();
  const std::string id = Wait(Call(&Jobs::SubmitJob, request).value().job().id()).id();
  EXPECT_EQ(Blobs().size(), 3);
  ASSERT_TRUE(OnJob(&Jobs::DeleteJob, id).ok());
  EXPECT_THAT(Blobs(), testing::IsEmpty());
}

TEST_F(FarmJobs, OldFinishedJobsAreCollectedAndUnfinishedOnesAreNot) {
  StartWorker();
  const std::string finished = Wait(Submit(toy::Settings(2, 1, 100))).id();
  workers_.clear();
  const std::string waiting = Submit(toy::Settings(1, 1));
  EXPECT_EQ(Blobs().size(), 2);
  skipped_ = Seconds(std::chrono::days(31)).count();
  EXPECT_TRUE(Eventually([&] { return Blobs().empty(); }));
  EXPECT_TRUE(absl::IsNotFound(OnJob(&Jobs::GetJob, finished).status()));
  EXPECT_THAT(Get(waiting).waiting_for(), HasSubstr("no worker"));
}

TEST_F(FarmJobs, LocalRenderLeavesAStoppedFarmsJobsAlone) {
  v1::SubmitJobRequest request = Submission(toy::Settings(1, 1));
  ASSERT_TRUE(UploadBlob(connection_, Sha256Of("shot"), "shot").ok());
  request.mutable_spec()->add_files()->set_sha256(Sha256Of("shot"));
  const std::string farms = Call(&Jobs::SubmitJob, request).value().job().id();
  const std::string interrupted_render = Submit(toy::Settings(1, 1));
  options_.resume_jobs = false;
  Restart();
  StartWorker();
  Wait(Submit(toy::Settings(1, 1)));
  EXPECT_EQ(Get(farms).state(), v1::JOB_STATE_QUEUED);
  EXPECT_TRUE(absl::IsNotFound(OnJob(&Jobs::GetJob, interrupted_render).status()));
}

}  // namespace
}  // namespace residua
