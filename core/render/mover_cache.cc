#include "core/render/mover_cache.h"

#include <algorithm>

#include "core/base/status.h"
#include "core/scene/diff.h"

namespace residua {
namespace {

// Each further BVH costs every ray a test, so movers at rest get one only above this many
// triangles.
constexpr size_t kFewestRestingTriangles = 2'000;
// The largest of them get one each, which lasts while their neighbours start and stop.
constexpr size_t kFewestLoneTriangles = 50'000;
constexpr size_t kMostLoneMovers = 3;
// A frame's passes ask this often before the next frame wants its dynamic set as a ghost.
constexpr uint64_t kUsesKept = 6;
// With motion blur they ask so often for each slice. Then trees are kept while they are small.
constexpr uint64_t kSlicesKept = 32;
constexpr size_t kMostKeptTriangles = 1'000'000;

}  // namespace

size_t MoverCache::TrianglesOf(const FrameState& state, std::span<const uint32_t> objects) const {
  size_t triangles = 0;
  for (const uint32_t object : objects)
    triangles += MeshOf(shot_.scene(), state, object).triangles.size();
  return triangles;
}

// Parts those that stand as they did a frame earlier from those that do not.
std::vector<std::vector<uint32_t>> MoverCache::Groups(double time, const FrameState& state,
                                                      std::vector<uint32_t> objects) const {
  if (objects.size() == 1 || TrianglesOf(state, objects) < kFewestRestingTriangles)
    return {std::move(objects)};
  const StateDiff diff = Diff(shot_.scene(), shot_.StateAt(time - 1), state);
  std::vector<uint32_t> resting;
  std::ranges::set_intersection(objects, diff.unchanged, std::back_inserter(resting));

  std::vector<std::vector<uint32_t>> groups;
  const auto size_of = [&](uint32_t object) { return TrianglesOf(state, {&object, 1}); };
  while (groups.size() < kMostLoneMovers && !resting.empty()) {
    const auto largest = std::ranges::max_element(resting, {}, size_of);
    if (size_of(*largest) < kFewestLoneTriangles) break;
    groups.push_back({*largest});
    resting.erase(largest);
  }
  if (TrianglesOf(state, resting) >= kFewestRestingTriangles) groups.push_back(std::move(resting));
  for (const std::vector<uint32_t>& group : groups) {
    std::erase_if(objects,
                  [&](uint32_t object) { return std::ranges::binary_search(group, object); });
  }
  if (!objects.empty()) groups.push_back(std::move(objects));
  return groups;
}

// Hair and volumes get BVHs apart from the rest, since a residual puts outlines in their place.
std::vector<std::vector<uint32_t>> MoverCache::GroupsApart(
    double time, const FrameState& state, const std::vector<uint32_t>& objects) const {
  std::array<std::vector<uint32_t>, 2> kinds;
  for (const uint32_t object : objects) {
    const bool apart = !MeshOf(shot_.scene(), state, object).strands.empty() ||
                       HasVolume(state.materials[state.objects[object].material].graph);
    kinds[apart ? 1 : 0].push_back(object);
  }
  std::vector<std::vector<uint32_t>> groups;
  for (std::vector<uint32_t>& kind : kinds) {
    if (kind.empty()) continue;
    std::ranges::move(Groups(time, state, std::move(kind)), std::back_inserter(groups));
  }
  return groups;
}

bool MoverCache::Fits(const Entry& entry, const FrameState& state) const {
  for (size_t i = 0; i < entry.objects.size(); ++i) {
    const uint32_t object = entry.objects[i];
    const ObjectState& pose = state.objects[object];
    if (pose.visibility != entry.poses[i].visibility ||
        !SamePose(MeshOf(shot_.scene(), state, object), entry.poses[i], pose)) {
      return false;
    }
  }
  return std::ranges::all_of(entry.bvh->shapes(), [&](const Shape& shape) {
    return shape.material->source == state.materials[state.objects[shape.object].material];
  });
}

absl::StatusOr<BvhList> MoverCache::Get(double time, const FrameState& state,
                                        std::vector<uint32_t> objects) {
  std::erase_if(objects, [&](uint32_t object) {
    return !state.objects[object].visible || TrianglesOf(state, {&object, 1}) == 0;
  });
  if (objects.empty()) return BvhList{};
  ++uses_;
  size_t triangles = 0;
  for (const Entry& entry : entries_) triangles += entry.triangles;
  const bool keeps_slices = shot_.settings().shutter() > 0 && triangles <= kMostKeptTriangles;
  const uint64_t uses_kept = kUsesKept * (keeps_slices ? kSlicesKept : 1);
  std::erase_if(entries_, [&](const Entry& entry) { return entry.last_use + uses_kept < uses_; });
  BvhList bvhs;
  for (const std::vector<uint32_t>& group : GroupsApart(time, state, objects)) {
    auto entry = std::ranges::find_if(
        entries_, [&](const Entry& kept) { return kept.objects == group && Fits(kept, state); });
    if (entry == entries_.end()) {
      Entry made{.objects = group, .triangles = TrianglesOf(state, group)};
      ASSIGN_OR_RETURN(made.bvh,
                       Bvh::Build(device_, MakeShapes(shot_.scene(), state, group, options_)));
      for (const uint32_t object : group) made.poses.push_back(state.objects[object]);
      entry = entries_.insert(entry, std::move(made));
    }
    entry->last_use = uses_;
    bvhs.push_back(entry->bvh);
  }
  return bvhs;
}

}  // namespace residua
