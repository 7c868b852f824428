// A bucket of S3-compatible object storage. Every request goes by a signed URL, so the server's own
// take the same path as those of workers and clients.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "residua/v1/blobs.pb.h"
#include "rpc/http.h"
#include "server/options.h"

namespace residua {

// Keys are below the prefix of the options' URL.
class Bucket {
 public:
  using Parameters = std::map<std::string, std::string>;

  // Does not touch the network.
  static absl::StatusOr<Bucket> Open(const BucketOptions& options, const Clock& clock);

  std::string UrlToGet(const std::string& key) const { return Sign("GET", PathOf(key)); }
  // The signature covers the size and the hashes, which a store may check against the bytes.
  v1::SignedUpload UrlToPut(const std::string& key, const v1::SignUploadsRequest::Blob& blob) const;

  // These fail with NotFound if the object is not there, with DataLoss if the store finds that the
  // bytes are not those of the hash, and with Unavailable for all other trouble.
  absl::StatusOr<HttpResponse> Get(const std::string& key, HttpRequest request = {}) const;
  absl::Status Put(const std::string& key, const std::string& sha256, HttpRequest request,
                   const std::string& md5 = "") const;
  absl::Status Delete(const std::string& key) const;
  // Gives what follows `prefix` in each key that starts with it.
  absl::Status List(const std::string& prefix,
                    const std::function<void(const std::string&)>& visit) const;

  // AWS Signature Version 4, in the query. `headers` have names in lower case.
  std::string Sign(const std::string& method, const std::string& path, Parameters query = {},
                   Parameters headers = {}) const;

 private:
  Bucket(BucketOptions options, Clock clock)
      : options_(std::move(options)), clock_(std::move(clock)) {}

  std::string PathOf(const std::string& key) const { return root_ + "/" + prefix_ + key; }

  BucketOptions options_;
  Clock clock_;
  std::string scheme_;
  std::string host_;
  std::string root_;    // "/BUCKET", or "" if the host names the bucket.
  std::string prefix_;  // Empty, or it ends in a slash.
};

// In bytes, and not in hexadecimal.
std::string HmacSha256(const std::string& key, const std::string& message);

}  // namespace residua
