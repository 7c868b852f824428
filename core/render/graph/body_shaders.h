// From the sockets of the hair and subsurface shaders to what their lobes and walks read.
#pragma once

#include "core/render/graph/compiler.h"

namespace residua::shading {

// Each is the field of ShaderParams with that name.
struct SubsurfaceValues {
  Triple subsurface, subsurface_albedo, subsurface_extinction;
  Value subsurface_anisotropy, entry_ior, entry_alpha, entry_diffuse;
};

struct HairValues {
  Triple base_color, hair_absorption, hair_tangent;
  Value ior, hair_kind, hair_along, hair_first_along, hair_around, hair_tilt;
};

// Of a Principled or a Subsurface Scattering node.
SubsurfaceValues SubsurfaceOf(const Call& call);
// Of either hair shader.
HairValues HairOf(const Call& call);

}  // namespace residua::shading
