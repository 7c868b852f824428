// What sets a light apart from one that shines on everything alike.
#pragma once

#include "core/scene/visibility.h"

namespace residua {

struct LightRule {
  // `shadow_links` has the links that some object does not block.
  static LightRule OfLamp(const Visibility& visibility, uint32_t shadow_links) {
    const bool unblocked = (visibility.hidden_from & RayKind::kShadow) != 0;
    const auto hidden_from =
        static_cast<uint8_t>(visibility.hidden_from & ~(RayKind::kCamera | RayKind::kShadow));
    return {.link = visibility.link,
            .hidden_from = hidden_from,
            .unblocked = unblocked,
            .own_shadows = unblocked || (visibility.link & shadow_links) != 0,
            .one_way = unblocked || hidden_from != 0 || visibility.link != 0};
  }

  uint32_t link = 0;
  uint8_t hidden_from = 0;  // The lobes that get nothing from it.
  bool unblocked = false;
  // Its shadow rays pass what a scattered ray would not, so they alone find it where they can.
  bool own_shadows = false;
  // What it gives depends on the ray or the surface, so only paths from the camera carry its light.
  bool one_way = false;
};

}  // namespace residua
