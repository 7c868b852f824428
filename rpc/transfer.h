// Moving blobs and frames in chunks. Each function makes one attempt, and checks what it gets
// against its hash. Requesting `stop` cancels it. Bytes in object storage go there directly, and
// through the server if that fails.
#pragma once

#include <cstdint>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "residua/v1/jobs.pb.h"
#include "rpc/connection.h"

namespace residua {

inline constexpr int kMaxBlobsPerQuestion = 10'000;

// Those of `hashes` that must be uploaded, each once.
absl::StatusOr<std::vector<std::string>> FindMissingBlobs(const Connection& connection,
                                                          std::span<const std::string> hashes);

absl::Status UploadBlob(const Connection& connection, const std::string& sha256,
                        std::string_view bytes, const std::stop_token& stop = {});

struct BlobToUpload {
  std::string sha256;
  std::string_view bytes;
};

// For a server with direct blobs, which signs them all in one call. After an error, some may have
// arrived.
absl::Status UploadBlobsDirectly(const Connection& connection, std::span<const BlobToUpload> blobs,
                                 const std::stop_token& stop = {});
absl::Status UploadBlobDirectly(const Connection& connection, const std::string& sha256,
                                std::string_view bytes, const std::stop_token& stop = {});

// From a URL that the server gave, if any.
absl::StatusOr<std::string> DownloadBlobFrom(const Connection& connection,
                                             const std::string& sha256, const std::string& url,
                                             const std::stop_token& stop = {});

absl::StatusOr<std::string> DownloadBlob(const Connection& connection, const std::string& sha256,
                                         const std::stop_token& stop = {});

struct FetchedFrame {
  v1::Frame frame;
  std::string film;  // For DecodeFilm.
};

absl::StatusOr<FetchedFrame> FetchFrame(const Connection& connection, const std::string& job_id,
                                        int frame, const std::stop_token& stop = {});

// Whether `text` is 64 lower-case hexadecimal digits, and so safe as a file's name.
bool IsSha256(const std::string& text);

// In 16 bytes, for object storage.
std::string Md5Of(std::string_view bytes);

// 32 random hexadecimal digits, for a request's or a worker's id.
std::string RandomId();

}  // namespace residua
