// Sorting a job's lights into the layers of AOV_LIGHTS. Each light is in exactly one, so the layers
// add up to the picture however they are sorted.
#pragma once

#include <string>
#include <vector>

#include "core/scene/shot.h"
#include "residua/v1/plan.pb.h"

namespace residua {

struct LightLayer {
  std::string name;  // Of letters, digits and underscores, and unlike the others'.
  v1::LightGroup lights;
  std::vector<bool> shines;  // For each of the job's frames.
};

// At least one, and at most kMostLightLayers.
std::vector<LightLayer> SurveyLightLayers(const Shot& shot);

}  // namespace residua
