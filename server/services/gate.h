// What every RPC passes through.
#pragma once

#include <grpcpp/server_context.h>

#include <utility>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/access.h"
#include "server/metrics.h"

namespace residua {

// Checks the caller's token, runs the handler, and counts the call.
class Gate {
 public:
  Gate(const ServerOptions& options, Metrics& metrics) : options_(options), metrics_(metrics) {}

  grpc::Status Serve(const grpc::ServerContext* context, const char* method, Role role,
                     absl::FunctionRef<absl::Status()> handler) const;

  // Its first and last steps, for a call that is answered later.
  absl::Status Admit(const grpc::ServerContext* context, const char* method, Role role) const;
  grpc::Status Close(const char* method, Seconds start, const absl::Status& status) const;

  // For a handler that returns its response.
  template <typename Response, typename Handler>
  grpc::Status Answer(const grpc::ServerContext* context, const char* method, Role role,
                      Response* response, Handler handler) const {
    return Serve(context, method, role, [&] {
      absl::StatusOr<Response> answer = handler();
      if (answer.ok()) *response = std::move(*answer);
      return answer.status();
    });
  }

 private:
  const ServerOptions& options_;
  Metrics& metrics_;
};

}  // namespace residua
