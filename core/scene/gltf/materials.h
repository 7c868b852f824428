// glTF's materials, and the images that they use.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/scene/gltf/asset.h"
#include "core/scene/material_fields.h"
#include "core/scene/scene.h"

namespace residua::gltf {

// Sets a field from a file's or an animation's values, bringing them into range.
void SetField(const NumberField& field, std::span<const double> values, Material& material);

class MaterialReader {
 public:
  explicit MaterialReader(Asset& asset) : asset_(asset) {}

  // Fetches the material's images, and checks their headers. Keys may turn on any of its layers.
  Material Read(size_t index, bool keyed);

  // The images of all the materials that were read, in the order that they refer to them.
  std::vector<TextureImage> DecodeImages();

 private:
  struct EncodedImage {
    std::string label;
    std::string fetched;
    std::string_view in_buffer;
    // If set, the image's alpha times this is glossiness, and is to be turned into roughness.
    std::optional<float> glossiness;
    bool needed = false;  // Whether any of its uses has an effect.

    std::string_view bytes() const { return fetched.empty() ? in_buffer : fetched; }
  };

  void ReadFactor(const NumberField& field, const Json& json, Material& material);
  EncodedImage Fetch(const Json& image_index, const Json& material);
  int AddImage(const Json& image_index, const Json& material);
  int AddImage(EncodedImage image);
  TextureRef ReadTexture(const Json& info, const Json& material, bool needed);
  void ReadSpecularGlossiness(const Json& extension, const Json& json, Material& material);

  Asset& asset_;
  std::vector<EncodedImage> images_;
  std::map<size_t, int> image_numbers_;
  uint64_t decoded_bytes_ = 0;
};

}  // namespace residua::gltf
