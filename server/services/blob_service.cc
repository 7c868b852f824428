#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "residua/v1/blobs.grpc.pb.h"
#include "rpc/transfer.h"
#include "server/services/services.h"

namespace residua {
namespace {

absl::Status CheckBlobName(const std::string& name) {
  return IsSha256(name) ? absl::OkStatus()
                        : absl::InvalidArgumentError(
                              "a blob's name is its SHA-256, in 64 lower-case hexadecimal digits.");
}

class BlobService final : public v1::BlobService::Service {
 public:
  BlobService(const Gate& gate, Coordinator& coordinator)
      : gate_(gate), store_(coordinator.store()), limits_(coordinator.options().limits) {}

  grpc::Status FindMissingBlobs(grpc::ServerContext* context,
                                const v1::FindMissingBlobsRequest* request,
                                v1::FindMissingBlobsResponse* response) override {
    return gate_.Serve(context, "FindMissingBlobs", Role::kClient, [&] {
      if (request->sha256_size() > kMaxBlobsPerQuestion) {
        return absl::InvalidArgumentError(
            absl::StrCat("ask about at most ", kMaxBlobsPerQuestion, " blobs at a time."));
      }
      std::vector<BlobStore::Pin> pins;
      std::vector<std::string> present;
      for (const std::string& blob : request->sha256()) {
        RETURN_IF_ERROR(CheckBlobName(blob));
        pins.push_back(store_.blobs().Hold(blob));
        store_.blobs().Verify(blob).ok() ? present.push_back(blob) : response->add_sha256(blob);
      }
      return store_.KeepUploads(present);
    });
  }

  grpc::Status UploadBlob(grpc::ServerContext* context,
                          grpc::ServerReader<v1::UploadBlobRequest>* reader,
                          v1::UploadBlobResponse*) override {
    return gate_.Serve(context, "UploadBlob", Role::kEither, [&] {
      v1::UploadBlobRequest chunk;
      reader->Read(&chunk);
      const std::string blob = chunk.sha256();
      RETURN_IF_ERROR(CheckBlobName(blob));
      if (chunk.size() > limits_.max_blob_bytes) {
        return absl::OutOfRangeError(
            absl::StrCat("the file has ", chunk.size(), " bytes, and the server's limit is ",
                         limits_.max_blob_bytes, ". Raise its --max-upload."));
      }
      const BlobStore::Pin pin = store_.blobs().Hold(blob);
      bool given = false;
      RETURN_IF_ERROR(store_.blobs().Receive(blob, chunk.size(), [&]() -> std::string_view {
        while (std::exchange(given, true) || chunk.data().empty()) {
          if (!reader->Read(&chunk)) return {};
          given = false;
        }
        return chunk.data();
      }));
      return store_.KeepUploads({&blob, 1});
    });
  }

  grpc::Status DownloadBlob(grpc::ServerContext* context, const v1::DownloadBlobRequest* request,
                            grpc::ServerWriter<v1::DownloadBlobResponse>* writer) override {
    return gate_.Serve(context, "DownloadBlob", Role::kEither, [&] {
      RETURN_IF_ERROR(CheckBlobName(request->sha256()));
      bool first = true;
      return store_.blobs().Send(request->sha256(), [&](uint64_t size, std::string_view bytes) {
        v1::DownloadBlobResponse chunk;
        if (std::exchange(first, false)) chunk.set_size(size);
        chunk.set_data(bytes.data(), bytes.size());
        return writer->Write(chunk);
      });
    });
  }

 private:
  const Gate& gate_;
  Store& store_;
  const ServerLimits& limits_;
};

}  // namespace

std::unique_ptr<grpc::Service> NewBlobService(const Gate& gate, Coordinator& coordinator) {
  return std::make_unique<BlobService>(gate, coordinator);
}

}  // namespace residua
