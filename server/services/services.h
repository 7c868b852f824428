// The gRPC services. Each only passes its calls through the gate to the coordinator.
#pragma once

#include <memory>

#include "server/coordinator/coordinator.h"
#include "server/services/gate.h"
#include "server/services/sync_service.h"

namespace residua {

std::unique_ptr<grpc::Service> NewMetaService(const Gate& gate, const ServerOptions& options);
std::unique_ptr<grpc::Service> NewBlobService(const Gate& gate, Coordinator& coordinator);
std::unique_ptr<grpc::Service> NewJobService(const Gate& gate, Coordinator& coordinator);
std::unique_ptr<grpc::Service> NewWorkerService(const Gate& gate, Coordinator& coordinator);
std::unique_ptr<SyncService> NewTaskService(const Gate& gate, Coordinator& coordinator,
                                            std::unique_ptr<grpc::ServerCompletionQueue> queue);

}  // namespace residua
