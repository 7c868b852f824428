// The settings that a scene brings with it.
#pragma once

#include "residua/v1/settings.pb.h"

namespace residua::protobuf {

// Fills in what `given` leaves out, of the fields that Scene.defaults may hold. Throws a Refusal if
// it asks for a frame that the defaults lack.
v1::RenderSettings OverDefaults(v1::RenderSettings given, const v1::RenderSettings& defaults);

}  // namespace residua::protobuf
