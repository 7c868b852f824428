// Latitude-longitude skies in Radiance's .hdr and in OpenEXR, told apart by their content.
#pragma once

#include <string>

#include "core/scene/scene.h"

namespace residua {

// Negative values and NaN become zero. An infinite value, which is a sun that overflowed half
// precision, becomes the largest half. Throws a Refusal.
Environment DecodeEnvironmentMap(const std::string& bytes);

// For a shot with no light. Under an even sky a white object vanishes, so this one is mid-grey with
// a broad glow above, in front and to the left. What the default camera sees of it is even.
Environment NeutralSky();

}  // namespace residua
