// The stored films of tasks and nodes, and the cache entries that outlive their jobs. The protos
// and the schema call those keepsakes.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "core/plan/planner.h"
#include "residua/v1/tasks.pb.h"
#include "server/store/store.h"
#include "server/store/stored_work.h"

namespace residua {

struct CheckedOutcome {
  int64_t job = 0;
  const v1::TaskOutcome* outcome = nullptr;
};

// Reading a film that is damaged or gone fails with DataLoss and forgets it, so that the job makes
// it again when it is next loaded.
class FilmRecords {
 public:
  explicit FilmRecords(Store& store) : store_(store) {}

  absl::StatusOr<StoredWork> Survey(int64_t job);

  // A task that has a result already keeps that one. `uploads` are the blobs that the worker sent
  // for these outcomes and for unwanted ones; they are no longer kept as uploads.
  absl::Status AddResults(std::span<const CheckedOutcome> outcomes,
                          std::span<const std::string> uploads);
  absl::StatusOr<std::string> ReadResult(int64_t job, uint32_t pass, uint32_t task);

  // A pass has a `round`. Its node takes the place of its results, and their CPU time and rays.
  absl::Status AddNode(int64_t job, uint32_t id, std::optional<int> round, const std::string& film);
  // The same for a pass of one task, whose film need not be touched.
  absl::Status PromoteResult(int64_t job, uint32_t pass, int round);
  absl::StatusOr<std::string> ReadNode(int64_t job, uint32_t id);
  absl::Status FreeNodes(int64_t job, std::span<const uint32_t> ids);

  // Keeps pinned blobs until the job is deleted.
  absl::Status HoldBlobs(int64_t job, std::span<const std::string> blobs);

  absl::Status Keep(int64_t job, const v1::Keepsake& keepsake);
  // A job always gets the answer that it got first.
  absl::StatusOr<std::optional<CacheEntry>> Recall(int64_t job, const std::string& key);

 private:
  Store& store_;
};

}  // namespace residua
