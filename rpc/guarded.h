// Keeps one job's trouble from ending a process that serves many.
#pragma once

#include <exception>
#include <new>
#include <string>

#include "absl/status/status.h"

namespace residua {

// The Status or StatusOr that `work` returns, or an error if it throws.
template <typename Work>
auto Guarded(Work work) -> decltype(work()) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("out of memory");
  } catch (const std::exception& exception) {
    return absl::InternalError(std::string("unexpected error: ") + exception.what());
  }
}

}  // namespace residua
