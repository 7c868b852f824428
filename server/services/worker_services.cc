#include "core/base/status.h"
#include "residua/v1/tasks.grpc.pb.h"
#include "residua/v1/workers.grpc.pb.h"
#include "server/coordinator/task_desk.h"
#include "server/coordinator/worker_desk.h"
#include "server/services/services.h"

namespace residua {
namespace {

class WorkerService final : public v1::WorkerService::Service {
 public:
  WorkerService(const Gate& gate, Coordinator& coordinator) : gate_(gate), desk_(coordinator) {}

  grpc::Status ListWorkers(grpc::ServerContext* context, const v1::ListWorkersRequest* request,
                           v1::ListWorkersResponse* response) override {
    return gate_.Answer(context, "ListWorkers", Role::kClient, response,
                        [&] { return desk_.List(*request); });
  }

  grpc::Status DrainWorker(grpc::ServerContext* context, const v1::DrainWorkerRequest* request,
                           v1::DrainWorkerResponse* response) override {
    return gate_.Answer(context, "DrainWorker", Role::kClient, response,
                        [&] { return desk_.Drain(*request); });
  }

  grpc::Status SleepWorker(grpc::ServerContext* context, const v1::SleepWorkerRequest* request,
                           v1::SleepWorkerResponse* response) override {
    return SetAsleep(context, "SleepWorker", request->worker(), true, *response->mutable_workers());
  }

  grpc::Status WakeWorker(grpc::ServerContext* context, const v1::WakeWorkerRequest* request,
                          v1::WakeWorkerResponse* response) override {
    return SetAsleep(context, "WakeWorker", request->worker(), false, *response->mutable_workers());
  }

 private:
  grpc::Status SetAsleep(grpc::ServerContext* context, const char* method, const std::string& who,
                         bool asleep, WorkerDesk::Workers& workers) {
    return gate_.Answer(context, method, Role::kClient, &workers,
                        [&] { return desk_.SetAsleep(who, asleep); });
  }

  const Gate& gate_;
  WorkerDesk desk_;
};

class TaskService final : public SyncService {
 public:
  TaskService(const Gate& gate, Coordinator& coordinator,
              std::unique_ptr<grpc::ServerCompletionQueue> queue)
      : SyncService(gate, coordinator, std::move(queue)), gate_(gate), tasks_(coordinator) {}

  grpc::Status GetShot(grpc::ServerContext* context, const v1::GetShotRequest* request,
                       v1::GetShotResponse* response) override {
    return gate_.Answer(context, "GetShot", Role::kWorker, response,
                        [&] { return tasks_.GetShot(*request); });
  }

  grpc::Status FindFilms(grpc::ServerContext* context, const v1::FindFilmsRequest* request,
                         grpc::ServerWriter<v1::FindFilmsResponse>* writer) override {
    return gate_.Serve(context, "FindFilms", Role::kWorker, [&] {
      // Most are short, and many then share a packet.
      return tasks_.FindFilms(*request, [&](const auto& message) {
        return writer->Write(message, grpc::WriteOptions().set_buffer_hint());
      });
    });
  }

  grpc::Status ReadRounds(grpc::ServerContext* context, const v1::ReadRoundsRequest* request,
                          grpc::ServerWriter<v1::ReadRoundsResponse>* writer) override {
    return gate_.Serve(context, "ReadRounds", Role::kWorker, [&] {
      return tasks_.ReadRounds(*request,
                               [&](const auto& message) { return writer->Write(message); });
    });
  }

  grpc::Status Recall(grpc::ServerContext* context, const v1::RecallRequest* request,
                      v1::RecallResponse* response) override {
    return gate_.Answer(context, "Recall", Role::kWorker, response,
                        [&] { return tasks_.Recall(*request); });
  }

 private:
  const Gate& gate_;
  TaskDesk tasks_;
};

}  // namespace

std::unique_ptr<grpc::Service> NewWorkerService(const Gate& gate, Coordinator& coordinator) {
  return std::make_unique<WorkerService>(gate, coordinator);
}

std::unique_ptr<SyncService> NewTaskService(const Gate& gate, Coordinator& coordinator,
                                            std::unique_ptr<grpc::ServerCompletionQueue> queue) {
  return std::make_unique<TaskService>(gate, coordinator, std::move(queue));
}

}  // namespace residua
