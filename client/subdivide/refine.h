// A subdivision surface's limit, sampled at the vertices of a uniform refinement by OpenSubdiv.
#pragma once

#include <opensubdiv/sdc/options.h>
#include <opensubdiv/sdc/types.h>

#include <glm/vec4.hpp>
#include <optional>
#include <vector>

namespace residua::subdivide {

struct Primvar {
  enum Interpolation : int { kVertex, kVarying, kFaceVarying };

  Interpolation interpolation = kVertex;
  std::vector<glm::vec4> values;
  std::vector<int> indices;  // For each corner, if it is face-varying.
};

// Every index must be in range, and every face must have three corners or more.
struct Cage {
  OpenSubdiv::Sdc::SchemeType scheme = OpenSubdiv::Sdc::SCHEME_CATMARK;
  OpenSubdiv::Sdc::Options options;
  std::vector<int> counts;  // Of each face's corners.
  std::vector<int> corners;
  std::vector<int> crease_pairs;
  std::vector<float> crease_sharpnesses;
  std::vector<int> sharp_points;
  std::vector<float> point_sharpnesses;
  std::vector<int> holes;
  std::vector<Primvar> primvars;  // The first is the points.
};

// Quadrilaterals, or triangles for Loop's scheme.
struct Refined {
  std::vector<int> corners;
  std::vector<int> parents;  // The cage's face for each.
  Primvar normals;           // Face-varying, so that a crease has one for each side.
  std::vector<Primvar> primvars;
};

// `levels` is at least 1. There is no result if OpenSubdiv refuses the topology.
std::optional<Refined> Refine(const Cage& cage, int levels);

}  // namespace residua::subdivide
