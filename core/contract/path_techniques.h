// The seven sampling techniques of Xu and others, "Residual path integrals for re-rendering", 2024.
//
// The residual is Dyn(after) - Dyn(before). A side's Dyn integrates those of its paths that have a
// vertex on its own changed objects, the dynamic set, or that cross the other side's, its ghosts.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace residua {

// In the paper's order, which counts from one.
enum PathTechnique : uint8_t {
  kDynamicFromEmitter,  // A dynamic vertex next to the light.
  kDynamicFromSensor,   // A dynamic vertex next to the camera.
  kDynamicTwoEnds,      // A dynamic vertex elsewhere.
  kGhostFromEmitter,    // A ghost on the light's edge.
  kGhostFromSensor,     // A ghost on the camera's edge.
  kGhostTwoEnds,        // A ghost elsewhere.
  kPathTracing,         // From the camera, with static paths rejected.
};

inline constexpr int kPathTechniques = 7;

// The proportions of a first pilot. Pilots share samples out by each technique's variance, which
// grows with its MIS weight and so with its share: where techniques overlap, they keep to these.
inline constexpr std::array<double, kPathTechniques> kFirstTechniqueShares{0.1,  0.2,  0.13, 0.13,
                                                                           0.29, 0.13, 0.02};

// No technique gets less, since it may be the only one for paths that the pilots missed.
inline constexpr double kLeastTechniqueShare = 0.015;

inline bool StartsOnGhost(PathTechnique technique) {
  return technique >= kGhostFromEmitter && technique <= kGhostTwoEnds;
}

inline bool StartsAtEmitter(PathTechnique technique) {
  return technique == kDynamicFromEmitter || technique == kGhostFromEmitter;
}

inline bool HasTwoEnds(PathTechnique technique) {
  return technique == kDynamicTwoEnds || technique == kGhostTwoEnds;
}

inline bool StartsAtSensor(PathTechnique technique) {
  return !StartsAtEmitter(technique) && !HasTwoEnds(technique);
}

// A film with technique layers has, after the residual, two RGB layers for each technique: its
// image before its MIS weight, and after.
inline uint32_t UnweightedLayer(PathTechnique technique) { return 1 + 2 * technique; }
inline uint32_t WeightedLayer(PathTechnique technique) { return 2 + 2 * technique; }
inline constexpr int kTechniqueChannels = 2 * 3 * kPathTechniques;

inline std::vector<std::string> TechniqueChannelNames() {
  std::vector<std::string> names;
  for (const std::string technique :
       {"dynamic_from_emitter", "dynamic_from_sensor", "dynamic_two_ends", "ghost_from_emitter",
        "ghost_from_sensor", "ghost_two_ends", "path_tracing"}) {
    for (const char* layer : {".unweighted.", ".weighted."}) {
      for (const char* color : {"R", "G", "B"}) names.push_back(technique + layer + color);
    }
  }
  return names;
}

}  // namespace residua
