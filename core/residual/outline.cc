#include "core/residual/outline.h"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>

#include "core/base/status.h"
#include "core/render/stopping.h"
#include "core/render/strands.h"
#include "core/render/volumes/medium.h"

namespace residua {
namespace {

constexpr float kMostCellsAcross = 32;
// Of the size. It keeps a hull out of the planes in which a volume meets the static set.
constexpr float kHullMargin = 0.00137F;

Box BoxOfPrimitive(const Shape& shape, uint32_t index) {
  if (shape.has_strands()) return BoxOfSegment(shape, index);
  const auto [a, b, c] = shape.Corners(index);
  return {glm::min(a.position, glm::min(b.position, c.position)),
          glm::max(a.position, glm::max(b.position, c.position))};
}

glm::ivec3 StepAlong(int axis, int sign) {
  glm::ivec3 step(0);
  step[axis] = sign;
  return step;
}

template <typename Visit>
void ForEachCell(glm::ivec3 first, glm::ivec3 last, const Visit& visit) {
  for (int x = first.x; x <= last.x; ++x) {
    for (int y = first.y; y <= last.y; ++y) {
      for (int z = first.z; z <= last.z; ++z) visit(glm::ivec3(x, y, z));
    }
  }
}

bool NeedsHull(const Shape& shape) {
  return shape.has_strands() || (shape.medium && !StopsAll(shape));
}

}  // namespace

Hull::Hull(const Shape& shape) {
  std::vector<Box> boxes(shape.mesh->triangles.size());
  Box all;
  for (uint32_t i = 0; i < boxes.size(); ++i) {
    boxes[i] = BoxOfPrimitive(shape, i);
    all = {glm::min(all.lower, boxes[i].lower), glm::max(all.upper, boxes[i].upper)};
  }
  const float margin =
      kHullMargin * glm::distance(all.lower, all.upper) + 1e-5F * glm::length(all.upper) + 1e-20F;
  const glm::vec3 size = all.upper - all.lower + 2 * margin;
  const float across =
      std::min(0.25F * std::sqrt(static_cast<float>(boxes.size())), kMostCellsAcross);
  const glm::ivec3 inner(glm::ceil(size * (across / std::max({size.x, size.y, size.z}))));
  side_ = size / glm::vec3(inner);
  lower_ = all.lower - margin - side_;
  cells_ = inner + 2;
  kinds_.assign(PlaceOf({cells_.x, 0, 0}), Cell::kEnclosed);
  const auto cell_of = [&](glm::vec3 point) {
    return glm::clamp(glm::ivec3((point - lower_) / side_), glm::ivec3(1), inner);
  };
  for (const Box& box : boxes) {
    ForEachCell(cell_of(box.lower - margin), cell_of(box.upper + margin),
                [&](glm::ivec3 cell) { kinds_[PlaceOf(cell)] = Cell::kTouched; });
  }
  Flood();
}

bool Hull::InRange(glm::ivec3 cell) const {
  return glm::all(glm::lessThan(glm::uvec3(cell), glm::uvec3(cells_)));
}

void Hull::Flood() {
  std::vector<glm::ivec3> front = {glm::ivec3(0)};
  while (!front.empty()) {
    const glm::ivec3 cell = front.back();
    front.pop_back();
    if (!InRange(cell) || kinds_[PlaceOf(cell)] != Cell::kEnclosed) continue;
    kinds_[PlaceOf(cell)] = Cell::kOutside;
    for (int side = 0; side < 6; ++side)
      front.push_back(cell + StepAlong(side / 2, side % 2 * 2 - 1));
  }
}

bool Hull::Contains(glm::vec3 point) const {
  const glm::ivec3 cell(glm::clamp((point - lower_) / side_, glm::vec3(0), glm::vec3(cells_ - 1)));
  return kinds_[PlaceOf(cell)] != Cell::kOutside;
}

Shape Hull::Surface(const Shape& around) const {
  const auto mesh = std::make_shared<StreamedMesh>();
  const auto vertices = std::make_shared<Vertices>();
  ForEachCell(glm::ivec3(1), cells_ - 2, [&](glm::ivec3 cell) {
    for (int side = 0; side < 6 && kinds_[PlaceOf(cell)] != Cell::kOutside; ++side) {
      const int axis = side / 2;
      const bool upper = side % 2 == 1;
      if (kinds_[PlaceOf(cell + StepAlong(axis, upper ? 1 : -1))] != Cell::kOutside) continue;
      const glm::ivec3 corner = cell + StepAlong(axis, upper ? 1 : 0);
      const glm::ivec3 u = StepAlong((axis + (upper ? 1 : 2)) % 3, 1);
      const glm::ivec3 v = StepAlong((axis + (upper ? 2 : 1)) % 3, 1);
      const auto first = static_cast<uint32_t>(vertices->points.size());
      for (const glm::ivec3& point : {corner, corner + u, corner + u + v, corner + v}) {
        vertices->points.push_back({lower_ + glm::vec3(point) * side_, glm::vec3(0), glm::vec2(0)});
      }
      mesh->mesh.triangles.emplace_back(first, first + 1, first + 2);
      mesh->mesh.triangles.emplace_back(first, first + 2, first + 3);
    }
  });
  return Bare({.triangles = mesh->mesh.triangles.data(),
               .points = vertices->points.data(),
               .object = around.object,
               .mesh = &mesh->mesh,
               .vertices = vertices,
               .owned_mesh = mesh});
}

absl::StatusOr<Outline> OutlineOf(const Device& device, const BvhList& set) {
  Outline outline;
  for (const auto& bvh : set) {
    const bool as_it_is = std::ranges::none_of(bvh->shapes(), NeedsHull);
    std::vector<Shape> shapes;
    for (const Shape& shape : bvh->shapes()) {
      outline.leaks |= shape.medium && !shape.medium->is_closed();
      if (NeedsHull(shape)) {
        shapes.push_back(outline.hulls.emplace_back(shape).Surface(shape));
        outline.rooms.emplace_back().Add(shapes.back());
        continue;
      }
      if (shape.medium) outline.rooms.emplace_back().Add(shape);
      if (as_it_is) continue;
      shapes.push_back(shape);
      shapes.back().medium = nullptr;
    }
    outline.bvhs.push_back(bvh);
    if (as_it_is) continue;
    ASSIGN_OR_RETURN(outline.bvhs.back(), Bvh::Build(device, std::move(shapes)));
  }
  return outline;
}

}  // namespace residua
