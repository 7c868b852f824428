// Traces the tasks of a job. This is all that a worker needs of the renderer.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>

#include "absl/status/statusor.h"
#include "core/scene/shot.h"
#include "residua/v1/plan.pb.h"

namespace residua {

// Gives the bytes of one of Pass.blobs.
using BlobReader = std::function<absl::StatusOr<std::string>(const std::string& sha256)>;

struct TaskResult {
  std::string film;  // Encoded, and of the shape that the pass states.
  uint64_t rays = 0;
};

// Holds the shot's static scene, and the states that it traced last. It works on the threads of
// the calling TBB arena, one task at a time. A result depends neither on the number of threads
// nor on the tasks before it.
class Tracer {
 public:
  static absl::StatusOr<std::unique_ptr<Tracer>> Create(std::shared_ptr<const Shot> shot,
                                                        const v1::Layout& layout);
  virtual ~Tracer() = default;

  // Returns Cancelled soon after `stop` is requested.
  virtual absl::StatusOr<TaskResult> Run(const v1::Pass& pass, uint32_t task,
                                         const BlobReader& read, const std::stop_token& stop) = 0;
};

}  // namespace residua
