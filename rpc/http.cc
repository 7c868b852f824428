#include "rpc/http.h"

#include <curl/curl.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <mutex>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace residua {
namespace {

using CurlLong = long;  // NOLINT(google-runtime-int): curl's options are of this type.
using CurlHandle = std::unique_ptr<CURL, decltype([](CURL* easy) { curl_easy_cleanup(easy); })>;

constexpr CurlLong kConnectSeconds = 5;
constexpr CurlLong kStalledSeconds = 20;
constexpr CurlLong kTransferBufferBytes = 512 << 10;
constexpr size_t kMaxErrorBodyBytes = 4096;
constexpr size_t kIdleHandlesKept = 32;

// A handle keeps its connections open.
class HandlePool {
 public:
  static HandlePool& Get() {
    static auto* const pool = new HandlePool;  // Calls may outlast static destructors.
    return *pool;
  }

  CurlHandle Take() {
    const std::lock_guard lock(mutex_);
    if (idle_.empty()) return CurlHandle(curl_easy_init());
    CurlHandle handle = std::move(idle_.back());
    idle_.pop_back();
    return handle;
  }

  void GiveBack(CurlHandle handle) {
    curl_easy_reset(handle.get());
    const std::lock_guard lock(mutex_);
    if (idle_.size() < kIdleHandlesKept) idle_.push_back(std::move(handle));
  }

 private:
  std::mutex mutex_;
  std::vector<CurlHandle> idle_;
};

struct Exchange {
  int Status() const {
    CurlLong status = 0;
    curl_easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &status);
    return static_cast<int>(status);
  }

  uint64_t Size() const {
    curl_header* range = nullptr;
    if (curl_easy_header(easy, "Content-Range", 0, CURLH_HEADER, -1, &range) == CURLHE_OK) {
      const std::string text = range->value;
      if (uint64_t size = 0; absl::SimpleAtoi(text.substr(text.find('/') + 1), &size)) return size;
    }
    curl_off_t size = 0;
    curl_easy_getinfo(easy, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &size);
    return std::max<curl_off_t>(size, 0);
  }

  static size_t Receive(char* bytes, size_t /*one*/, size_t count, Exchange* self) try {
    std::string& body = self->response.body;
    const bool ok = self->Status() / 100 == 2;
    if (ok && self->request.sink)
      return self->request.sink(self->Size(), {bytes, count}) ? count : 0;
    if (ok && body.empty()) body.reserve(std::min(self->Size(), uint64_t{1} << 32));
    if (ok || body.size() < kMaxErrorBodyBytes) body.append(bytes, count);
    return count;
  } catch (...) {  // It must not pass through curl.
    self->thrown = std::current_exception();
    return 0;
  }

  static size_t Send(char* bytes, size_t /*one*/, size_t room, Exchange* self) {
    if (self->request.file != nullptr) return std::fread(bytes, 1, room, self->request.file);
    const size_t count = self->request.body.copy(bytes, room, self->sent);
    self->sent += count;
    return count;
  }

  // When a connection that was kept turns out to be closed.
  static int Rewind(Exchange* self, curl_off_t offset, int /*origin*/) {
    self->sent = offset;
    std::FILE* file = self->request.file;
    return file == nullptr || fseeko(file, offset, SEEK_SET) == 0 ? CURL_SEEKFUNC_OK
                                                                  : CURL_SEEKFUNC_FAIL;
  }

  static int Progress(Exchange* self, curl_off_t, curl_off_t, curl_off_t, curl_off_t) {
    return self->request.stop.stop_requested() ? 1 : 0;
  }

  CURL* easy;
  const HttpRequest& request;
  HttpResponse response;
  size_t sent = 0;
  std::exception_ptr thrown;
};

void Configure(Exchange& exchange) {
  const HttpRequest& request = exchange.request;
  const auto set = [&](CURLoption option, auto value) {
    curl_easy_setopt(exchange.easy, option, value);
  };
  set(CURLOPT_URL, request.url.c_str());
  set(CURLOPT_PROTOCOLS_STR, "http,https");
  const char* proxy = std::getenv("RESIDUA_HTTP_PROXY");
  set(CURLOPT_PROXY, proxy != nullptr ? proxy : "");
  if (const char* bundle = std::getenv("CURL_CA_BUNDLE")) set(CURLOPT_CAINFO, bundle);
  set(CURLOPT_NOSIGNAL, 1L);
  set(CURLOPT_CONNECTTIMEOUT, kConnectSeconds);
  set(CURLOPT_LOW_SPEED_LIMIT, 1L);
  set(CURLOPT_LOW_SPEED_TIME, kStalledSeconds);
  set(CURLOPT_WRITEFUNCTION, Exchange::Receive);
  set(CURLOPT_WRITEDATA, &exchange);
  set(CURLOPT_NOPROGRESS, 0L);
  set(CURLOPT_XFERINFOFUNCTION, Exchange::Progress);
  set(CURLOPT_XFERINFODATA, &exchange);
  set(CURLOPT_CUSTOMREQUEST, request.method.c_str());
  if (request.method != "PUT" && request.method != "POST") {
    return set(CURLOPT_BUFFERSIZE, kTransferBufferBytes);
  }
  set(CURLOPT_UPLOAD, 1L);
  set(CURLOPT_UPLOAD_BUFFERSIZE, kTransferBufferBytes);
  set(CURLOPT_INFILESIZE_LARGE,
      static_cast<curl_off_t>(request.file != nullptr ? request.file_size : request.body.size()));
  set(CURLOPT_READFUNCTION, Exchange::Send);
  set(CURLOPT_READDATA, &exchange);
  set(CURLOPT_SEEKFUNCTION, Exchange::Rewind);
  set(CURLOPT_SEEKDATA, &exchange);
}

}  // namespace

absl::StatusOr<HttpResponse> HttpCall(const HttpRequest& request) {
  CurlHandle handle = HandlePool::Get().Take();
  if (!handle) return absl::InternalError("curl cannot start");
  Exchange exchange{handle.get(), request};
  Configure(exchange);
  // Without "Expect:", an upload waits a round trip for leave to begin.
  curl_slist* headers = curl_slist_append(nullptr, "Expect:");
  for (const std::string& header : request.headers) {
    headers = curl_slist_append(headers, header.c_str());
  }
  curl_easy_setopt(handle.get(), CURLOPT_HTTPHEADER, headers);

  const CURLcode code = curl_easy_perform(handle.get());
  exchange.response.status = exchange.Status();
  exchange.response.size = exchange.Size();
  HandlePool::Get().GiveBack(std::move(handle));
  curl_slist_free_all(headers);
  if (exchange.thrown) std::rethrow_exception(exchange.thrown);
  if (code == CURLE_OK) return std::move(exchange.response);
  if (code == CURLE_ABORTED_BY_CALLBACK || code == CURLE_WRITE_ERROR) return absl::CancelledError();
  return absl::UnavailableError(curl_easy_strerror(code));
}

absl::Status CheckHttpUrl(const std::string& url) {
  CURLU* parsed = curl_url();
  const bool valid = curl_url_set(parsed, CURLUPART_URL, url.c_str(), 0) == CURLUE_OK;
  curl_url_cleanup(parsed);
  if (valid && (absl::StartsWith(url, "http://") || absl::StartsWith(url, "https://"))) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError("give a URL that starts with http:// or https://.");
}

}  // namespace residua
