#include "server/webhook.h"

#include <google/protobuf/struct.pb.h>
#include <google/protobuf/util/json_util.h>
#include <google/protobuf/util/time_util.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "core/base/status.h"
#include "rpc/http.h"
#include "rpc/sleep.h"
#include "server/store/farm_records.h"

namespace residua {
namespace {

constexpr Seconds kOutboxPoll{0.25};
constexpr Seconds kLongestWebhookPause{60};
constexpr Seconds kAnnouncementsLast = std::chrono::days(1);

// Unavailable if it is worth trying again.
absl::Status PostTo(const WebhookOptions& webhook, const std::string& body,
                    const std::stop_token& stop) {
  HttpRequest request{.method = "POST",
                      .url = webhook.url,
                      .headers = {"Content-Type: application/json"},
                      .body = body,
                      .sink = [](uint64_t, std::string_view) { return true; },
                      .stop = stop};
  if (!webhook.secret.empty()) {
    request.headers.push_back("X-Residua-Signature: sha256=" +
                              absl::BytesToHexString(HmacSha256(webhook.secret, body)));
  }
  ASSIGN_OR_RETURN(const HttpResponse response, HttpCall(request));
  if (response.ok()) return absl::OkStatus();
  const std::string answer = absl::StrCat("it answers ", response.status);
  const bool may_pass = response.status >= 500 || response.status == 408 || response.status == 429;
  return may_pass ? absl::UnavailableError(answer) : absl::InvalidArgumentError(answer);
}

}  // namespace

std::string AnnouncementOf(const v1::Job& job) {
  google::protobuf::Struct all;
  (*all.mutable_fields())["version"].set_number_value(1);
  (*all.mutable_fields())["event"].set_string_value("job-ended");
  auto& facts = *(*all.mutable_fields())["job"].mutable_struct_value()->mutable_fields();
  facts["id"].set_string_value(job.id());
  facts["name"].set_string_value(job.name());
  facts["user"].set_string_value(job.user());
  facts["state"].set_string_value(absl::AsciiStrToLower(v1::JobState_Name(job.state()).substr(10)));
  facts["error"].set_string_value(job.error());
  facts["finish_time"].set_string_value(
      google::protobuf::util::TimeUtil::ToString(job.finish_time()));
  facts["frame_count"].set_number_value(job.progress().frame_count());
  facts["frames_ready"].set_number_value(job.progress().frames_ready());
  facts["deliver_to"].set_string_value(job.deliver_to());
  facts["cpu_seconds"].set_number_value(job.cost().cpu_seconds());
  std::string json;
  return google::protobuf::util::MessageToJsonString(all, &json).ok() ? json : "";
}

void KeepAnnouncing(const std::stop_token& stop, const ServerOptions& options, Store& store) {
  FarmRecords records(store);
  Seconds backoff{0};
  for (Seconds pause{0}; SleepUnlessStopped(pause, stop);) {
    pause = kOutboxPoll;
    const std::optional<Announcement> next = records.NextAnnouncement().value_or(std::nullopt);
    if (!next) continue;
    const absl::Status posted = PostTo(options.webhook, next->body, stop);
    if (stop.stop_requested() && !posted.ok()) return;
    if (absl::IsUnavailable(posted) && store.now() - next->time < kAnnouncementsLast.count()) {
      if (backoff == Seconds(0))
        options.log.Warning("will keep trying the webhook: ", posted.message());
      pause = backoff = std::clamp(2 * backoff, kOutboxPoll, kLongestWebhookPause);
      continue;
    }
    if (!posted.ok()) options.log.Error("the webhook was not told of a job: ", posted.message());
    backoff = Seconds(0);
    pause = records.DropAnnouncement(next->number).ok() ? Seconds(0) : kLongestWebhookPause;
  }
}

}  // namespace residua
