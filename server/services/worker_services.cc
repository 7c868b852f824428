#include "core/base/status.h"
#include "residua/v1/tasks.grpc.pb.h"
#include "residua/v1/workers.grpc.pb.h"
#include "rpc/connection.h"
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

 private:
  const Gate& gate_;
  WorkerDesk desk_;
};

class TaskService final : public v1::TaskService::Service {
 public:
  TaskService(const Gate& gate, Coordinator& coordinator) : gate_(gate), desk_(coordinator) {}

  grpc::Status Sync(grpc::ServerContext* context, const v1::SyncRequest* request,
                    v1::SyncResponse* response) override {
    return gate_.Answer(context, "Sync", Role::kWorker, response,
                        [&] { return desk_.Sync(*request); });
  }

  grpc::Status GetShot(grpc::ServerContext* context, const v1::GetShotRequest* request,
                       v1::GetShotResponse* response) override {
    return gate_.Answer(context, "GetShot", Role::kWorker, response,
                        [&] { return desk_.GetShot(*request); });
  }

  grpc::Status ReadInput(grpc::ServerContext* context, const v1::ReadInputRequest* request,
                         grpc::ServerWriter<v1::ReadInputResponse>* writer) override {
    return gate_.Serve(context, "ReadInput", Role::kWorker, [&]() -> absl::Status {
      ASSIGN_OR_RETURN(const std::string film, desk_.ReadInput(*request));
      v1::ReadInputResponse chunk;
      for (size_t sent = 0; sent < film.size(); sent += kChunkBytes) {
        chunk.set_data(film.substr(sent, kChunkBytes));
        if (!writer->Write(chunk)) return absl::CancelledError();
      }
      return absl::OkStatus();
    });
  }

 private:
  const Gate& gate_;
  WorkerDesk desk_;
};

}  // namespace

std::unique_ptr<grpc::Service> NewWorkerService(const Gate& gate, Coordinator& coordinator) {
  return std::make_unique<WorkerService>(gate, coordinator);
}

std::unique_ptr<grpc::Service> NewTaskService(const Gate& gate, Coordinator& coordinator) {
  return std::make_unique<TaskService>(gate, coordinator);
}

}  // namespace residua
