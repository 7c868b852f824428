// A server and workers in this process, which run toy jobs over real RPCs.
#pragma once

#include <gmock/gmock.h>
#include <grpcpp/channel.h>
#include <gtest/gtest.h>

#include <atomic>
#include <list>
#include <thread>

#include "core/base/sha256.h"
#include "core/base/temporary_folder.h"
#include "residua/v1/jobs.grpc.pb.h"
#include "residua/v1/tasks.grpc.pb.h"
#include "residua/v1/workers.grpc.pb.h"
#include "rpc/sleep.h"
#include "rpc/transfer.h"
#include "rpc/version.h"
#include "server/server.h"
#include "tests/support/toy_job.h"
#include "worker/task_runner.h"

namespace residua {

// Whether it comes true within a time that is generous even for a loaded machine.
inline bool Eventually(const std::function<bool()>& condition) {
  for (int tries = 0; tries < 20'000; ++tries) {
    if (condition()) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(3));
  }
  return false;
}

class ToyFarm : public testing::Test {
 protected:
  using Jobs = v1::JobService::Stub;
  using Tasks = v1::TaskService::Stub;
  using Workers = v1::WorkerService::Stub;

  struct RunningWorker {
    std::stop_source drain;
    absl::Status status;
    std::jthread thread;
  };

  ToyFarm() {
    options_.fsync = false;
    options_.clock.steady = [this] { return Clock().steady() + Seconds(skipped_); };
    options_.clock.since_epoch = [this] { return Clock().since_epoch() + Seconds(skipped_); };
    Restart();
  }

  void Restart() {
    workers_.clear();
    server_.reset();
    server_ = Server::Start(options_).value();
    connection_ = server_->Connect();
  }

  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                             Response*),
                                const Request& request) {
    Response response;
    RETURN_IF_ERROR(connection_.Explain(
        (Stub(connection_.channel()).*method)(connection_.NewContext().get(), request, &response)));
    return response;
  }

  template <typename Request, typename Response>
  absl::StatusOr<Response> OnJob(grpc::Status (Jobs::*method)(grpc::ClientContext*, const Request&,
                                                              Response*),
                                 const std::string& id) {
    Request request;
    request.set_job_id(id);
    return Call(method, request);
  }

  static v1::SubmitJobRequest Submission(const v1::RenderSettings& settings) {
    v1::SubmitJobRequest request;
    request.mutable_spec()->set_shot("toy");
    *request.mutable_spec()->mutable_settings() = settings;
    return request;
  }
  std::string Submit(const v1::RenderSettings& settings) {
    return Call(&Jobs::SubmitJob, Submission(settings)).value().job().id();
  }
  v1::Job Get(const std::string& id) { return OnJob(&Jobs::GetJob, id).value().job(); }

  std::vector<v1::WatchJobResponse> Watch(const std::string& id) {
    v1::WatchJobRequest request;
    request.set_job_id(id);
    const auto context = connection_.NewContext(std::chrono::minutes(2));
    const auto reader = Jobs(connection_.channel()).WatchJob(context.get(), request);
    std::vector<v1::WatchJobResponse> messages;
    for (v1::WatchJobResponse message; reader->Read(&message);) messages.push_back(message);
    EXPECT_EQ(reader->Finish().error_message(), "");
    return messages;
  }
  v1::Job Wait(const std::string& id) { return Watch(id).back().job(); }

  void ExpectRightFrames(const std::string& id, const v1::RenderSettings& settings) {
    const v1::Job job = Wait(id);
    ASSERT_EQ(job.state(), v1::JOB_STATE_SUCCEEDED) << job.error();
    for (const int frame : settings.frames()) {
      EXPECT_TRUE(FetchFrame(connection_, id, frame).value().film == toy::Frame(settings, frame))
          << "frame " << frame;
    }
  }

  WorkerOptions ToyWorker(const toy::Hook& hook = {}, const std::string& name = "toy") const {
    return {.name = name,
            .threads = 1,
            .load_shot = toy::Load,
            .create_tracer = [=](const auto&, const auto&) -> std::unique_ptr<Tracer> {
              return std::make_unique<toy::ToyTracer>(hook);
            },
            .plan_next_round = plan_};
  }

  RunningWorker& StartWorker(const toy::Hook& hook = {}, const std::string& name = "toy") {
    RunningWorker& worker = workers_.emplace_back();
    worker.thread =
        std::jthread([this, &worker, options = ToyWorker(hook, name)](const std::stop_token& stop) {
          worker.status = RunWorker(connection_, options, stop, worker.drain.get_token());
        });
    return worker;
  }

  toy::Hook Counting() {
    return [this](const auto&...) {
      ++traced_;
      return absl::OkStatus();
    };
  }

  // For a worker that the test plays.
  v1::SyncRequest NextSync() {
    v1::SyncRequest request;
    *request.mutable_version() = ThisVersion();
    request.set_worker_id("played");
    request.set_sequence(++sequence_);
    return request;
  }
  // It does the chores that come first.
  v1::Assignment Lease() {
    v1::SyncResponse response;
    EXPECT_TRUE(Eventually([&] {
      v1::SyncRequest request = NextSync();
      request.set_wanted(1);
      response = Call(&Tasks::Sync, request).value();
      if (response.assignments().empty()) return false;
      if (!response.assignments(0).has_chore()) return true;
      const WorkerOptions options = ToyWorker();
      request = NextSync();
      *request.add_outcomes() = TaskRunner(connection_, options).Run(response.assignments(0), {});
      EXPECT_TRUE(Call(&Tasks::Sync, request).ok());
      return false;
    }));
    return response.assignments(0);
  }
  v1::SyncResponse Return(const v1::Assignment& given, std::string film = "") {
    if (film.empty()) film = toy::TaskFilm(given.pass(), given.task().index());
    v1::SyncRequest request = NextSync();
    v1::TaskOutcome& outcome = *request.add_outcomes();
    *outcome.mutable_task() = given.task();
    outcome.set_film_sha256(Sha256Of(film));
    outcome.set_film(film);
    outcome.set_rays(1000);
    return Call(&Tasks::Sync, request).value();
  }

  std::vector<std::filesystem::path> Blobs() const {
    return {std::filesystem::directory_iterator(folder_.path() / "blobs"), {}};
  }

  std::atomic<double> skipped_ = 0;  // Seconds that the server's clocks are ahead.
  std::atomic<int> traced_ = 0;
  uint64_t sequence_ = 0;
  std::function<decltype(PlanNextRound)> plan_ = toy::Plan;
  TemporaryFolder folder_ = *TemporaryFolder::Create();
  ServerOptions options_ = toy::Serving(folder_.path());
  std::unique_ptr<Server> server_;
  Connection connection_{nullptr, "", ""};
  std::list<RunningWorker> workers_;
};

}  // namespace residua
