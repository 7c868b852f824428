#include "core/base/status.h"
#include "residua/v1/jobs.grpc.pb.h"
#include "server/coordinator/frame_sender.h"
#include "server/coordinator/job_control.h"
#include "server/coordinator/job_views.h"
#include "server/services/services.h"

namespace residua {
namespace {

class JobService final : public v1::JobService::Service {
 public:
  JobService(const Gate& gate, Coordinator& coordinator)
      : gate_(gate), control_(coordinator), views_(coordinator), frames_(coordinator) {}

  grpc::Status SubmitJob(grpc::ServerContext* context, const v1::SubmitJobRequest* request,
                         v1::SubmitJobResponse* response) override {
    return gate_.Serve(context, "SubmitJob", Role::kClient, [&]() -> absl::Status {
      ASSIGN_OR_RETURN(const std::string id, control_.Submit(*request));
      return Describe(id, *response->mutable_job());
    });
  }

  grpc::Status GetJob(grpc::ServerContext* context, const v1::GetJobRequest* request,
                      v1::GetJobResponse* response) override {
    return gate_.Answer(context, "GetJob", Role::kClient, response,
                        [&] { return views_.Get(request->job_id(), request->with_view_table()); });
  }

  grpc::Status ListJobs(grpc::ServerContext* context, const v1::ListJobsRequest* request,
                        v1::ListJobsResponse* response) override {
    return gate_.Answer(context, "ListJobs", Role::kClient, response,
                        [&] { return views_.List(*request); });
  }

  grpc::Status WatchJob(grpc::ServerContext* context, const v1::WatchJobRequest* request,
                        grpc::ServerWriter<v1::WatchJobResponse>* writer) override {
    return gate_.Serve(context, "WatchJob", Role::kClient, [&] {
      return views_.Watch(request->job_id(), [&](const v1::WatchJobResponse& message) {
        return writer->Write(message);
      });
    });
  }

  grpc::Status ListFrames(grpc::ServerContext* context, const v1::ListFramesRequest* request,
                          v1::ListFramesResponse* response) override {
    return gate_.Answer(context, "ListFrames", Role::kClient, response,
                        [&] { return views_.ListFrames(*request); });
  }

  grpc::Status ListPasses(grpc::ServerContext* context, const v1::ListPassesRequest* request,
                          v1::ListPassesResponse* response) override {
    return gate_.Answer(context, "ListPasses", Role::kClient, response,
                        [&] { return views_.ListPasses(*request); });
  }

  grpc::Status FetchFrame(grpc::ServerContext* context, const v1::FetchFrameRequest* request,
                          grpc::ServerWriter<v1::FetchFrameResponse>* writer) override {
    return gate_.Serve(context, "FetchFrame", Role::kClient, [&] {
      return frames_.Send(*request, [&](const auto& message) { return writer->Write(message); });
    });
  }

  grpc::Status FetchSketch(grpc::ServerContext* context, const v1::FetchSketchRequest* request,
                           v1::FetchSketchResponse* response) override {
    return gate_.Serve(context, "FetchSketch", Role::kClient, [&]() -> absl::Status {
      ASSIGN_OR_RETURN(*response->mutable_png(),
                       frames_.Sketch(request->job_id(), request->frame()));
      return absl::OkStatus();
    });
  }

  grpc::Status ListEvents(grpc::ServerContext* context, const v1::ListEventsRequest* request,
                          v1::ListEventsResponse* response) override {
    return gate_.Answer(context, "ListEvents", Role::kClient, response,
                        [&] { return views_.ListEvents(*request); });
  }

  grpc::Status UpdateJob(grpc::ServerContext* context, const v1::UpdateJobRequest* request,
                         v1::UpdateJobResponse* response) override {
    return gate_.Serve(context, "UpdateJob", Role::kClient, [&] {
      RETURN_IF_ERROR(control_.Update(*request));
      return Describe(request->job_id(), *response->mutable_job());
    });
  }

  grpc::Status PauseJob(grpc::ServerContext* context, const v1::PauseJobRequest* request,
                        v1::PauseJobResponse* response) override {
    return Change(context, "PauseJob", &JobControl::Pause, request->job_id(),
                  *response->mutable_job());
  }

  grpc::Status ResumeJob(grpc::ServerContext* context, const v1::ResumeJobRequest* request,
                         v1::ResumeJobResponse* response) override {
    return Change(context, "ResumeJob", &JobControl::Resume, request->job_id(),
                  *response->mutable_job());
  }

  grpc::Status CancelJob(grpc::ServerContext* context, const v1::CancelJobRequest* request,
                         v1::CancelJobResponse* response) override {
    return Change(context, "CancelJob", &JobControl::Cancel, request->job_id(),
                  *response->mutable_job());
  }

  grpc::Status RetryJob(grpc::ServerContext* context, const v1::RetryJobRequest* request,
                        v1::RetryJobResponse* response) override {
    return Change(context, "RetryJob", &JobControl::Retry, request->job_id(),
                  *response->mutable_job());
  }

  grpc::Status DeleteJob(grpc::ServerContext* context, const v1::DeleteJobRequest* request,
                         v1::DeleteJobResponse*) override {
    return gate_.Serve(context, "DeleteJob", Role::kClient, [&] {
      return control_.Delete(request->job_id(),
                             request->keep_for_retakes() ? CacheEntries::kStay : CacheEntries::kGo);
    });
  }

 private:
  absl::Status Describe(const std::string& id, v1::Job& job) {
    ASSIGN_OR_RETURN(JobRecord record, views_.Find(id));
    job = std::move(record.job);
    return absl::OkStatus();
  }

  grpc::Status Change(grpc::ServerContext* context, const char* method,
                      absl::Status (JobControl::*change)(const std::string&), const std::string& id,
                      v1::Job& job) {
    return gate_.Serve(context, method, Role::kClient, [&] {
      RETURN_IF_ERROR((control_.*change)(id));
      return Describe(id, job);
    });
  }

  const Gate& gate_;
  JobControl control_;
  JobViews views_;
  FrameSender frames_;
};

}  // namespace

std::unique_ptr<grpc::Service> NewJobService(const Gate& gate, Coordinator& coordinator) {
  return std::make_unique<JobService>(gate, coordinator);
}

}  // namespace residua
