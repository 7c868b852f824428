#include "worker/task_link.h"

#include <grpcpp/channel.h>

#include "core/base/status.h"
#include "core/image/film.h"
#include "residua/v1/tasks.grpc.pb.h"
#include "rpc/sleep.h"
#include "rpc/transfer.h"

namespace residua {
namespace {

using TaskStub = v1::TaskService::Stub;

template <typename Call>
auto OnceServerAnswers(const std::stop_token& stop, Call call) {
  auto result = call();
  while (IsTransient(result.status()) && SleepUnlessStopped(std::chrono::milliseconds(300), stop)) {
    result = call();
  }
  return result;
}

template <typename Request, typename Response>
absl::StatusOr<Response> Ask(const Connection& connection, const std::stop_token& stop,
                             grpc::Status (TaskStub::*method)(grpc::ClientContext*, const Request&,
                                                              Response*),
                             const Request& request) {
  return OnceServerAnswers(stop, [&]() -> absl::StatusOr<Response> {
    const auto context = connection.NewContext(std::chrono::minutes(1));
    const std::stop_callback cancel(stop, [&] { context->TryCancel(); });
    Response response;
    RETURN_IF_ERROR(connection.Explain(
        (TaskStub(connection.channel()).*method)(context.get(), request, &response)));
    return response;
  });
}

template <typename Request, typename Response>
absl::StatusOr<std::vector<Response>> Gather(
    const Connection& connection, const std::stop_token& stop,
    std::unique_ptr<grpc::ClientReader<Response>> (TaskStub::*method)(grpc::ClientContext*,
                                                                      const Request&),
    const Request& request) {
  return OnceServerAnswers(stop, [&]() -> absl::StatusOr<std::vector<Response>> {
    const auto context = connection.NewContext();
    const std::stop_callback cancel(stop, [&] { context->TryCancel(); });
    TaskStub stub(connection.channel());
    const auto reader = (stub.*method)(context.get(), request);
    std::vector<Response> messages;
    for (Response message; reader->Read(&message);) messages.push_back(std::move(message));
    RETURN_IF_ERROR(connection.Explain(reader->Finish()));
    return messages;
  });
}

}  // namespace

absl::StatusOr<std::string> DownloadPatiently(const Connection& connection,
                                              const std::string& sha256,
                                              const std::stop_token& stop) {
  return OnceServerAnswers(stop, [&] { return DownloadBlob(connection, sha256, stop); });
}

absl::StatusOr<v1::GetShotResponse> TaskLink::GetShot(const v1::GetShotRequest& request) const {
  return Ask(connection_, stop_, &TaskStub::GetShot, request);
}

absl::StatusOr<std::vector<v1::Plan>> TaskLink::Rounds() const {
  v1::ReadRoundsRequest request;
  *request.mutable_task() = task_;
  ASSIGN_OR_RETURN(const auto chunks, Gather(connection_, stop_, &TaskStub::ReadRounds, request));
  std::vector<std::string> encoded;
  for (const v1::ReadRoundsResponse& chunk : chunks) {
    if (chunk.round() >= encoded.size()) encoded.emplace_back();
    encoded.back() += chunk.data();
  }
  std::vector<v1::Plan> rounds;
  for (const std::string& bytes : encoded) {
    if (!rounds.emplace_back().ParseFromString(bytes))
      return absl::InternalError("a plan arrived damaged");
  }
  return rounds;
}

absl::StatusOr<std::optional<CacheEntry>> TaskLink::Recall(const std::string& key) const {
  v1::RecallRequest request;
  *request.mutable_task() = task_;
  request.set_key(key);
  ASSIGN_OR_RETURN(const v1::RecallResponse kept,
                   Ask(connection_, stop_, &TaskStub::Recall, request));
  return kept.blob().empty() ? std::nullopt : std::optional(CacheEntry{kept.blob(), kept.note()});
}

absl::StatusOr<std::vector<TaskLink::Place>> TaskLink::Find(std::span<const uint32_t> nodes,
                                                            uint32_t pass) const {
  if (nodes.empty() && pass == 0) return std::vector<Place>();
  v1::FindFilmsRequest request;
  *request.mutable_task() = task_;
  request.mutable_nodes()->Add(nodes.begin(), nodes.end());
  request.set_pass(pass);
  ASSIGN_OR_RETURN(std::vector<Place> places,
                   Gather(connection_, stop_, &TaskStub::FindFilms, request));
  if (places.size() < nodes.size()) return absl::InternalError("the server left out a film");
  return places;
}

absl::StatusOr<SharedBytes> TaskLink::Load(const Place& place) const {
  if (!place.film().empty()) return std::make_shared<const std::string>(place.film());
  if (SharedBytes kept = recent_.Get(place.sha256())) return kept;
  ASSIGN_OR_RETURN(std::string bytes, OnceServerAnswers(stop_, [&] {
                     return DownloadBlobFrom(connection_, place.sha256(), place.url(), stop_);
                   }));
  SharedBytes film = std::make_shared<const std::string>(std::move(bytes));
  recent_.Put(place.sha256(), film);
  return film;
}

absl::StatusOr<SharedBytes> TaskLink::Fetch(const Place& place) {
  // The server has checked the values of those that come inline.
  if (place.film().empty()) {
    const std::lock_guard lock(mutex_);
    fetched_.push_back(place);
  }
  return Load(place);
}

absl::StatusOr<SharedBytes> TaskLink::ReadNode(uint32_t node) {
  ASSIGN_OR_RETURN(const std::vector<Place> places, Find({&node, 1}));
  return Fetch(places[0]);
}

absl::StatusOr<SharedBytes> TaskLink::ReadBlob(const std::string& sha256) {
  if (SharedBytes kept = recent_.Get(sha256)) return kept;
  ASSIGN_OR_RETURN(std::string bytes, DownloadPatiently(connection_, sha256, stop_));
  return std::make_shared<const std::string>(std::move(bytes));
}

std::string TaskLink::FindBadFilm() {
  const std::lock_guard lock(mutex_);
  for (auto place = fetched_.rbegin(); place != fetched_.rend() && !stop_.stop_requested();
       ++place) {
    const absl::StatusOr<SharedBytes> film = Load(*place);
    if (!film.ok() || !CheckFilm(**film, ShapeOfFilm(**film).value_or(FilmShape())).ok()) {
      return place->sha256();
    }
  }
  return "";
}

}  // namespace residua
