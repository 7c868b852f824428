// What the store holds of a job's work. With the plans, it is all that is needed to carry on.
#pragma once

#include <cstdint>
#include <unordered_map>
#include <unordered_set>
#include <vector>

namespace residua {

struct StoredWork {
  std::unordered_set<uint32_t> nodes;  // Finished, with their films.
  std::unordered_set<uint32_t> freed;  // Finished, and their films given up.
  // For each pass that is not summed yet, its finished tasks.
  std::unordered_map<uint32_t, std::vector<uint32_t>> tasks;
  double cpu_seconds = 0;
  uint64_t rays = 0;
};

}  // namespace residua
