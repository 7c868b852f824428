#include "client/subdivide/refine.h"

#include <opensubdiv/far/primvarRefiner.h>
#include <opensubdiv/far/topologyDescriptor.h>

#include <glm/geometric.hpp>
#include <glm/vec3.hpp>
#include <memory>
#include <numeric>

namespace residua::subdivide {
namespace {

namespace far = OpenSubdiv::Far;
namespace sdc = OpenSubdiv::Sdc;

// What OpenSubdiv asks of a value that it interpolates.
struct Element {
  glm::vec4 value{0};

  void Clear() { value = glm::vec4(0); }
  void AddWithWeight(const Element& other, float weight) { value += weight * other.value; }
};
using Elements = std::vector<Element>;

int CountOf(const auto& list) { return static_cast<int>(list.size()); }

std::unique_ptr<far::TopologyRefiner> RefinerOf(const Cage& cage) {
  std::vector<far::TopologyDescriptor::FVarChannel> channels;
  for (const Primvar& primvar : cage.primvars) {
    if (primvar.interpolation != Primvar::kFaceVarying) continue;
    channels.emplace_back().numValues = CountOf(primvar.values);
    channels.back().valueIndices = primvar.indices.data();
  }
  far::TopologyDescriptor topology;
  topology.numVertices = CountOf(cage.primvars[0].values);
  topology.numFaces = CountOf(cage.counts);
  topology.numVertsPerFace = cage.counts.data();
  topology.vertIndicesPerFace = cage.corners.data();
  topology.numCreases = CountOf(cage.crease_sharpnesses);
  topology.creaseVertexIndexPairs = cage.crease_pairs.data();
  topology.creaseWeights = cage.crease_sharpnesses.data();
  topology.numCorners = CountOf(cage.sharp_points);
  topology.cornerVertexIndices = cage.sharp_points.data();
  topology.cornerWeights = cage.point_sharpnesses.data();
  topology.numHoles = CountOf(cage.holes);
  topology.holeIndices = cage.holes.data();
  topology.numFVarChannels = CountOf(channels);
  topology.fvarChannels = channels.data();
  using Factory = far::TopologyRefinerFactory<far::TopologyDescriptor>;
  return std::unique_ptr<far::TopologyRefiner>(
      Factory::Create(topology, Factory::Options(cage.scheme, cage.options)));
}

// At the last level, and not yet on the limit. `channel` counts the face-varying primvars.
Elements Interpolated(const far::TopologyRefiner& refiner, const Primvar& primvar, int channel) {
  const far::PrimvarRefiner steps(refiner);
  Elements coarse;
  for (const glm::vec4& value : primvar.values) coarse.push_back({value});
  for (int level = 1; level <= refiner.GetMaxLevel(); ++level) {
    Elements fine(primvar.interpolation == Primvar::kFaceVarying
                      ? refiner.GetLevel(level).GetNumFVarValues(channel)
                      : refiner.GetLevel(level).GetNumVertices());
    if (primvar.interpolation == Primvar::kFaceVarying) {
      steps.InterpolateFaceVarying(level, coarse, fine, channel);
    } else if (primvar.interpolation == Primvar::kVarying) {
      steps.InterpolateVarying(level, coarse, fine);
    } else {
      steps.Interpolate(level, coarse, fine);
    }
    coarse = std::move(fine);
  }
  return coarse;
}

std::vector<glm::vec4> ValuesOf(const Elements& elements) {
  std::vector<glm::vec4> values;
  values.reserve(elements.size());
  for (const Element& element : elements) values.push_back(element.value);
  return values;
}

// In double precision, since the tangents of a small face may underflow when they are squared.
glm::vec4 UnitOf(const glm::dvec3& vector) {
  const double length = glm::length(vector);
  return {length > 0 ? vector / length : vector, 0};
}

// The limit has no one normal where it is sharp. There, each fan of faces between two sharp edges
// takes the mean of its faces' normals.
void SplitNormal(const far::TopologyLevel& level, int vertex, const Elements& points,
                 Primvar& normals) {
  const far::ConstIndexArray faces = level.GetVertexFaces(vertex);
  const far::ConstLocalIndexArray places = level.GetVertexFaceLocalIndices(vertex);
  // Around a manifold vertex, face i lies between the edges i and i + 1.
  const auto starts_fan = [&](int i) {
    if (level.IsVertexNonManifold(vertex)) return true;
    const int edge = level.GetVertexEdges(vertex)[i % faces.size()];
    return level.IsEdgeBoundary(edge) || level.GetEdgeSharpness(edge) > 0;
  };
  int first = 0;
  while (first < faces.size() && !starts_fan(first)) ++first;
  glm::dvec3 sum(0);
  for (int i = first; i < first + faces.size(); ++i) {
    if (i == first || starts_fan(i)) {
      normals.values.emplace_back();
      sum = glm::dvec3(0);
    }
    const int face = faces[i % faces.size()];
    const int place = places[i % faces.size()];
    const far::ConstIndexArray corners = level.GetFaceVertices(face);
    const auto edge_to = [&](int steps) {
      return glm::dvec3(points[corners[(place + steps) % corners.size()]].value -
                        points[vertex].value);
    };
    sum += glm::cross(edge_to(1), edge_to(corners.size() - 1));
    normals.values.back() = UnitOf(sum);
    normals.indices[face * corners.size() + place] = CountOf(normals.values) - 1;
  }
}

bool IsSharp(const far::TopologyLevel& level, int vertex) {
  const sdc::Crease::Rule rule = level.GetVertexRule(vertex);
  return level.IsVertexNonManifold(vertex) || rule == sdc::Crease::RULE_CORNER ||
         (rule == sdc::Crease::RULE_CREASE && !level.IsVertexBoundary(vertex));
}

// Adds the points, and the normals of all faces, holes too.
void AddLimit(const far::TopologyRefiner& refiner, const Primvar& points, Refined& refined) {
  const far::TopologyLevel& level = refiner.GetLevel(refiner.GetMaxLevel());
  const Elements last = Interpolated(refiner, points, 0);
  Elements limit(last.size());
  Elements along(last.size());
  Elements across(last.size());
  far::PrimvarRefiner(refiner).Limit(last, limit, along, across);
  refined.primvars.push_back({.values = ValuesOf(limit)});
  refined.normals = {.interpolation = Primvar::kFaceVarying, .indices = refined.corners};
  for (size_t i = 0; i < limit.size(); ++i) {
    refined.normals.values.push_back(
        UnitOf(glm::cross(glm::dvec3(along[i].value), glm::dvec3(across[i].value))));
  }
  for (int vertex = 0; vertex < level.GetNumVertices(); ++vertex) {
    if (IsSharp(level, vertex)) SplitNormal(level, vertex, limit, refined.normals);
  }
}

Primvar LimitOf(const far::TopologyRefiner& refiner, const Primvar& primvar, int channel) {
  const Elements last = Interpolated(refiner, primvar, channel);
  Elements limit = last;
  Primvar result{primvar.interpolation};
  if (primvar.interpolation == Primvar::kVertex) far::PrimvarRefiner(refiner).Limit(last, limit);
  if (primvar.interpolation == Primvar::kFaceVarying) {
    far::PrimvarRefiner(refiner).LimitFaceVarying(last, limit, channel);
    const far::TopologyLevel& level = refiner.GetLevel(refiner.GetMaxLevel());
    for (int face = 0; face < level.GetNumFaces(); ++face) {
      for (const int index : level.GetFaceFVarValues(face, channel))
        result.indices.push_back(index);
    }
  }
  result.values = ValuesOf(limit);
  return result;
}

std::vector<int> ParentsOf(const far::TopologyRefiner& refiner) {
  std::vector<int> parents(refiner.GetLevel(0).GetNumFaces());
  std::iota(parents.begin(), parents.end(), 0);
  for (int level = 1; level <= refiner.GetMaxLevel(); ++level) {
    std::vector<int> fine(refiner.GetLevel(level).GetNumFaces());
    far::PrimvarRefiner(refiner).InterpolateFaceUniform(level, parents, fine);
    parents = std::move(fine);
  }
  return parents;
}

// `list` has the same number of entries for each face, or none.
void DropHoles(const far::TopologyLevel& level, std::vector<int>& list) {
  const int each = CountOf(list) / level.GetNumFaces();
  size_t kept = 0;
  for (int i = 0; i < CountOf(list); ++i) {
    if (!level.IsFaceHole(i / each)) list[kept++] = list[i];
  }
  list.resize(kept);
}

}  // namespace

std::optional<Refined> Refine(const Cage& cage, int levels) {
  const std::unique_ptr<far::TopologyRefiner> refiner = RefinerOf(cage);
  if (!refiner) return std::nullopt;
  far::TopologyRefiner::UniformOptions options(levels);
  options.fullTopologyInLastLevel = true;  // For the limit.
  refiner->RefineUniform(options);
  const far::TopologyLevel& level = refiner->GetLevel(levels);

  Refined refined{.parents = ParentsOf(*refiner)};
  for (int face = 0; face < level.GetNumFaces(); ++face) {
    for (const int vertex : level.GetFaceVertices(face)) refined.corners.push_back(vertex);
  }
  AddLimit(*refiner, cage.primvars[0], refined);
  int channel = 0;
  for (size_t i = 1; i < cage.primvars.size(); ++i) {
    refined.primvars.push_back(LimitOf(*refiner, cage.primvars[i], channel));
    channel += cage.primvars[i].interpolation == Primvar::kFaceVarying ? 1 : 0;
  }
  for (auto* list : {&refined.corners, &refined.parents, &refined.normals.indices}) {
    DropHoles(level, *list);
  }
  for (Primvar& primvar : refined.primvars) DropHoles(level, primvar.indices);
  return refined;
}

}  // namespace residua::subdivide
