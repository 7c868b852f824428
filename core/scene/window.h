// The part of the picture that is rendered. Films have its size.
#pragma once

#include "residua/v1/settings.pb.h"

namespace residua {

// In pixels, from the picture's top left corner.
struct Window {
  int x = 0;
  int y = 0;
  int width = 0;
  int height = 0;

  bool operator==(const Window&) const = default;
};

inline Window WholePicture(const v1::RenderSettings& settings) {
  return {0, 0, static_cast<int>(settings.width()), static_cast<int>(settings.height())};
}

// The region, or without one the whole picture.
inline Window WindowOf(const v1::RenderSettings& settings) {
  const v1::Region& region = settings.region();
  if (region.width() == 0) return WholePicture(settings);
  return {static_cast<int>(region.x()), static_cast<int>(region.y()),
          static_cast<int>(region.width()), static_cast<int>(region.height())};
}

}  // namespace residua
