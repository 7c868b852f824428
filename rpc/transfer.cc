#include "rpc/transfer.h"

#include <grpcpp/channel.h>
#include <openssl/evp.h>

#include <algorithm>
#include <optional>
#include <random>
#include <set>

#include "absl/strings/str_format.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "residua/v1/blobs.grpc.pb.h"
#include "residua/v1/jobs.grpc.pb.h"
#include "rpc/http.h"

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

// Nothing if anything is amiss, and then the server finds out what.
std::optional<std::string> FollowUrl(const std::string& url, const std::string& sha256,
                                     const std::stop_token& stop) {
  absl::StatusOr<HttpResponse> response = HttpCall({.url = url, .stop = stop});
  if (!response.ok() || !response->ok() || Sha256Of(response->body) != sha256) return std::nullopt;
  return std::move(response->body);
}

absl::StatusOr<std::string> AskForBlob(const Connection& connection, const std::string& sha256,
                                       bool direct, const std::stop_token& stop) {
  const auto context = connection.NewContext();
  const std::stop_callback cancel(stop, [&] { context->TryCancel(); });
  v1::BlobService::Stub stub(connection.channel());
  v1::DownloadBlobRequest request;
  request.set_sha256(sha256);
  request.set_direct(direct);
  v1::DownloadBlobResponse first;
  ASSIGN_OR_RETURN(std::string bytes,
                   JoinChunks(connection, *stub.DownloadBlob(context.get(), request), first));
  if (direct && !first.url().empty())
    return DownloadBlobFrom(connection, sha256, first.url(), stop);
  RETURN_IF_ERROR(CheckArrival(bytes, sha256));
  return bytes;
}

absl::StatusOr<FetchedFrame> AskForFrame(const Connection& connection,
                                         v1::FetchFrameRequest request,
                                         const std::stop_token& stop) {
  const auto context = connection.NewContext();
  const std::stop_callback cancel(stop, [&] { context->TryCancel(); });
  v1::JobService::Stub stub(connection.channel());
  v1::FetchFrameResponse first;
  ASSIGN_OR_RETURN(std::string film,
                   JoinChunks(connection, *stub.FetchFrame(context.get(), request), first));
  if (request.direct() && !first.url().empty()) {
    if (auto bytes = FollowUrl(first.url(), first.sha256(), stop)) {
      return FetchedFrame{first.frame(), *std::move(bytes)};
    }
    request.set_direct(false);
    return AskForFrame(connection, std::move(request), stop);
  }
  RETURN_IF_ERROR(CheckArrival(film, first.sha256()));
  return FetchedFrame{first.frame(), std::move(film)};
}

bool PutAsSigned(const v1::SignedUpload& upload, std::string_view bytes,
                 const std::stop_token& stop) {
  if (upload.url().empty()) return false;
  HttpRequest put{.method = "PUT", .url = upload.url(), .body = bytes, .stop = stop};
  for (const auto& [name, value] : upload.headers()) {
    put.headers.push_back(absl::StrFormat("%s: %s", name, value));
  }
  const auto answer = HttpCall(put);
  return answer.ok() && answer->ok();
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

absl::Status UploadBlobsDirectly(const Connection& connection, std::span<const BlobToUpload> blobs,
                                 const std::stop_token& stop) {
  v1::SignUploadsRequest request;
  for (const auto& [sha256, bytes] : blobs) {
    v1::SignUploadsRequest::Blob& blob = *request.add_blobs();
    blob.set_sha256(sha256);
    blob.set_size(bytes.size());
    blob.set_md5(Md5Of(bytes));
  }
  const auto context = connection.NewContext(std::chrono::minutes(2));
  const std::stop_callback cancel(stop, [&] { context->TryCancel(); });
  v1::SignUploadsResponse response;
  RETURN_IF_ERROR(connection.Explain(
      v1::BlobService::Stub(connection.channel()).SignUploads(context.get(), request, &response)));
  for (int i = 0; const auto& [sha256, bytes] : blobs) {
    if (i < response.uploads_size() && PutAsSigned(response.uploads(i++), bytes, stop)) continue;
    RETURN_IF_ERROR(UploadBlob(connection, sha256, bytes, stop));
  }
  return absl::OkStatus();
}

absl::Status UploadBlobDirectly(const Connection& connection, const std::string& sha256,
                                std::string_view bytes, const std::stop_token& stop) {
  const BlobToUpload blob{sha256, bytes};
  return UploadBlobsDirectly(connection, {&blob, 1}, stop);
}

absl::StatusOr<std::string> DownloadBlobFrom(const Connection& connection,
                                             const std::string& sha256, const std::string& url,
                                             const std::stop_token& stop) {
  if (auto bytes = url.empty() ? std::nullopt : FollowUrl(url, sha256, stop)) {
    return *std::move(bytes);
  }
  return AskForBlob(connection, sha256, /*direct=*/false, stop);
}

absl::StatusOr<std::string> DownloadBlob(const Connection& connection, const std::string& sha256,
                                         const std::stop_token& stop) {
  return AskForBlob(connection, sha256, /*direct=*/true, stop);
}

absl::StatusOr<FetchedFrame> FetchFrame(const Connection& connection, const std::string& job_id,
                                        int frame, const std::stop_token& stop) {
  v1::FetchFrameRequest request;
  request.set_job_id(job_id);
  request.set_frame(frame);
  request.set_direct(true);
  return AskForFrame(connection, std::move(request), stop);
}

bool IsSha256(const std::string& text) {
  return text.size() == 64 && text.find_first_not_of("0123456789abcdef") == std::string::npos;
}

std::string Md5Of(std::string_view bytes) {
  std::string digest(16, '\0');
  const bool allowed =
      EVP_Digest(bytes.data(), bytes.size(), reinterpret_cast<uint8_t*>(digest.data()), nullptr,
                 EVP_md5(), nullptr) == 1;
  return allowed ? digest : "";
}

std::string RandomId() {
  std::random_device random;
  return absl::StrFormat("%08x%08x%08x%08x", random(), random(), random(), random());
}

}  // namespace residua
