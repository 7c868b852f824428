#include "core/render/bodies.h"

#include <algorithm>
#include <cstring>
#include <map>
#include <string_view>

#include "core/base/status.h"

namespace residua {
namespace {

bool IsTreeOf(const Bvh& bvh, const std::vector<const Shape*>& parts) {
  return std::ranges::equal(bvh.shapes(), parts, [](const Shape& held, const Shape* part) {
    return held.object == part->object && held.vertices == part->vertices &&
           (!held.placement || held.placement->points == part->placement->points);
  });
}

absl::StatusOr<std::shared_ptr<const Bvh>> TreeOf(const Device& device,
                                                  const std::vector<const Shape*>& parts) {
  const auto has_cache = [](const Shape* part) { return part->body != nullptr; };
  BodyCache& cache = *(*std::ranges::find_if(parts, has_cache))->body;
  {
    const std::scoped_lock lock(cache.mutex);
    if (cache.bvh && IsTreeOf(*cache.bvh, parts)) return cache.bvh;
  }
  std::vector<Shape> bare;
  bare.reserve(parts.size());
  for (const Shape* part : parts) bare.push_back(Bare(*part));
  ASSIGN_OR_RETURN(const auto bvh, Bvh::Build(device, std::move(bare)));
  const std::scoped_lock lock(cache.mutex);
  return cache.bvh = bvh;
}

}  // namespace

absl::StatusOr<BvhList> FindBodies(const Device& device, const Scene& scene,
                                   const FrameState& state, std::span<const Shape* const> shapes) {
  using Key = std::pair<std::string_view, std::array<double, 16>>;
  const auto key_of = [&](const Shape& shape) {
    Key key{scene.objects[shape.object].name, {}};
    std::memcpy(key.second.data(), &state.objects[shape.object].to_world, sizeof(key.second));
    return key;
  };
  std::map<Key, std::vector<const Shape*>> bodies;
  for (const Shape* shape : shapes) {
    if (shape != nullptr && shape->body) bodies[key_of(*shape)];
  }
  if (bodies.empty()) return BvhList{};
  for (const Shape* shape : shapes) {
    if (shape == nullptr || shape->has_strands() || !shape->has_surface()) continue;
    if (const auto body = bodies.find(key_of(*shape)); body != bodies.end()) {
      body->second.push_back(shape);
    }
  }
  std::vector<std::vector<const Shape*>> groups(1);
  for (auto& [key, parts] : bodies) {
    if (std::ranges::none_of(parts, [](const Shape* part) { return !!part->placement; })) {
      groups.push_back(std::move(parts));
    } else {
      groups[0].insert(groups[0].end(), parts.begin(), parts.end());
    }
  }
  BvhList trees(shapes.size());
  for (const std::vector<const Shape*>& parts : groups) {
    if (parts.empty()) continue;
    ASSIGN_OR_RETURN(const auto bvh, TreeOf(device, parts));
    for (const Shape* part : parts) trees[part->object] = bvh;
  }
  return trees;
}

}  // namespace residua
