// The share of light that a white sheen layer reflects, which the layers below do not get.
#pragma once

namespace residua {

// Below this the lobe is too narrow to be found by sampling the hemisphere.
inline constexpr float kLeastSheenAlpha = 0.01F;

float SheenAlbedo(float cosine, float alpha);

}  // namespace residua
