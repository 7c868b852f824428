// The five mappings, which give a path on one side, the base, an image on the other.
//
// Every decision here falls the same way when the two change places, so the image's image is the
// base. A Jacobian comes multiplied by the image's density over the base's. That makes it the
// same in every measure, and one for whatever is replayed.
#pragma once

#include <optional>

#include "core/residual/dynamic_paths/samples.h"

namespace residua {

// A reconnection needs this roughness at both of its ends...
inline constexpr float kLeastRoughness = 0.2F;

// ... and this length.
float ShortestReconnection(const Change& change);

// The start.

// The technique that makes the image of a start on an object, if any does.
std::optional<PathTechnique> PartnerOf(PathTechnique technique, ObjectEdit edit);

// "Transform with object movement": a point keeps its triangle and barycentrics, so the Jacobian
// is the ratio of the triangle's areas.
PathSample TransformWithObject(const Change& change, ChangedSet set, const PathSample& base);

// "Mapping between the dynamic and ghost pair": the point stays where it is in space.
PathSample MapBetweenDynamicAndGhost(const PathSample& base);

// Fills `images` with the starts of the images that `partner` makes of the base's samples.
void MapStarts(const Change& change, const SampleBatch& base, PathTechnique partner,
               SampleBatch& images);

// The walks.

// How an image goes on from a vertex.
struct Move {
  enum Kind : uint8_t {
    kReject,
    kReplay,     // "Random-seed replay": it samples its own BSDF with the base's numbers.
    kReconnect,  // "Keep vertex the same": it aims at the base's next vertex.
    kRejoin,     // The same, from where the base stands too: the rest of the walk is shared.
  };

  Kind kind = kReject;
  // To a kept vertex.
  glm::vec3 direction{0};
  glm::vec3 target{0};         // Where a ray to it ends.
  float jacobian_per_pdf = 0;  // The BSDF's density for `direction` completes it.
};

inline bool SamePlace(const WalkVertex& a, const WalkVertex& b) {
  return a.point.object == b.point.object && a.position == b.position;
}

// For an image that stands at `other_from`, where its base stepped from `from` to `to`.
Move ChooseMove(const WalkVertex& from, const WalkVertex& to, const WalkVertex& other_from,
                float shortest);

// Completes the image's last vertex, which a kRejoin has approached, as the base's vertex `kept`,
// and appends those after it.
void ShareTheRest(const SampleBatch& base, uint32_t kept, SampleBatch& images);

// "Path rejection". The base then counts alone.

// Whether an image that came from `from` to `to` by replay would not map back by replay.
bool RejectsReplay(const WalkVertex& from, const WalkVertex& to, const WalkVertex& other_from,
                   float shortest);

// Whether both ends of the starting edge are dynamic. Later dynamic vertices reject a move.
bool RejectsStart(const SampleBatch& batch, const PathSample& sample);

inline bool RejectsJacobian(float jacobian) { return !(jacobian < 10 && jacobian > 0.1F); }

}  // namespace residua
