#include "core/render/strands.h"

#include <glm/glm.hpp>

#include "core/scene/strands.h"

namespace residua {
namespace {

// A Catmull-Rom segment from the second control point to the third: a + b u + c u^2 + d u^3.
struct Cubic {
  Cubic(const Shape& shape, uint32_t segment) {
    // A strand has two more control points than vertices, and one segment fewer.
    const size_t first = segment + size_t{3} * StrandOf(*shape.mesh, segment);
    const glm::vec4* p = &shape.vertices->control_points[first];
    a = p[1];
    b = p[2] - p[1];
    if (shape.mesh->strands.shape == Strands::Shape::kStraightTube) return;
    const glm::vec4 chord = std::exchange(b, 0.5F * (p[2] - p[0]));
    d = b + 0.5F * (p[3] - p[1]) - 2.0F * chord;
    c = chord - b - d;
  }

  glm::vec4 At(float u) const { return a + u * (b + u * (c + u * d)); }
  glm::vec3 SlopeAt(float u) const { return b + u * (2.0F * c + 3 * u * d); }

  glm::vec4 a{0}, b{0}, c{0}, d{0};
};

}  // namespace

void AddControlPoints(const Strands& strands, const PosedMesh& posed, Vertices& vertices) {
  std::vector<glm::vec4>& points = vertices.control_points;
  points.reserve(posed.positions.size() + 2 * strands.sizes.size());
  vertices.first_controls.reserve(posed.positions.size() - strands.sizes.size());
  const auto add = [&](size_t k) { points.emplace_back(posed.positions[k], posed.radii[k]); };
  // Embree names a straight segment by its own start.
  const uint32_t skipped = strands.shape == Strands::Shape::kStraightTube ? 1 : 0;
  size_t root = 0;
  for (const uint32_t size : strands.sizes) {
    for (uint32_t i = 0; i + 1 < size; ++i) {
      vertices.first_controls.push_back(points.size() + i + skipped);
    }
    add(root);
    for (uint32_t i = 0; i < size; ++i) add(root + i);
    root += size;
    add(root - 1);
  }
}

StrandPoint AxisAt(const Shape& shape, const ShapePoint& point) {
  const Cubic curve(shape, point.triangle);
  glm::vec4 at = curve.At(point.u);
  if (shape.mesh->strands.shape == Strands::Shape::kRibbon) {
    const float place = point.u * kRibbonPieces;
    const auto piece = static_cast<float>(static_cast<int>(place));
    at = glm::mix(curve.At(piece / kRibbonPieces), curve.At((piece + 1) / kRibbonPieces),
                  place - piece);
  }
  StrandPoint axis{at, std::max(at.w, 0.0F), curve.SlopeAt(point.u)};
  if (shape.placement) {
    const glm::mat3 linear(shape.placement->points);
    const glm::vec3 tangent = linear * axis.tangent;
    // As wide as it can be, so that a ray leaves it whatever the stretch.
    const float scale =
        std::max({glm::length(linear[0]), glm::length(linear[1]), glm::length(linear[2])});
    axis = {shape.placement->points * glm::vec4(axis.position, 1), scale * axis.radius, tangent};
  }
  const float length = glm::length(axis.tangent);
  axis.tangent = std::isnormal(length) ? axis.tangent / length : glm::vec3(0, 1, 0);
  return axis;
}

float AcrossTube(const Shape& shape, const ShapePoint& point, glm::vec3 normal, glm::vec3 back) {
  if (shape.placement) normal = shape.placement->normals * normal;
  const glm::vec3 tangent = AxisAt(shape, point).tangent;
  const glm::vec3 across = glm::cross(tangent, back);
  const glm::vec2 turn(glm::dot(normal, across), glm::dot(normal, glm::cross(across, tangent)));
  const float length = glm::length(turn);
  return std::isnormal(length) ? turn.x / length : 0;
}

// The curve lies within the hull of its four points in Bezier's form.
Box BoxOfSegment(const Shape& shape, uint32_t segment) {
  const auto [a, b, c, d] = Cubic(shape, segment);
  Box box;
  for (const glm::vec4& point : {a, a + b / 3.0F, a + (2.0F * b + c) / 3.0F, a + b + c + d}) {
    glm::vec3 centre = point;
    glm::vec3 reach(std::abs(point.w));
    if (shape.placement) {
      const glm::mat4x3& m = shape.placement->points;
      centre = m * glm::vec4(centre, 1);
      reach *= glm::abs(m[0]) + glm::abs(m[1]) + glm::abs(m[2]);
    }
    box.lower = glm::min(box.lower, centre - reach);
    box.upper = glm::max(box.upper, centre + reach);
  }
  return box;
}

glm::vec4 FactsOfStrand(const Shape& shape, const ShapePoint& point) {
  const Strands& strands = shape.mesh->strands;
  const uint32_t strand = StrandOf(*shape.mesh, point.triangle);
  const uint32_t k = point.triangle + strand;
  const glm::vec4* ends = &shape.vertices->control_points[k + size_t{2} * strand + 1];
  return {glm::mix(strands.intercepts[k], strands.intercepts[k + 1], point.u),
          strands.lengths[strand], 2 * glm::mix(ends[0].w, ends[1].w, point.u),
          strands.randoms.empty() ? 0 : strands.randoms[strand]};
}

}  // namespace residua
