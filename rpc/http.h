// HTTP requests, to object storage and to a webhook.
#pragma once

#include <cstdint>
#include <cstdio>
#include <functional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace residua {

struct HttpRequest {
  std::string method = "GET";
  std::string url;
  std::vector<std::string> headers;  // Each is "Name: value".
  // For PUT and POST: these bytes, or else `file_size` bytes of `file`.
  std::string_view body;
  std::FILE* file = nullptr;
  uint64_t file_size = 0;
  // If set, it gets the body of a successful answer, with its size, and may return false to stop.
  std::function<bool(uint64_t size, std::string_view chunk)> sink;
  std::stop_token stop;
};

struct HttpResponse {
  int status = 0;
  std::string body;  // Of a failure, only the start.
  // The whole resource's, even if a range was asked for.
  uint64_t size = 0;

  bool ok() const { return status / 100 == 2; }
};

// One attempt, on a connection that is kept for the next. Without an answer it fails with
// Unavailable. No error quotes the URL, which may be signed. It follows no redirect, and uses no
// proxy but $RESIDUA_HTTP_PROXY. $CURL_CA_BUNDLE replaces the system's authorities.
absl::StatusOr<HttpResponse> HttpCall(const HttpRequest& request);

// Fails unless it is an http:// or https:// URL.
absl::Status CheckHttpUrl(const std::string& url);

}  // namespace residua
