#include "server/store/bucket.h"

#include <openssl/hmac.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "rpc/text.h"

namespace residua {
namespace {

bool IsUnreserved(char c) { return absl::ascii_isalnum(c) || absl::StrContains("-._~", c); }

std::string PercentEncoded(const std::string& text) {
  std::string encoded;
  for (const char c : text) {
    encoded += IsUnreserved(c) ? std::string(1, c) : absl::StrFormat("%%%02X", c & 0xff);
  }
  return encoded;
}

// The text of the next <name> element at or after `place`, which moves past it.
std::optional<std::string> NextElement(const std::string& xml, const std::string& name,
                                       size_t& place) {
  const size_t start = xml.find("<" + name + ">", place);
  const size_t end = xml.find("</" + name + ">", start);
  if (end == std::string::npos) return std::nullopt;
  place = end;
  const size_t text = start + name.size() + 2;
  return absl::StrReplaceAll(xml.substr(text, end - text), {{"&amp;", "&"}});
}

std::string FirstElement(const std::string& xml, const std::string& name) {
  size_t place = 0;
  return NextElement(xml, name, place).value_or("");
}

absl::StatusOr<HttpResponse> AskBucket(const HttpRequest& request) {
  ASSIGN_OR_RETURN(HttpResponse response, HttpCall(request));
  if (response.ok()) return response;
  const std::string code = FirstElement(response.body, "Code");
  const std::string answer = absl::StrCat("it answers ", response.status, " ", Printable(code, 80));
  // A bucket that is gone, or a proxy's 404, does not show that a film is lost.
  if (code == "NoSuchKey") return absl::NotFoundError(answer);
  if (code == "InvalidRange") return absl::OutOfRangeError(answer);
  if (absl::StrContains(code, "Digest") || absl::StrContains(code, "Mismatch")) {
    return absl::DataLossError(answer);
  }
  return absl::UnavailableError(answer);
}

}  // namespace

std::string HmacSha256(const std::string& key, const std::string& message) {
  std::string digest(32, '\0');
  HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()),
       reinterpret_cast<const uint8_t*>(message.data()), message.size(),
       reinterpret_cast<uint8_t*>(digest.data()), nullptr);
  return digest;
}

absl::StatusOr<Bucket> Bucket::Open(const BucketOptions& options, const Clock& clock) {
  constexpr std::string_view kScheme = "s3://";
  std::string place = options.url.starts_with(kScheme) ? options.url.substr(kScheme.size()) : "";
  if (!place.ends_with('/')) place += '/';
  if (place.starts_with('/') || absl::StrContains(place, "//") || absl::StrContains(place, "./") ||
      !std::ranges::all_of(place, [](char c) { return IsUnreserved(c) || c == '/'; })) {
    return absl::InvalidArgumentError(
        "--blob-store: write s3://BUCKET or s3://BUCKET/PREFIX, in letters, digits and -._~");
  }
  if (options.access_key.empty() || options.secret_key.empty()) {
    return absl::InvalidArgumentError(
        "--blob-store needs its keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.");
  }
  const std::string name = place.substr(0, place.find('/'));
  Bucket bucket(options, clock);
  bucket.prefix_ = place.substr(name.size() + 1);
  if (options.endpoint.empty()) {
    bucket.scheme_ = "https://";
    bucket.host_ = absl::StrCat(name, ".s3.", options.region, ".amazonaws.com");
    return bucket;
  }
  RETURN_IF_ERROR(About("--s3-endpoint", CheckHttpUrl(options.endpoint)));
  bucket.scheme_ = options.endpoint.substr(0, options.endpoint.find("//") + 2);
  bucket.host_ = options.endpoint.substr(bucket.scheme_.size());
  if (bucket.host_.ends_with('/')) bucket.host_.pop_back();
  if (bucket.host_.find_first_of("/@?#") != std::string::npos) {
    return absl::InvalidArgumentError("--s3-endpoint: give only a scheme, a host and a port.");
  }
  // Clients leave a default port out of the Host header, which is signed.
  if (bucket.host_.ends_with(bucket.scheme_ == "https://" ? ":443" : ":80")) {
    bucket.host_.erase(bucket.host_.rfind(':'));
  }
  bucket.root_ = "/" + name;
  return bucket;
}

