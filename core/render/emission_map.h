// Where on its triangles an emissive texture is bright, for sampling them in proportion.
#pragma once

#include <array>
#include <vector>

#include "core/render/shape.h"

namespace residua {

// Each triangle is cut into four by its edges' midpoints, again and again, until a piece is even.
// It holds for any pose of the mesh.
class EmissionMap {
 public:
  struct Sample {
    ShapePoint point;
    float density;  // Its pdf, over that of sampling the triangle by area.
  };

  // It looks at each texel, unless that would take more than about `most_lookups`.
  EmissionMap(const Shape& shape, double most_lookups);

  // The texture's mean over a triangle. It is never zero, since a bright texel may have been
  // missed.
  float Mean(uint32_t triangle) const { return roots_[triangle].mean + floor_; }

  // `noise` supplies further bits where the choices have used up `u`.
  Sample Choose(uint32_t triangle, glm::vec2 u, uint32_t noise) const;
  float Density(const ShapePoint& point) const;

 private:
  static constexpr uint32_t kEven = ~0U;

  struct Piece {
    float mean = 0;
    uint32_t children = kEven;  // Into `children_`.
  };
  struct Measured {
    Piece piece;
    float mean_square = 0;
  };
  // A piece's first corner and its side, in barycentric weights. A middle piece's side is negative.
  struct Place {
    Place Child(int child) const;

    glm::vec2 corner{0};
    float side = 1;
  };

  Measured Measure(const Shape& shape, uint32_t triangle, const Place& place, glm::vec3 at_corners,
                   int levels);

  std::vector<Piece> roots_;
  // Those at the first, second and third corner, and the middle one.
  std::vector<std::array<Piece, 4>> children_;
  float floor_ = 0;
};

}  // namespace residua
