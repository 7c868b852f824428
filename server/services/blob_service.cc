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
        const absl::Status there = store_.blobs().Check(blob);
        if (IsDiskFault(there)) return absl::Status(there);
        there.ok() ? present.push_back(blob) : response->add_sha256(blob);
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
      RETURN_IF_ERROR(CheckUpload(blob, chunk.size()));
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
      v1::DownloadBlobResponse elsewhere;
      if (request->direct()) elsewhere.set_url(store_.blobs().UrlOf(request->sha256()));
      if (!elsewhere.url().empty()) {
        return writer->Write(elsewhere) ? absl::OkStatus() : absl::CancelledError();
      }
      bool first = true;
      return store_.blobs().Send(request->sha256(), [&](uint64_t size, std::string_view bytes) {
        v1::DownloadBlobResponse chunk;
        if (std::exchange(first, false)) chunk.set_size(size);
        chunk.set_data(bytes.data(), bytes.size());
        return writer->Write(chunk);
      });
    });
  }

  grpc::Status SignUploads(grpc::ServerContext* context, const v1::SignUploadsRequest* request,
                           v1::SignUploadsResponse* response) override {
    return gate_.Serve(context, "SignUploads", Role::kEither, [&] {
      constexpr size_t kMd5Bytes = 16;
      constexpr int kMaxUploadsPerQuestion = 1000;
      constexpr uint64_t kLargestPutBytes = uint64_t{5} << 30;  // Amazon's limit.
      if (request->blobs_size() > kMaxUploadsPerQuestion) {
        return absl::InvalidArgumentError(
            absl::StrCat("ask about at most ", kMaxUploadsPerQuestion, " blobs at a time."));
      }
      const RemoteBlobs* remote = store_.blobs().remote();
      std::vector<BlobStore::Pin> pins;
      std::vector<std::string> coming;
      for (const v1::SignUploadsRequest::Blob& blob : request->blobs()) {
        RETURN_IF_ERROR(CheckUpload(blob.sha256(), blob.size()));
        v1::SignedUpload& upload = *response->add_uploads();
        if (remote == nullptr || blob.size() > kLargestPutBytes) continue;
        pins.push_back(store_.blobs().Hold(blob.sha256()));
        // No URL may let other bytes replace a blob that is in use.
        if (remote->checks() != RemoteBlobs::Checks::kSha256 &&
            (blob.md5().size() != kMd5Bytes || store_.MayUse(blob.sha256()))) {
          continue;
        }
        coming.push_back(blob.sha256());
        upload = remote->UrlToPut(blob);
      }
      return coming.empty() ? absl::OkStatus() : store_.KeepUploads(coming);
    });
  }

 private:
  absl::Status CheckUpload(const std::string& blob, uint64_t size) const {
    RETURN_IF_ERROR(CheckBlobName(blob));
    if (size <= limits_.max_blob_bytes) return absl::OkStatus();
    return absl::OutOfRangeError(absl::StrCat("the file has ", size,
                                              " bytes, and the server's limit is ",
                                              limits_.max_blob_bytes, ". Raise its --max-upload."));
  }

  const Gate& gate_;
  Store& store_;
  const ServerLimits& limits_;
};

}  // namespace

std::unique_ptr<grpc::Service> NewBlobService(const Gate& gate, Coordinator& coordinator) {
  return std::make_unique<BlobService>(gate, coordinator);
}

}  // namespace residua
