// What the kernel writes down while a guide is being learned.
#pragma once

#include <vector>

#include "core/render/guiding/warp.h"
#include "core/render/tally.h"

namespace residua {

// A light sample or a bounce that a vertex took, whether or not it survived roulette.
struct LoggedSample {
  enum Kind : uint8_t { kCamera, kLight, kBounce };

  uint32_t parent = 0;  // The sample that led to the vertex.
  uint16_t region = 0;
  Kind kind = kCamera;
  uint8_t bin = Warp::kNoBin;
  float importance = 0;  // As Path's.
  float weight = 0;      // The vertex's, shared among its samples.
  float share = 1;       // One over their number.
  float pdf = 1;         // The warp's.
  float survival = 0;    // Zero if it was not traced.
  float unshadowed = 0;  // What a light sample would bring, times the importance.
};

// Each sample has the tally of the same index, which gets what its own ray finds.
struct TrainingLog {
  std::vector<LoggedSample> samples;
  std::vector<Tally> tallies;  // It never grows: paths end when it is full.
};

}  // namespace residua
