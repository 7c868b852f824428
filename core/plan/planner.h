// Turns a shot into rounds of passes and merges. This is all that a coordinator needs of the
// planner: it runs a round, and asks for the next until one is the last.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "core/scene/shot.h"
#include "residua/v1/plan.pb.h"

namespace residua {

// What an earlier job left in the cache, under a v1::Keepsake's key.
struct CacheEntry {
  std::string blob;
  std::string note;
};

// A job's results so far, and room for what planning makes. Several threads may read at once.
class PlanStore {
 public:
  virtual ~PlanStore() = default;

  // The encoded film of a finished node. Planning reads nodes of any earlier round.
  virtual absl::StatusOr<std::string> ReadNode(uint32_t id) = 0;

  virtual absl::StatusOr<std::string> ReadBlob(const std::string& sha256) = 0;

  // Keeps the bytes for as long as the job needs them, and returns their SHA-256.
  virtual absl::StatusOr<std::string> WriteBlob(const std::string& bytes) = 0;

  // What is found is kept for as long as the job needs it.
  virtual std::optional<CacheEntry> Recall(const std::string& key) = 0;
};

// The round after `earlier`, whose nodes are done but for the last one's `unread`. The same shot
// and results give the same round. It traces no rays, but may take seconds on the threads of the
// calling TBB arena.
absl::StatusOr<v1::Plan> PlanNextRound(const Shot& shot, std::span<const v1::Plan> earlier,
                                       PlanStore& store);

// The encoded film of a merge whose inputs are done.
absl::StatusOr<std::string> RunMerge(const v1::Merge& merge, PlanStore& store);

}  // namespace residua
