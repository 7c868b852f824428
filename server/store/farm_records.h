// What the store keeps for wranglers: jobs' histories, sketches and delivered files, the workers
// that sleep, and the webhook's outbox.
#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "residua/v1/jobs.pb.h"
#include "server/store/store.h"

namespace residua {

struct NumberedEvent {
  int64_t number = 0;  // When adding, the job's. In a list, its own.
  v1::JobEvent event;
};

// The job that last claimed a file below the output root.
struct PathClaim {
  std::string job_id;
  bool finished = false;
};

struct Announcement {
  int64_t number = 0;
  double time = 0;
  std::string body;
};

class FarmRecords {
 public:
  explicit FarmRecords(Store& store) : store_(store) {}

  // A job keeps its first and its last thousand.
  absl::Status AddEvents(std::span<const NumberedEvent> events);
  absl::StatusOr<std::vector<NumberedEvent>> Events(int64_t job, int64_t first, int64_t limit);

  absl::Status AddSketch(int64_t job, int frame, const std::string& film);
  absl::StatusOr<std::vector<int>> SketchedFrames(int64_t job);
  absl::StatusOr<std::string> Sketch(int64_t job, int frame);

  // JobRecords::Add makes the claims.
  absl::StatusOr<std::optional<PathClaim>> ClaimOn(const std::string& path);
  absl::Status MarkDelivered(int64_t job, const std::string& path);
  absl::StatusOr<std::set<int>> DeliveredFrames(int64_t job);

  // Workers' ids and names.
  absl::StatusOr<std::set<std::string>> Sleepers();
  absl::Status SetSleepers(const std::set<std::string>& sleepers);

  // JobRecords::Update adds them. The oldest is first.
  absl::StatusOr<std::optional<Announcement>> NextAnnouncement();
  absl::Status DropAnnouncement(int64_t number);

 private:
  Store& store_;
};

}  // namespace residua
