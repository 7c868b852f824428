// The part of the TaskService that answers Sync, whose calls have no thread of their own. Thousands
// of threads would queue for the coordinator's lock, and each would have to be woken in its turn.
#pragma once

#include <grpcpp/completion_queue.h>

#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "residua/v1/tasks.grpc.pb.h"
#include "server/coordinator/sync_desk.h"
#include "server/services/gate.h"

namespace residua {

class SyncService : public v1::TaskService::WithAsyncMethod_Sync<v1::TaskService::Service> {
 public:
  SyncService(const Gate& gate, Coordinator& coordinator,
              std::unique_ptr<grpc::ServerCompletionQueue> queue);

  // Once gRPC's server has started, and once it has shut down.
  void Start();
  void Stop();

 private:
  struct Call;

  void Serve();
  void Expect();
  void Begin(Call& call);
  void StoreLight();
  void Settle(std::span<SyncCall* const> calls);
  void Answer(Call& call, const absl::Status& status);
  void Delete(Call* call);

  const Gate& gate_;
  const ServerOptions& options_;
  SyncDesk desk_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::vector<std::jthread> threads_;  // They never wait for the disk, so heartbeats get through.
  WorkPool storing_;

  std::mutex mutex_;
  std::condition_variable none_left_;
  size_t calls_ = 0;              // With those that are expected.
  std::vector<SyncCall*> light_;  // They wait to be stored together.
  int light_stores_ = 0;          // That are under way.
};

}  // namespace residua
