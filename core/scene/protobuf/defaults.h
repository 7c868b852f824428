// The settings that a scene brings with it.
#pragma once

#include "residua/v1/scene.pb.h"

namespace residua::protobuf {

// Fills in what `given` leaves out, of the fields that Scene.defaults may hold. Throws a Refusal if
// it asks for a frame that the defaults lack.
v1::RenderSettings OverDefaults(v1::RenderSettings given, const v1::RenderSettings& defaults);

// Throws a Refusal if the scene does not hold the motion that the settings' shutter would see.
void CheckShutterFits(const v1::Scene& message, const v1::RenderSettings& settings);

}  // namespace residua::protobuf
