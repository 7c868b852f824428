#include "core/render/solids.h"

#include <algorithm>
#include <glm/geometric.hpp>

#include "core/render/clearance.h"

namespace residua {
namespace {

// Beyond this many pairs, solids are taken to touch. That costs time, and changes no picture.
constexpr size_t kMostSolidPairs = 10'000'000;
// Indices that are closer than this bend nothing, and have no half vector for rough refraction.
constexpr float kLeastIorStep = 5e-4F;

Box BoxAround(const Shape& shape) {
  Box box;
  box.Add(shape);
  const glm::vec3 margin = 1e-5F * glm::max(glm::abs(box.lower), glm::abs(box.upper));
  return {box.lower - margin, box.upper + margin};
}

std::vector<Box> BoxesOfSolids(const BvhList& bvhs) {
  std::vector<Box> boxes;
  for (const auto& bvh : bvhs) {
    for (const Shape& shape : bvh->shapes()) {
      if (shape.volume > 0) boxes.push_back(BoxAround(shape));
    }
  }
  return boxes;
}

// Of two solids, either of which may be null.
const Shape* Innermost(const Shape* a, const Shape* b) {
  if (a == nullptr || b == nullptr) return a != nullptr ? a : b;
  return std::pair(a->volume, a->object) < std::pair(b->volume, b->object) ? a : b;
}

// The innermost solid but `own` that holds a point. A solid does if a ray from there first leaves
// it.
const Shape* SolidAround(const World& world, const Shape& own, glm::vec3 point,
                         glm::vec3 direction) {
  const Shape* around = nullptr;
  for (const auto& bvh : world.bvhs) {
    const Shape* last = nullptr;
    for (const GlassCrossing& crossing :
         bvh->CrossGlass(point, direction, std::numeric_limits<float>::infinity())) {
      if (std::exchange(last, crossing.shape) == crossing.shape) continue;
      if (last != &own && last->volume > 0 && crossing.leaves) around = Innermost(around, last);
    }
  }
  return around;
}

}  // namespace

std::vector<bool> FindNestingSolids(std::span<const Shape* const> shapes) {
  std::vector<const Shape*> solids;
  std::ranges::copy_if(shapes, std::back_inserter(solids),
                       [](const Shape* shape) { return shape != nullptr && shape->volume > 0; });
  if (solids.size() < 2) return {};
  const bool many = solids.size() * solids.size() / 2 > kMostSolidPairs;
  std::vector<bool> nests(shapes.size(), many);
  std::vector<Box> boxes;
  for (size_t i = 0; i < solids.size() && !many; ++i) {
    boxes.push_back(BoxAround(*solids[i]));
    for (size_t j = 0; j < i; ++j) {
      if (boxes[i].Meets(boxes[j])) nests[solids[i]->object] = nests[solids[j]->object] = true;
    }
  }
  return nests;
}

bool SolidsMayTouch(const BvhList& some, const BvhList& others) {
  const std::vector<Box> first = BoxesOfSolids(some);
  if (first.empty()) return false;
  const std::vector<Box> second = BoxesOfSolids(others);
  return first.size() * second.size() > kMostSolidPairs ||
         std::ranges::any_of(first, [&](const Box& box) {
           return std::ranges::any_of(second, [&](const Box& other) { return box.Meets(other); });
         });
}

void Nest(const World& world, const Shape& shape, const ShapePoint& point, BsdfParams& params) {
  if (world.nests.empty() || !world.nests[shape.object] || shape.volume == 0) return;
  const auto corners = shape.Corners(point.triangle);
  const glm::dvec3 a = corners[0].position;
  const glm::dvec3 b = corners[1].position;
  const glm::dvec3 c = corners[2].position;
  const glm::vec3 normal = glm::normalize(glm::cross(b - a, c - a)) * double{shape.winding};
  const glm::vec3 position = a + (b - a) * double{point.u} + (c - a) * double{point.v};
  // A ray that goes on starts this far off, and so skips faces that lie in this one.
  const glm::vec3 step = normal * Clearance(a, b, c, normal);
  const Shape* before = SolidAround(world, shape, position + step, normal);
  const Shape* also_behind = SolidAround(world, shape, position - step, -normal);
  const Shape* behind = Innermost(&shape, also_behind);
  if (before == nullptr && behind == &shape) return;

  // The faces that it skips tint it all the same.
  if (before != also_behind) {
    for (const Shape* other : {before, also_behind}) {
      if (other != nullptr) params.base.color *= other->material->params.base.color;
    }
  }
  const BsdfParams::Extras air{.ior = 1};
  const BsdfParams::Extras& outer = before != nullptr ? before->material->params.extras : air;
  const BsdfParams::Extras& inner = behind->material->params.extras;
  BsdfParams::Extras& extras = params.extras;
  extras.nested = 1;
  extras.ior = inner.ior / outer.ior;
  // Light sampling does not look at the medium around an emitter.
  if (!shape.material->emits) {
    extras.absorption = inner.absorption;
    extras.absorption_before = outer.absorption;
  }
  if (std::abs(extras.ior - 1) < kLeastIorStep) {
    extras.ior = 1;
    params.base.alpha = extras.alpha_along = params.base.specular = 0;
  }
  params.base.f0 = DielectricF0(extras.ior, shape.material->source.specular_color);
}

}  // namespace residua