// From Amazon's "Authenticating Requests: Using Query Parameters (AWS Signature Version 4)".
std::string Bucket::Sign(const std::string& method, const std::string& path, Parameters query,
                         Parameters headers) const {
  const auto now = static_cast<std::time_t>(clock_.since_epoch().count());
  std::tm parts{};
  std::array<char, 32> text{};
  std::strftime(text.data(), text.size(), "%Y%m%dT%H%M%SZ", gmtime_r(&now, &parts));
  const std::string time = text.data();
  const std::array<std::string, 4> scope = {time.substr(0, 8), options_.region, "s3",
                                            "aws4_request"};
  headers["host"] = host_;
  const std::string header_names = absl::StrJoin(
      headers, ";", [](std::string* names, const auto& header) { *names += header.first; });
  query["X-Amz-Algorithm"] = "AWS4-HMAC-SHA256";
  query["X-Amz-Credential"] = options_.access_key + "/" + absl::StrJoin(scope, "/");
  query["X-Amz-Date"] = time;
  query["X-Amz-Expires"] = absl::StrCat(static_cast<int64_t>(options_.urls_last.count()));
  query["X-Amz-SignedHeaders"] = header_names;
  if (!options_.session_token.empty()) query["X-Amz-Security-Token"] = options_.session_token;
  const std::string query_text = absl::StrJoin(query, "&", [](std::string* all, const auto& pair) {
    absl::StrAppend(all, pair.first, "=", PercentEncoded(pair.second));
  });

  const std::string canonical_request =
      absl::StrCat(method, "\n", path, "\n", query_text, "\n",
                   absl::StrJoin(headers, "\n", absl::PairFormatter(":")), "\n\n", header_names,
                   "\nUNSIGNED-PAYLOAD");
  std::string key = "AWS4" + options_.secret_key;
  for (const std::string& part : scope) key = HmacSha256(key, part);
  const std::string signature =
      HmacSha256(key, absl::StrCat("AWS4-HMAC-SHA256\n", time, "\n", absl::StrJoin(scope, "/"),
                                   "\n", Sha256Of(canonical_request)));
  return absl::StrCat(scheme_, host_, path, "?", query_text,
                      "&X-Amz-Signature=", absl::BytesToHexString(signature));
}

v1::SignedUpload Bucket::UrlToPut(const std::string& key,
                                  const v1::SignUploadsRequest::Blob& blob) const {
  Parameters headers = {
      {"x-amz-checksum-sha256", absl::Base64Escape(absl::HexStringToBytes(blob.sha256()))}};
  if (!blob.md5().empty()) headers["content-md5"] = absl::Base64Escape(blob.md5());
  v1::SignedUpload upload;
  upload.mutable_headers()->insert(headers.begin(), headers.end());
  headers["content-length"] = absl::StrCat(blob.size());  // Every client sends it by itself.
  upload.set_url(Sign("PUT", PathOf(key), {}, std::move(headers)));
  return upload;
}

absl::StatusOr<HttpResponse> Bucket::Get(const std::string& key, HttpRequest request) const {
  request.url = UrlToGet(key);
  return AskBucket(request);
}

absl::Status Bucket::Put(const std::string& key, const std::string& sha256, HttpRequest request,
                         const std::string& md5) const {
  v1::SignUploadsRequest::Blob blob;
  blob.set_sha256(sha256);
  blob.set_size(request.file != nullptr ? request.file_size : request.body.size());
  blob.set_md5(md5);
  const v1::SignedUpload upload = UrlToPut(key, blob);
  request.method = "PUT";
  request.url = upload.url();
  for (const auto& [name, value] : upload.headers()) {
    request.headers.push_back(absl::StrCat(name, ": ", value));
  }
  return AskBucket(request).status();
}

absl::Status Bucket::Delete(const std::string& key) const {
  return AskBucket({.method = "DELETE", .url = Sign("DELETE", PathOf(key))}).status();
}

absl::Status Bucket::List(const std::string& prefix,
                          const std::function<void(const std::string&)>& visit) const {
  const std::string start = prefix_ + prefix;
  Parameters query = {{"list-type", "2"}, {"prefix", start}};
  while (true) {
    ASSIGN_OR_RETURN(const HttpResponse page,
                     AskBucket({.url = Sign("GET", root_.empty() ? "/" : root_, query)}));
    size_t place = 0;
    while (const std::optional<std::string> key = NextElement(page.body, "Key", place)) {
      if (key->starts_with(start)) visit(key->substr(start.size()));
    }
    const std::string next = FirstElement(page.body, "NextContinuationToken");
    if (next.empty() || std::exchange(query["continuation-token"], next) == next) {
      return absl::OkStatus();
    }
  }
}

}  // namespace residua
