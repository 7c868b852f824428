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

// A film up to this size goes into its row, where many share an fsync. A larger one is a blob.
inline constexpr size_t kMaxFilmInRow = 64 << 10;

struct CheckedOutcome {
  int64_t job = 0;
  const v1::TaskOutcome* outcome = nullptr;
};

// Where a stored film is.
struct FilmPlace {
  std::string sha256;
  std::string bytes;  // Empty if it is a blob.
};

// A node that a chore has made.
struct MadeNode {
  uint32_t id = 0;
  std::optional<int> round;              // Of a pass.
  const v1::Product* product = nullptr;  // Null if its film is needed no more.
};

// Finding a film that is damaged or gone fails with DataLoss and forgets it, so that the job makes
// it again when it is next loaded.
class FilmRecords {
 public:
  explicit FilmRecords(Store& store) : store_(store) {}

  absl::StatusOr<StoredWork> Survey(int64_t job);

  // A task that has a result already keeps that one. `uploads` are the blobs that the worker sent
  // for these outcomes and for unwanted ones; they are no longer kept as uploads.
  absl::Status AddResults(std::span<const CheckedOutcome> outcomes,
                          std::span<const std::string> uploads);
  absl::StatusOr<FilmPlace> FindResult(int64_t job, uint32_t pass, uint32_t task);

  // A pass's node takes the place of its results, and their CPU time and rays. Products that were
  // uploaded must be pinned.
  absl::Status AddNodes(int64_t job, std::span<const MadeNode> nodes);
  // The same for a pass of one task, whose film need not be touched.
  absl::Status PromoteResult(int64_t job, uint32_t pass, int round);
  absl::StatusOr<FilmPlace> FindNode(int64_t job, uint32_t id);
  // As BlobStore::Send does.
  absl::Status SendFilm(int64_t job, const FilmPlace& film,
                        absl::FunctionRef<bool(uint64_t, std::string_view)> use);
  // Reads the job's film of this hash. Unless all its values are there and finite, it forgets it
  // and fails with DataLoss.
  absl::Status Examine(int64_t job, const std::string& sha256);
  absl::Status FreeNodes(int64_t job, std::span<const uint32_t> ids);

  // Keeps pinned blobs until the job is deleted.
  absl::Status HoldBlobs(int64_t job, std::span<const std::string> blobs);

  absl::Status Keep(int64_t job, const v1::Keepsake& keepsake);
  // A job always gets the answer that it got first.
  absl::StatusOr<std::optional<CacheEntry>> Recall(int64_t job, const std::string& key);

 private:
  absl::Status Forget(int64_t job, const std::string& sha256, const absl::Status& cause);
  absl::StatusOr<FilmPlace> Find(int64_t job, const char* select, const auto&... key);

  Store& store_;
};

}  // namespace residua
