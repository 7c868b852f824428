#include "core/render/volumes/spans.h"

#include <algorithm>
#include <glm/glm.hpp>

#include "core/render/stopping.h"

namespace residua {
namespace {

constexpr float kEndless = std::numeric_limits<float>::infinity();
// Stands for the length of a ray that has no end, in a medium that has none either.
constexpr float kLongestSpan = 1e12F;

Span WithinBox(const Box& box, glm::vec3 origin, glm::vec3 direction, float length) {
  Span span{nullptr, 0, length};
  for (int axis = 0; axis < 3; ++axis) {
    const float inverse = 1 / direction[axis];
    const float lower = (box.lower[axis] - origin[axis]) * inverse;
    const float upper = (box.upper[axis] - origin[axis]) * inverse;
    span.from = std::max(span.from, inverse > 0 ? lower : upper);
    span.to = std::min(span.to, inverse > 0 ? upper : lower);
  }
  return span;
}

Span WithinPlanes(const Medium& medium, glm::vec3 origin, glm::vec3 direction, float length) {
  Span span{&medium, 0, length};
  for (const glm::vec4& plane : medium.planes()) {
    const float height = glm::dot(glm::vec3(plane), origin) + plane.w;
    const float climb = glm::dot(glm::vec3(plane), direction) + 0.0F;  // Never minus zero.
    const float distance = -height / climb;
    span.from = std::max(span.from, climb < 0 ? distance : 0);
    span.to = std::min(span.to, climb < 0 ? kEndless : distance);
  }
  return span;
}

// Calls `use(shape, span)`. A crossing that is reported twice changes nothing.
template <typename Use>
void PairCrossings(std::vector<GlassCrossing>& crossings, float length, const Use& use) {
  std::ranges::sort(crossings, {}, [](const GlassCrossing& crossing) {
    return std::tuple(crossing.shape, crossing.distance, crossing.leaves);
  });
  for (size_t i = 0; i < crossings.size();) {
    const Shape& shape = *crossings[i].shape;
    const auto add = [&](float from, float to) {
      use(shape, Span{shape.medium.get(), std::max(from, 0.0F), std::min(to, length)});
    };
    const bool inward = shape.medium->faces_inward();
    bool inside = crossings[i].leaves != inward;
    float entry = 0;
    for (; i < crossings.size() && crossings[i].shape == &shape; ++i) {
      const bool leaves = crossings[i].leaves != inward;
      if (leaves && inside) add(entry, crossings[i].distance);
      if (!leaves && !inside) entry = crossings[i].distance;
      inside = !leaves;
    }
    // An open mesh, such as the top of a pool, holds its medium up to what the ray hits.
    if (inside && !shape.medium->is_closed() && length < kEndless) add(entry, length);
  }
}

template <typename Use>
void ForEachSpan(const BvhList& bvhs, glm::vec3 origin, glm::vec3 direction, float length,
                 const Use& use) {
  const auto use_if_any = [&](const Shape& shape, const Span& span) {
    if (span.from < span.to) use(shape, span);
  };
  for (const auto& bvh : bvhs) {
    for (const Shape* shape : bvh->convex_media()) {
      use_if_any(*shape, WithinPlanes(*shape->medium, origin, direction, length));
    }
    if (!bvh->has_media_in_tree()) continue;
    const Span near = WithinBox(bvh->box_of_media(), origin, direction, length);
    if (!(near.from <= near.to)) continue;
    thread_local std::vector<GlassCrossing> crossings;
    crossings.clear();
    bvh->CrossMedia(origin, direction, crossings);
    PairCrossings(crossings, length, use_if_any);
  }
}

}  // namespace

void FindSpans(const Media& media, const Rays& rays, int i, float length,
               std::vector<Span>& spans) {
  const glm::vec3 origin = rays.origin.Get(i);
  const glm::vec3 direction = rays.direction.Get(i);
  if (!(length > 0 && glm::dot(origin, origin) + glm::dot(direction, direction) < kEndless)) return;
  if (const Medium* medium = media.of_world) {
    Span span{medium, 0, std::min(length, kLongestSpan)};
    if (const glm::vec3 reach(medium->reach()); reach.x < kEndless) {
      span = WithinBox({-reach, reach}, origin, direction, length);
    }
    if (span.from < span.to) spans.push_back({medium, span.from, span.to});
  }
  ForEachSpan(media.bvhs, origin, direction, length, [&](const Shape& shape, const Span& span) {
    if (IsHidden(shape.visibility, rays.traits[i])) return;
    spans.push_back({span.medium, span.from, std::min(span.to, kLongestSpan)});
  });
}

float DistanceToMedium(const BvhList& bvhs, const Rays& rays, int i, float length) {
  float nearest = kEndless;
  if (!(length > 0)) return nearest;
  ForEachSpan(bvhs, rays.origin.Get(i), rays.direction.Get(i), length,
              [&](const Shape&, const Span& span) { nearest = std::min(nearest, span.from); });
  return nearest;
}

}  // namespace residua
