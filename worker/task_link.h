// What one task reads from the server.
#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/plan/planner.h"
#include "residua/v1/tasks.pb.h"
#include "rpc/connection.h"
#include "worker/recent_films.h"

namespace residua {

// Each call waits out a server or a blob store that is away, until `stop`. Safe to use from many
// threads.
class TaskLink {
 public:
  using Place = v1::FindFilmsResponse;

  TaskLink(const Connection& connection, RecentFilms& recent, v1::TaskId task, std::stop_token stop)
      : connection_(connection), recent_(recent), task_(std::move(task)), stop_(std::move(stop)) {}

  const std::stop_token& stop() const { return stop_; }

  absl::StatusOr<v1::GetShotResponse> GetShot(const v1::GetShotRequest& request) const;
  absl::StatusOr<std::vector<v1::Plan>> Rounds() const;
  absl::StatusOr<std::optional<CacheEntry>> Recall(const std::string& key) const;

  // The films of these nodes, and then those of the tasks of `pass`, unless that is 0.
  absl::StatusOr<std::vector<Place>> Find(std::span<const uint32_t> nodes, uint32_t pass = 0) const;
  absl::StatusOr<SharedBytes> Fetch(const Place& place);
  absl::StatusOr<SharedBytes> ReadNode(uint32_t node);
  absl::StatusOr<SharedBytes> ReadBlob(const std::string& sha256);

  // After a failure: the hash of a film that was not there, or that it read and is not sound.
  std::string FindBadFilm();

 private:
  absl::StatusOr<SharedBytes> Load(const Place& place) const;

  const Connection& connection_;
  RecentFilms& recent_;
  const v1::TaskId task_;
  const std::stop_token stop_;
  std::mutex mutex_;
  std::vector<Place> fetched_;
};

absl::StatusOr<std::string> DownloadPatiently(const Connection& connection,
                                              const std::string& sha256,
                                              const std::stop_token& stop);

}  // namespace residua
