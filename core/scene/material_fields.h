// A material's numbers and textures as tables, so that reading, animating, checking, hashing and
// writing all work from one list.
#pragma once

#include <optional>
#include <span>
#include <variant>

#include "core/scene/material.h"

namespace residua {

// The largest index of refraction, which stands for an infinite one.
inline constexpr float kInfiniteIor = 1000;

struct NumberField {
  const char* name;       // In scene.proto.
  const char* gltf_path;  // From the material down, as in a JSON pointer.
  std::variant<float Material::*, glm::vec3 Material::*, glm::vec4 Material::*> member;
  float least;
  float most;

  std::span<float> In(Material& material) const;
  std::span<const float> In(const Material& material) const;
};

struct TextureField {
  const char* name;
  const char* gltf_path;
  TextureRef Material::*member;
};

// A new field goes at the end of its list, since fingerprints follow the order.
std::span<const NumberField> NumberFields();
std::span<const TextureField> TextureFields();

// The material without its name and without values that have no effect, so that two that look the
// same compare equal.
Material Appearance(Material material);

// The UV set that a mesh's tangents must follow, if the material needs any.
std::optional<int> TangentUvSetOf(const Material& material);

}  // namespace residua
