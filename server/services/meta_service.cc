#include "residua/v1/meta.grpc.pb.h"
#include "rpc/connection.h"
#include "rpc/version.h"
#include "server/services/services.h"

namespace residua {
namespace {

class MetaService final : public v1::MetaService::Service {
 public:
  MetaService(const Gate& gate, const ServerOptions& options)
      : gate_(gate), limits_(options.limits), direct_blobs_(!options.bucket.url.empty()) {}

  grpc::Status Handshake(grpc::ServerContext* context, const v1::HandshakeRequest* request,
                         v1::HandshakeResponse* response) override {
    return gate_.Serve(context, "Handshake", Role::kEither, [&] {
      *response->mutable_version() = ThisVersion();
      response->set_direct_blobs(direct_blobs_);
      v1::Limits& limits = *response->mutable_limits();
      limits.set_max_blob_bytes(limits_.max_blob_bytes);
      limits.set_max_files_per_job(limits_.max_files_per_job);
      limits.set_max_unfinished_jobs(limits_.max_unfinished_jobs);
      limits.set_max_workers(limits_.max_workers);
      limits.set_max_message_bytes(kMaxMessageBytes);
      return request->has_version() ? CheckProtocol(response->version(), request->version())
                                    : absl::OkStatus();
    });
  }

 private:
  const Gate& gate_;
  const ServerLimits& limits_;
  const bool direct_blobs_;
};

}  // namespace

std::unique_ptr<grpc::Service> NewMetaService(const Gate& gate, const ServerOptions& options) {
  return std::make_unique<MetaService>(gate, options);
}

}  // namespace residua
