#include "core/render/path_sorting.h"

#include <algorithm>
#include <utility>

namespace residua {

bool OrderByGraph(std::span<const Shape* const> shapes, const Hits& hits, int count, int lanes,
                  Column<uint32_t>& order) {
  // Of reordering one path, in the units of Program::work.
  constexpr float kWorkOfReordering = 10;
  // Those without a program come first. Any graphs beyond this many stay among them.
  constexpr size_t kMostGroups = 64;
  struct Group {
    const shading::BoundGraph* graph = nullptr;
    int hits = 0;
    int packets = 0;
    int last_packet = -1;
  };
  std::array<Group, kMostGroups> groups;
  auto* end = groups.begin() + 1;
  Column<uint8_t> group_of;
  for (int i = 0, packet = 0; i < count; ++packet) {
    for (const int stop = std::min(i + lanes, count); i < stop; ++i) {
      const auto* graph =
          hits.object[i] == kNoObject ? nullptr : shapes[hits.object[i]]->material->graph.get();
      if (graph != nullptr && graph->scattering.outputs.empty()) graph = nullptr;
      auto* group = std::ranges::find(groups.begin(), end, graph, &Group::graph);
      if (group == groups.end()) group = groups.begin();
      if (group == end) (end++)->graph = graph;
      group_of[i] = static_cast<uint8_t>(group - groups.begin());
      group->hits += 1;
      group->packets += std::exchange(group->last_packet, packet) != packet ? 1 : 0;
    }
  }

  float saving = 0;
  std::array<int, kMostGroups> next{};
  for (const Group* group = groups.begin() + 1; group != end; ++group) {
    const int saved_packets = group->packets - group->hits / lanes - 1;
    saving += group->graph->scattering.work * static_cast<float>(saved_packets);
    next[group - groups.begin()] = next[group - groups.begin() - 1] + group[-1].hits;
  }
  if (saving <= kWorkOfReordering * static_cast<float>(count)) return false;
  for (int i = 0; i < count; ++i) order[next[group_of[i]]++] = i;
  return true;
}

}  // namespace residua
