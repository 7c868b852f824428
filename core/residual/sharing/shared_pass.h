// The tasks of a pass with ROLE_SHARED. Each traces the same band of rows from every key, which
// lands in about that band of every view.
#pragma once

#include <memory>

#include "core/residual/sharing/sharing.h"
#include "core/residual/tracer.h"

namespace residua {

// It keeps the latest pass ready, since its tasks often come one after another.
class SharedPassTracer {
 public:
  SharedPassTracer();
  ~SharedPassTracer();

  absl::StatusOr<TaskResult> Run(Stage& stage, const v1::Pass& pass, uint32_t task,
                                 const BlobReader& read, const std::stop_token& stop);

 private:
  class Prepared;
  std::unique_ptr<Prepared> prepared_;
};

}  // namespace residua
