#include "client/cli/farm/farm_client.h"

#include <grpcpp/channel.h>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/exit_code.h"
#include "client/cli/messages/text.h"
#include "core/base/status.h"
#include "core/scene/text.h"
#include "residua/v1/jobs.grpc.pb.h"
#include "residua/v1/workers.grpc.pb.h"
#include "rpc/sleep.h"

namespace residua::client {
namespace {

using JobStub = v1::JobService::Stub;
using WorkerStub = v1::WorkerService::Stub;

constexpr int kPageSize = 500;

const absl::Status& StatusOf(const absl::Status& status) { return status; }

template <typename Value>
const absl::Status& StatusOf(const absl::StatusOr<Value>& result) {
  return result.status();
}

}  // namespace

absl::StatusOr<FarmClient> FarmClient::Connect(const ServerFlags& flags, Reporter& reporter) {
  ASSIGN_OR_RETURN(Connection connection, Connection::Open(flags.connection));
  ASSIGN_OR_RETURN(const v1::HandshakeResponse server, connection.Handshake());
  FarmClient farm(std::move(connection), reporter, flags.reconnect_timeout);
  farm.direct_blobs_ = server.direct_blobs();
  return farm;
}

FarmClient::FarmClient(Connection connection, Reporter& reporter,
                       std::chrono::duration<double> patience)
    : connection_(std::move(connection)), reporter_(reporter), patience_(patience) {}

absl::Status FarmClient::WaitForServer(const absl::Status& error) {
  if (!away_since_) away_since_ = Clock::now();
  if (Clock::now() - *away_since_ >= patience_) return ExitingWith(ExitCode::kNoServer, error);
  const bool is_the_store = absl::StartsWith(error.message(), kBlobStoreTrouble);
  reporter_.Notice(
      absl::StrCat(is_the_store ? kBlobStoreTrouble : "lost the server at " + address(),
                   ". Trying again for up to ", FormatDuration(patience_.count()), "."));
  SleepUnlessStopped(std::chrono::milliseconds(250), stop_);
  return absl::OkStatus();
}

template <typename Attempt>
auto FarmClient::Persist(const Attempt& attempt) -> decltype(attempt()) {
  while (!stop_.stop_requested()) {
    auto result = attempt();
    if (!IsTransient(StatusOf(result))) {
      away_since_.reset();
      return result;
    }
    if (!stop_.stop_requested()) RETURN_IF_ERROR(WaitForServer(StatusOf(result)));
  }
  return absl::CancelledError("interrupted.");
}

template <typename Stub, typename Request, typename Response>
absl::StatusOr<Response> FarmClient::Call(Method<Stub, Request, Response> method,
                                          const Request& request) {
  return Persist([&]() -> absl::StatusOr<Response> {
    // No deadline: a submission loads the shot, and keep-alive pings find a server that is dead.
    const auto context = connection_.NewContext();
    const std::stop_callback cancel(stop_, [&] { context->TryCancel(); });
    Stub stub(connection_.channel());
    Response response;
    RETURN_IF_ERROR(connection_.Explain((stub.*method)(context.get(), request, &response)));
    return response;
  });
}

template <typename Stub, typename Request, typename Response>
absl::StatusOr<v1::Job> FarmClient::Control(Method<Stub, Request, Response> method,
                                            const std::string& id) {
  Request request;
  request.set_job_id(id);
  ASSIGN_OR_RETURN(const Response response, Call(method, request));
  return response.job();
}

absl::StatusOr<std::vector<std::string>> FarmClient::FindMissing(
    std::span<const std::string> hashes) {
  return Persist([&] { return FindMissingBlobs(connection_, hashes); });
}

absl::Status FarmClient::Upload(const std::string& sha256, std::string_view bytes) {
  const auto upload = direct_blobs_ ? UploadBlobDirectly : UploadBlob;
  return Persist([&] { return upload(connection_, sha256, bytes, stop_); });
}

absl::StatusOr<v1::Job> FarmClient::Submit(const v1::JobSpec& spec, const std::string& request_id) {
  v1::SubmitJobRequest request;
  *request.mutable_spec() = spec;
  request.set_request_id(request_id.empty() ? RandomId() : ToUtf8(request_id));
  ASSIGN_OR_RETURN(const v1::SubmitJobResponse response, Call(&JobStub::SubmitJob, request));
  return response.job();
}

absl::StatusOr<v1::GetJobResponse> FarmClient::GetJob(const std::string& id, bool with_view_table) {
  v1::GetJobRequest request;
  request.set_job_id(id);
  request.set_with_view_table(with_view_table);
  return Call(&JobStub::GetJob, request);
}

absl::StatusOr<std::vector<v1::Job>> FarmClient::ListJobs(v1::ListJobsRequest filter,
                                                          size_t limit) {
  std::vector<v1::Job> jobs;
  do {
    filter.set_page_size(limit == 0 ? kPageSize : std::min<size_t>(kPageSize, limit - jobs.size()));
    ASSIGN_OR_RETURN(const v1::ListJobsResponse page, Call(&JobStub::ListJobs, filter));
    jobs.insert(jobs.end(), page.jobs().begin(), page.jobs().end());
    filter.set_page_token(page.next_page_token());
  } while (!filter.page_token().empty() && (limit == 0 || jobs.size() < limit));
  return jobs;
}

absl::Status FarmClient::ForEachFrame(const std::string& id, const Visitor<v1::Frame>& visit) {
  v1::ListFramesRequest request;
  request.set_job_id(id);
  do {
    ASSIGN_OR_RETURN(const v1::ListFramesResponse page, Call(&JobStub::ListFrames, request));
    for (const v1::Frame& frame : page.frames()) RETURN_IF_ERROR(visit(frame));
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return absl::OkStatus();
}

absl::StatusOr<FetchedFrame> FarmClient::Fetch(const std::string& id, int frame) {
  return Persist([&] { return FetchFrame(connection_, id, frame, stop_); });
}

absl::StatusOr<std::string> FarmClient::FetchSketch(const std::string& id, int frame) {
  v1::FetchSketchRequest request;
  request.set_job_id(id);
  request.set_frame(frame);
  ASSIGN_OR_RETURN(const v1::FetchSketchResponse response, Call(&JobStub::FetchSketch, request));
  return response.png();
}

absl::StatusOr<std::vector<v1::JobEvent>> FarmClient::ListEvents(const std::string& id) {
  std::vector<v1::JobEvent> events;
  v1::ListEventsRequest request;
  request.set_job_id(id);
  request.set_page_size(kPageSize);
  do {
    ASSIGN_OR_RETURN(const v1::ListEventsResponse page, Call(&JobStub::ListEvents, request));
    events.insert(events.end(), page.events().begin(), page.events().end());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return events;
}

absl::StatusOr<v1::Job> FarmClient::Update(const v1::UpdateJobRequest& request) {
  ASSIGN_OR_RETURN(const v1::UpdateJobResponse response, Call(&JobStub::UpdateJob, request));
  return response.job();
}

absl::StatusOr<v1::Job> FarmClient::Watch(const std::string& id, const Watcher& visit) {
  v1::WatchJobRequest request;
  request.set_job_id(id);
  v1::WatchJobResponse update;
  v1::Job last;
  absl::StatusOr<bool> go_on = true;
  RETURN_IF_ERROR(Persist([&] {
    const auto context = connection_.NewContext();
    const std::stop_callback cancel(stop_, [&] { context->TryCancel(); });
    JobStub stub(connection_.channel());
    const auto stream = stub.WatchJob(context.get(), request);
    while (stream->Read(&update)) {
      away_since_.reset();
      last = update.job();
      go_on = visit(update);
      if (!go_on.value_or(false)) {
        context->TryCancel();
        stream->Finish();
        return absl::OkStatus();
      }
    }
    return connection_.Explain(stream->Finish());
  }));
  RETURN_IF_ERROR(go_on.status());
  return last;
}

absl::StatusOr<v1::Job> FarmClient::Pause(const std::string& id) {
  return Control(&JobStub::PauseJob, id);
}

absl::StatusOr<v1::Job> FarmClient::Resume(const std::string& id) {
  return Control(&JobStub::ResumeJob, id);
}

absl::StatusOr<v1::Job> FarmClient::Cancel(const std::string& id) {
  return Control(&JobStub::CancelJob, id);
}

absl::StatusOr<v1::Job> FarmClient::Retry(const std::string& id) {
  return Control(&JobStub::RetryJob, id);
}

absl::Status FarmClient::Delete(const std::string& id) {
  v1::DeleteJobRequest request;
  request.set_job_id(id);
  return Call(&JobStub::DeleteJob, request).status();
}

void FarmClient::Abandon(const std::string& id) {
  v1::DeleteJobRequest request;
  request.set_job_id(id);
  request.set_keep_for_retakes(true);
  v1::DeleteJobResponse response;
  JobStub(connection_.channel())
      .DeleteJob(connection_.NewContext(std::chrono::seconds(5)).get(), request, &response);
}

absl::StatusOr<std::vector<v1::Worker>> FarmClient::ListWorkers() {
  std::vector<v1::Worker> workers;
  v1::ListWorkersRequest request;
  request.set_page_size(kPageSize);
  do {
    ASSIGN_OR_RETURN(const v1::ListWorkersResponse page, Call(&WorkerStub::ListWorkers, request));
    workers.insert(workers.end(), page.workers().begin(), page.workers().end());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return workers;
}

template <typename Stub, typename Request, typename Response>
absl::StatusOr<std::vector<v1::Worker>> FarmClient::OnWorkers(
    Method<Stub, Request, Response> method, const std::string& worker) {
  Request request;
  request.set_worker(worker);
  ASSIGN_OR_RETURN(const Response response, Call(method, request));
  return std::vector<v1::Worker>(response.workers().begin(), response.workers().end());
}

absl::StatusOr<std::vector<v1::Worker>> FarmClient::Drain(const std::string& worker) {
  return OnWorkers(&WorkerStub::DrainWorker, worker);
}

absl::StatusOr<std::vector<v1::Worker>> FarmClient::Sleep(const std::string& worker) {
  return OnWorkers(&WorkerStub::SleepWorker, worker);
}

absl::StatusOr<std::vector<v1::Worker>> FarmClient::Wake(const std::string& worker) {
  return OnWorkers(&WorkerStub::WakeWorker, worker);
}

absl::Status OutcomeOf(const v1::Job& job) {
  if (job.state() == v1::JOB_STATE_FAILED)
    return absl::AbortedError("the job failed: " + job.error());
  if (job.state() != v1::JOB_STATE_CANCELLED) return absl::OkStatus();
  return ExitingWith(
      ExitCode::kJobCancelled,
      absl::AbortedError(absl::StrCat("job ", job.id(),
                                      " was cancelled. To carry it on: residua retry ", job.id())));
}

}  // namespace residua::client
