// The defaults and the allowed values of RenderSettings.
#pragma once

#include "absl/status/statusor.h"
#include "residua/v1/settings.pb.h"

namespace residua {

// Checks the settings, puts the frames in rising order without repeats, and fills in the defaults
// that do not depend on the shot. LoadShot does this itself.
absl::StatusOr<v1::RenderSettings> WithDefaults(v1::RenderSettings settings);

// Fills in the sides of the picture that are missing, from the camera's aspect ratio if it is not
// zero, and checks the result and the region.
absl::Status ChooseSize(double aspect_ratio, v1::RenderSettings& settings);

}  // namespace residua
