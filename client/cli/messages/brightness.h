// Spots a frame that is blown out. Dark frames are explained by core/diagnosis.
#pragma once

#include <optional>
#include <string>

#include "core/image/film.h"
#include "residua/v1/image.pb.h"
#include "residua/v1/settings.pb.h"

namespace residua::client {

// What to try, if the frame is blown out when seen at `exposure` stops.
std::optional<std::string> BrightnessHint(const Film& film, int frame,
                                          const v1::ImageOptions& image, v1::LightUnits units);

}  // namespace residua::client
