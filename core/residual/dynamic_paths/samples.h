// What a technique samples: a starting edge, a walk from it toward the sensor, and one toward the
// emitters. Every way of ending the one, with every way of ending the other, is a whole path.
//
// A path's measure is that of one of its edges as a line (area by projected solid angle), by the
// projected solid angle of each bounce. It is the paper's product of areas without the geometric
// terms, which all techniques share. On the camera's edge the measure is the pixel. A density of
// starting includes its technique's number of samples.
#pragma once

#include <array>
#include <glm/vec3.hpp>
#include <vector>

#include "core/contract/path_techniques.h"
#include "core/residual/estimator.h"

namespace residua {

inline constexpr uint32_t kNoIndex = ~0U;

// A side is named by the set that is solid on it. The other set is its ghost.
using Side = ChangedSet;
inline constexpr Side kAfter = kDynamicSet;
inline constexpr Side kBefore = kGhostSet;

inline Side Opposite(Side side) { return side == kAfter ? kBefore : kAfter; }

inline const World& WorldOf(const Change& change, Side side) {
  return side == kAfter ? change.after : change.before;
}

// The set on which a technique starts. It is its own inverse: it also gives the side for a set.
inline ChangedSet StartingSet(PathTechnique technique, Side side) {
  return StartsOnGhost(technique) ? Opposite(side) : side;
}

enum Heading : uint8_t { kTowardSensor, kTowardEmitter };

struct ObjectPoint {
  uint32_t object = kNoObject;
  ShapePoint at;
};

// A bounce at a vertex, and the edge that follows it.
struct PathStep {
  bool carries() const { return value != glm::vec3(0); }

  glm::vec3 value{0};  // Its factor of the path's contribution, over its density.
  // The density of making the bounce in the opposite direction, over that of making it this way.
  float odds = 1;
  // The densities of starting at the vertex, and at any of the ghosts that the edge crosses.
  float from_vertex = 0;
  float from_ghosts = 0;
  // In an image: its density times the mapping's Jacobian, over the density of the base's step.
  float jacobian = 1;
  bool crosses_ghost = false;
};

// How a walk came to a vertex.
struct Approach {
  PathStep step{.value = glm::vec3(1)};
  glm::vec3 direction{0};
  float pdf = 0;  // Per solid angle. Zero for a delta lobe, and at a walk's first vertex.
  // If the edge ends on a light: the density of starting on it, over that of light sampling.
  float from_emitter = 0;
  float survival = 1;  // Of Russian roulette, which no density includes.
};

struct WalkVertex {
  Approach approach;
  glm::vec3 transmittance{1};  // Of the solids and panes along the approach.

  ObjectPoint point;  // On no object in the sky.
  glm::vec3 position{0};
  glm::vec3 normal{0};
  float clearance = 0;
  bool dynamic = false;
  bool rough = false;   // It scatters widely, and does not glow.
  bool pane = false;    // What leaves it depends on how the path came, so no edge of it is kept.
  bool changed = true;  // Whether the path has met the dynamic set or a ghost by here.

  // Toward the emitters: the light that the approach found, and light sampling's density for it.
  glm::vec3 emitted{0};
  float light_pdf = 0;

  PathStep connection;  // To the sensor, or to a sampled light.
  uint32_t pixel = 0;
  uint32_t next = kNoIndex;
};

struct PathSample {
  bool carries() const { return value != glm::vec3(0); }

  uint32_t number = 0;  // Within the sequence of random numbers.
  ObjectPoint start;
  // For an image: its base, and the Jacobian of its start, as in PathStep but without the counts.
  uint32_t base = kNoIndex;
  float jacobian = 1;

  // The starting edge.
  glm::vec3 value{0};
  float own_pdf = 0;
  float all_pdfs = 0;  // Of every start on it but a kDynamicTwoEnds, which its bounce holds.
  uint32_t pixel = 0;  // If it ends on the sensor.

  // The first vertex for each Heading. There is none where the starting edge ends the path.
  std::array<uint32_t, 2> walks{kNoIndex, kNoIndex};
};

// Samples of one technique on one side.
struct SampleBatch {
  void Reset(PathTechnique new_technique, Side new_side, uint32_t new_sequence) {
    technique = new_technique;
    side = new_side;
    sequence = new_sequence;
    samples.clear();
    vertices.clear();
  }

  PathTechnique technique = kPathTracing;
  Side side = kAfter;
  uint32_t sequence = 0;
  std::vector<PathSample> samples;
  std::vector<WalkVertex> vertices;
};

// The part of the estimator that traces rays. It holds one thread's working memory.
class TechniqueTracer {
 public:
  virtual ~TechniqueTracer() = default;

  // Chooses the samples' starting points, by area over both sets, which also gives each its side.
  // Path tracing has no such point, and traces each sample on both sides.
  virtual void ChooseStarts(PathTechnique technique, PathRange range,
                            std::array<SampleBatch, 2>& sides) = 0;

  // Completes samples that have their start. With `base` they are the images of its samples.
  // Returns the cost in rays.
  virtual double Trace(SampleBatch& batch, const SampleBatch* base) = 0;
};

// For the best instruction set that this processor has.
std::unique_ptr<TechniqueTracer> MakeTechniqueTracer(const Subject& subject);

}  // namespace residua
