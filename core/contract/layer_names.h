// The channels of a pass of layers, in their order.
#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "residua/v1/plan.pb.h"

namespace residua {

inline constexpr int kMatteRanks = 6;

// After the named channels of a pass with Layers.edges: a mask, and RGB.
inline constexpr int kEdgeChannels = 4;

// For the denoiser alone: they are in no file.
inline constexpr std::array kGuideChannels = {"guide.R", "guide.G", "guide.B",
                                              "guide.X", "guide.Y", "guide.Z"};
// They follow the unbiased picture and its layers.
inline constexpr std::array kDenoisedChannels = {"denoised.R", "denoised.G", "denoised.B"};

// The layers of AOV_LIGHTS. They follow the picture at once.
inline constexpr size_t kMostLightLayers = 8;
inline constexpr const char* kLightLayerPrefix = "light_";

inline bool Wants(const v1::RenderSettings& settings, v1::Aov aov) {
  return std::ranges::count(settings.aovs(), aov) > 0;
}

inline bool Wants(const v1::Layers& layers, v1::Aov aov) {
  return std::ranges::count(layers.aovs(), aov) > 0;
}

inline std::vector<std::string> ChannelsOf(const v1::Layers& layers) {
  if (layers.guides()) return {kGuideChannels.begin(), kGuideChannels.end()};
  std::vector<std::string> names;
  const auto add = [&](v1::Aov aov, std::initializer_list<std::string> channels) {
    if (Wants(layers, aov)) names.insert(names.end(), channels);
  };
  if (layers.alpha()) names.emplace_back("A");
  add(v1::AOV_DEPTH, {"Z"});
  add(v1::AOV_NORMAL, {"normal.X", "normal.Y", "normal.Z"});
  add(v1::AOV_ALBEDO, {"albedo.R", "albedo.G", "albedo.B"});
  for (int rank = 0; rank < kMatteRanks; ++rank) {
    const std::string object = "object" + std::to_string(rank);
    add(v1::AOV_CRYPTOMATTE, {object + ".id", object + ".coverage"});
  }
  add(v1::AOV_VARIANCE, {"variance.R", "variance.G", "variance.B"});
  return names;
}

inline int ChannelCountOf(const v1::Layers& layers) {
  return static_cast<int>(ChannelsOf(layers).size()) + (layers.edges() ? kEdgeChannels : 0);
}

}  // namespace residua
