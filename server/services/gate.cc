#include "server/services/gate.h"

#include "rpc/guarded.h"
#include "rpc/text.h"

namespace residua {

grpc::Status Gate::Serve(const grpc::ServerContext* context, const char* method, Role role,
                         absl::FunctionRef<absl::Status()> handler) const {
  const Seconds start = options_.clock.steady();
  const absl::Status admitted = Admit(context, method, role);
  return Close(method, start, admitted.ok() ? Guarded(handler) : admitted);
}

absl::Status Gate::Admit(const grpc::ServerContext* context, const char* method, Role role) const {
  std::string_view authorization;
  const auto& metadata = context->client_metadata();
  if (const auto entry = metadata.find("authorization"); entry != metadata.end()) {
    authorization = {entry->second.data(), entry->second.size()};
  }
  absl::Status status = CheckAccess(options_.credentials, authorization, role);
  if (!status.ok()) {
    options_.log.Debug("refused ", method, " from ", context->peer(), ": ", status.message());
  }
  return status;
}

grpc::Status Gate::Close(const char* method, Seconds start, const absl::Status& status) const {
  // A status travels as metadata, which callers refuse beyond 8 KB, and may treble in escaping.
  constexpr size_t kMaxStatusBytes = 2000;
  metrics_.CountCall(method, status.code(), options_.clock.steady() - start);
  return {static_cast<grpc::StatusCode>(status.code()),
          Printable({status.message().data(), status.message().size()}, kMaxStatusBytes)};
}

}  // namespace residua
