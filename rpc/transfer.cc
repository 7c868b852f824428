#include "rpc/transfer.h"

#include <grpcpp/channel.h>

#include <algorithm>
#include <random>
#include <set>

#include "absl/strings/str_format.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "residua/v1/blobs.grpc.pb.h"
#include "residua/v1/jobs.grpc.pb.h"

namespace residua {
namespace {

// Joins a stream's data. `first` gets its first message.
template <typename Chunk>
absl::StatusOr<std::string> JoinChunks(const Connection& connection,
                                       grpc::ClientReader<Chunk>& reader, Chunk& first) {
  std::string bytes;
  if (reader.Read(&first)) {
    bytes = std::move(*first.mutable_data());
    bytes.reserve(std::min<uint64_t>(first.size(), uint64_t{1} << 32));
    for (Chunk chunk; reader.Read(&chunk);) bytes += chunk.data();
  }
  RETURN_IF_ERROR(connection.Explain(reader.Finish()));
  return bytes;
}

absl::Status CheckArrival(const std::string& bytes, const std::string& sha256) {
  if (Sha256Of(bytes) == sha256) return absl::OkStatus();
  return absl::DataLossError("blob " + sha256 + " arrived damaged: it does not match its hash.");
}

}  // namespace

absl::StatusOr<std::vector<std::string>> FindMissingBlobs(const Connection& connection,
                                                          std::span<const std::string> hashes) {
  const std::set<std::string> distinct(hashes.begin(), hashes.end());
  v1::BlobService::Stub stub(connection.channel());
  std::vector<std::string> missing;
  for (auto next = distinct.begin(); next != distinct.end();) {
    v1::FindMissingBlobsRequest request;
    while (next != distinct.end() && request.sha256_size() < kMaxBlobsPerQuestion) {
      request.add_sha256(*next++);
    }
    v1::FindMissingBlobsResponse response;
    RETURN_IF_ERROR(connection.Explain(stub.FindMissingBlobs(
        connection.NewContext(std::chrono::minutes(2)).get(), request, &response)));
    missing.insert(missing.end(), response.sha256().begin(), response.sha256().end());
  }
  return missing;
}

absl::Status UploadBlob(const Connection& connection, const std::string& sha256,
                        std::string_view bytes, const std::stop_token& stop) {
  const auto context = connection.NewContext();
  const std::stop_callback cancel(stop, [&] { context->TryCancel(); });
  v1::BlobService::Stub stub(connection.channel());
  v1::UploadBlobResponse response;
  const auto writer = stub.UploadBlob(context.get(), &response);
  v1::UploadBlobRequest chunk;
  chunk.set_sha256(sha256);
  chunk.set_size(bytes.size());
  do {
    const size_t size = std::min(bytes.size(), kChunkBytes);
    chunk.set_data(bytes.data(), size);
    if (!writer->Write(chunk)) break;
    bytes.remove_prefix(size);
    chunk.Clear();
  } while (!bytes.empty());
  writer->WritesDone();
  return connection.Explain(writer->Finish());
}

absl::StatusOr<std::string> DownloadBlob(const Connection& connection, const std::string& sha256,
                                         const std::stop_token& stop) {
  const auto context = connection.NewContext();
  const std::stop_callback cancel(stop, [&] { context->TryCancel(); });
  v1::BlobService::Stub stub(connection.channel());
  v1::DownloadBlobRequest request;
  request.set_sha256(sha256);
  v1::DownloadBlobResponse first;
  ASSIGN_OR_RETURN(std::string bytes,
                   JoinChunks(connection, *stub.DownloadBlob(context.get(), request), first));
  RETURN_IF_ERROR(CheckArrival(bytes, sha256));
  return bytes;
}

absl::StatusOr<FetchedFrame> FetchFrame(const Connection& connection, const std::string& job_id,
                                        int frame, const std::stop_token& stop) {
  const auto context = connection.NewContext();
  const std::stop_callback cancel(stop, [&] { context->TryCancel(); });
  v1::JobService::Stub stub(connection.channel());
  v1::FetchFrameRequest request;
  request.set_job_id(job_id);
  request.set_frame(frame);
  v1::FetchFrameResponse first;
  ASSIGN_OR_RETURN(std::string film,
                   JoinChunks(connection, *stub.FetchFrame(context.get(), request), first));
  RETURN_IF_ERROR(CheckArrival(film, first.sha256()));
  return FetchedFrame{first.frame(), std::move(film)};
}

bool IsSha256(const std::string& text) {
  return text.size() == 64 && text.find_first_not_of("0123456789abcdef") == std::string::npos;
}

std::string RandomId() {
  std::random_device random;
  return absl::StrFormat("%08x%08x%08x%08x", random(), random(), random(), random());
}

}  // namespace residua
