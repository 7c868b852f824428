// PNG, JPEG and WebP, told apart by their content. Colour profiles and gamma are ignored, as glTF
// demands. A bad or cut-off image throws a Refusal.
#pragma once

#include <cstdint>
#include <string_view>

#include "core/scene/scene.h"

namespace residua {

TextureImage DecodeTexture(std::string_view bytes);

// The memory that DecodeTexture would fill, from the header alone.
uint64_t DecodedTextureBytes(std::string_view bytes);
bool IsCmykJpeg(std::string_view bytes);

}  // namespace residua
