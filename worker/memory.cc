#include "worker/memory.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"

namespace residua {

uint64_t MemoryLimit() {
  uint64_t limit = static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  for (const auto kind : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit own{}; getrlimit(kind, &own) == 0) limit = std::min<uint64_t>(limit, own.rlim_cur);
  }
  // A line is "ID:CONTROLLERS:PATH", and version 2 names no controllers.
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::vector<std::string> parts = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (parts.size() < 3 || !(parts[1].empty() || absl::StrContains(parts[1], "memory"))) continue;
    std::filesystem::path group = parts[1].empty() ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    for (const std::filesystem::path& name : std::filesystem::path(parts[2])) {
      group /= name.relative_path();
      std::ifstream file(group / (parts[1].empty() ? "memory.max" : "memory.limit_in_bytes"));
      if (uint64_t bytes = 0; file >> bytes) limit = std::min(limit, bytes);
    }
  }
  return limit;
}

uint64_t MemoryInUse() {
  uint64_t mapped = 0;
  uint64_t resident = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident;
  return resident * sysconf(_SC_PAGESIZE);
}

}  // namespace residua
