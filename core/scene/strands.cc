#include "core/scene/strands.h"

#include <glm/geometric.hpp>
#include <numeric>

#include "core/scene/limits.h"
#include "core/scene/refusal.h"

namespace residua {
namespace {

void CheckStrands(const Mesh& mesh) {
  const Strands& strands = mesh.strands;
  const size_t vertices = mesh.positions.size();
  const uint64_t wanted = std::accumulate(strands.sizes.begin(), strands.sizes.end(), uint64_t{0});
  if (wanted > limits::kStrandVertices) {
    Refuse("its strands have ", wanted, " vertices; the limit is ", limits::kStrandVertices);
  }
  if (wanted != vertices) Refuse("its strands need ", wanted, " vertices, but it has ", vertices);
  if (!mesh.normals.empty() || !mesh.tangents.empty())
    Refuse("strands take no normals or tangents");
  if (strands.radii.size() != vertices) {
    Refuse("there are ", strands.radii.size(), " radii for ", vertices, " vertices");
  }
  for (size_t v = 0; v < vertices; ++v) {
    if (!(strands.radii[v] >= 0 && strands.radii[v] <= limits::kCoordinate)) {
      Refuse("the radius is ", strands.radii[v], " at vertex ", v);
    }
  }
  if (!strands.randoms.empty() && strands.randoms.size() != strands.sizes.size()) {
    Refuse("there are ", strands.randoms.size(), " random numbers for ", strands.sizes.size(),
           " strands");
  }
  for (size_t i = 0; i < strands.sizes.size(); ++i) {
    if (strands.sizes[i] < 2) Refuse("strand ", i, " has fewer than 2 vertices");
    if (!strands.randoms.empty() && !(strands.randoms[i] >= 0 && strands.randoms[i] <= 1)) {
      Refuse("the random number of strand ", i, " is ", strands.randoms[i], ", not from 0 to 1");
    }
  }
}

}  // namespace

void CompleteStrands(Mesh& mesh) {
  Strands& strands = mesh.strands;
  if (strands.empty()) {
    if (strands.radii.empty() && strands.randoms.empty()) return;
    Refuse("it has radii or random numbers for strands, but no strand sizes");
  }
  CheckStrands(mesh);
  mesh.triangles.clear();
  mesh.triangles.reserve(mesh.positions.size() - strands.sizes.size());
  strands.lengths.clear();
  strands.intercepts.assign(mesh.positions.size(), 0);
  uint32_t root = 0;
  for (const uint32_t size : strands.sizes) {
    float length = 0;
    for (uint32_t k = root; k + 1 < root + size; ++k) {
      mesh.triangles.emplace_back(k, k + 1, k);
      length += glm::distance(mesh.positions[k], mesh.positions[k + 1]);
      strands.intercepts[k + 1] = length;
    }
    for (uint32_t k = root; length > 0 && k < root + size; ++k) strands.intercepts[k] /= length;
    strands.lengths.push_back(length);
    root += size;
  }
}

}  // namespace residua
