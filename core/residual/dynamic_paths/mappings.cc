#include "core/residual/dynamic_paths/mappings.h"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>

namespace residua {
namespace {

// With which a start falls on the point's triangle.
double TrianglePmf(const Change& change, ChangedSet set, const ObjectPoint& point) {
  const ChangeSurface::Triangle& triangle = change.surface.At(set, point.object, point.at.triangle);
  const auto corners = triangle.shape->Corners(triangle.index);
  const glm::dvec3 a = corners[0].position;
  return 0.5 * triangle.pdf *
         glm::length(
             glm::cross(glm::dvec3(corners[1].position) - a, glm::dvec3(corners[2].position) - a));
}

// The solid angle that a unit area at `to` fills.
float SolidAnglePerArea(const WalkVertex& from, const WalkVertex& to) {
  const glm::vec3 edge = to.position - from.position;
  const float length = glm::length(edge);
  return std::abs(glm::dot(to.normal, edge / length)) / (length * length);
}

// The paper's three conditions. Where both paths stand in one place the edge is the same for both,
// and needs none of them.
bool CanKeepVertex(const WalkVertex& from, const WalkVertex& to, const WalkVertex& other_from,
                   float shortest) {
  if (to.dynamic || to.approach.pdf == 0 || from.pane || other_from.pane) return false;
  if (SamePlace(from, other_from)) return true;
  return from.rough && other_from.rough && to.rough &&
         std::min(glm::distance(from.position, to.position),
                  glm::distance(other_from.position, to.position)) >= shortest;
}

}  // namespace

// A hundredth of the scene, unless a vast ground makes that dwarf what changed.
float ShortestReconnection(const Change& change) {
  float changed = 0;
  for (const ChangedSet set : {kDynamicSet, kGhostSet}) {
    for (const auto& bvh : change.BvhsOf(set))
      changed = std::max(changed, glm::distance(bvh->lower(), bvh->upper()));
  }
  return std::min(0.02F * change.scene_radius, 0.25F * changed);
}

std::optional<PathTechnique> PartnerOf(PathTechnique technique, ObjectEdit edit) {
  if (technique == kDynamicFromSensor) {
    return edit == ObjectEdit::kMaterial ? kDynamicFromSensor : kGhostFromSensor;
  }
  if (technique == kGhostFromSensor) {
    return edit == ObjectEdit::kMaterial ? std::nullopt : std::optional(kDynamicFromSensor);
  }
  return edit == ObjectEdit::kOneSided ? std::nullopt : std::optional(technique);
}

PathSample TransformWithObject(const Change& change, ChangedSet set, const PathSample& base) {
  const double ratio =
      TrianglePmf(change, Opposite(set), base.start) / TrianglePmf(change, set, base.start);
  return {.number = base.number, .start = base.start, .jacobian = static_cast<float>(ratio)};
}

PathSample MapBetweenDynamicAndGhost(const PathSample& base) {
  return {.number = base.number, .start = base.start};
}

void MapStarts(const Change& change, const SampleBatch& base, PathTechnique partner,
               SampleBatch& images) {
  images.Reset(partner, Opposite(base.side), base.sequence);
  const World& other = WorldOf(change, images.side);
  for (uint32_t i = 0; i < base.samples.size(); ++i) {
    const PathSample& sample = base.samples[i];
    if (!sample.carries() || RejectsStart(base, sample) ||
        PartnerOf(base.technique, change.edits.objects[sample.start.object]) != partner) {
      continue;
    }
    if (partner != base.technique) {
      images.samples.push_back(MapBetweenDynamicAndGhost(sample));
    } else if (other.shapes[sample.start.object] != nullptr &&
               WorldOf(change, base.side).shapes[sample.start.object] != nullptr) {
      images.samples.push_back(
          TransformWithObject(change, StartingSet(partner, base.side), sample));
    } else {
      continue;
    }
    images.samples.back().base = i;
  }
}

Move ChooseMove(const WalkVertex& from, const WalkVertex& to, const WalkVertex& other_from,
                float shortest) {
  if (to.dynamic || !to.approach.step.carries()) return {Move::kReject};
  if (!CanKeepVertex(from, to, other_from, shortest)) return {Move::kReplay};
  if (SamePlace(from, other_from)) {
    // One side's ghost is solid on the other.
    if (to.approach.step.crosses_ghost) return {Move::kReject};
    return {Move::kRejoin, to.approach.direction, to.position, 1 / to.approach.pdf};
  }
  const glm::vec3 direction = glm::normalize(to.position - other_from.position);
  return {Move::kReconnect, direction,
          to.position - to.normal * std::copysign(to.clearance, glm::dot(to.normal, direction)),
          SolidAnglePerArea(other_from, to) / (SolidAnglePerArea(from, to) * to.approach.pdf)};
}

// No ray is needed: an edge that crossed no ghost on one side is clear of both sets on the other.
void ShareTheRest(const SampleBatch& base, uint32_t kept, SampleBatch& images) {
  Approach approach = images.vertices.back().approach;
  while (true) {
    WalkVertex& shared = images.vertices.back();
    shared = base.vertices[kept];
    shared.approach = approach;
    if (shared.connection.crosses_ghost) shared.connection = {};
    kept = shared.next;
    shared.next = kNoIndex;
    if (kept == kNoIndex) return;
    approach = base.vertices[kept].approach;
    approach.step.jacobian = 1;
    if (base.vertices[kept].dynamic || approach.step.crosses_ghost) return;
    shared.next = images.vertices.size();
    images.vertices.emplace_back();
  }
}

bool RejectsReplay(const WalkVertex& from, const WalkVertex& to, const WalkVertex& other_from,
                   float shortest) {
  return ChooseMove(from, to, other_from, shortest).kind != Move::kReplay;
}

bool RejectsStart(const SampleBatch& batch, const PathSample& sample) {
  return std::ranges::all_of(sample.walks, [&](uint32_t first) {
    return first != kNoIndex && batch.vertices[first].dynamic;
  });
}

}  // namespace residua
