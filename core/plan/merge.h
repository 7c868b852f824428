// Several merges at once.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "residua/v1/plan.pb.h"

namespace residua {

// What they give must last until RunMerges returns.
struct MergeSources {
  std::function<absl::StatusOr<std::string_view>(uint32_t id)> node;
  std::function<absl::StatusOr<std::string_view>(const std::string& sha256)> blob;
};

// The encoded films of `outputs`, which are ids of merges. Each merge must stand after those that
// it reads. They are the bytes that RunMerge would give one by one, but a row goes through all the
// merges while it is in the cache, and no film is ever whole in floats. It works on the threads of
// the calling TBB arena.
absl::StatusOr<std::vector<std::string>> RunMerges(std::span<const v1::Merge> merges,
                                                   std::span<const uint32_t> outputs,
                                                   const MergeSources& sources);

}  // namespace residua
