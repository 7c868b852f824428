#include "core/scene/gltf/materials.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <cmath>
#include <exception>

#include "core/scene/check.h"
#include "core/scene/gltf/needs.h"
#include "core/scene/gltf/uri.h"
#include "core/scene/limits.h"
#include "core/scene/refusal.h"
#include "core/scene/texture_codecs.h"

namespace residua::gltf {
namespace {

Wrap ReadWrap(const Json& wrap) {
  switch (wrap.Unsigned(10497)) {
    case 10497:
      return Wrap::kRepeat;
    case 33071:
      return Wrap::kClamp;
    case 33648:
      return Wrap::kMirror;
    default:
      wrap.Fail("is not one of glTF's wrap modes");
  }
}

AlphaMode ReadAlphaMode(const Json& mode) {
  const std::string name = mode.String("OPAQUE");
  if (name == "MASK") return AlphaMode::kMask;
  if (name == "BLEND") return AlphaMode::kBlend;
  if (name != "OPAQUE") mode.Fail("is " + Quoted(name) + ", not OPAQUE, MASK or BLEND");
  return AlphaMode::kOpaque;
}

glm::vec2 ReadPair(const Json& pair, glm::vec2 fallback) {
  if (!pair) return fallback;
  const std::vector<double> numbers = pair.Numbers(2);
  return {numbers[0], numbers[1]};
}

Json ImageOf(const Json& texture) {
  const Json webp = texture["extensions/EXT_texture_webp/source"];
  return webp ? webp : texture["source"];
}

// Roughness goes into green, where the metallic-roughness texture has it.
template <typename T>
void GlossinessToRoughness(float glossiness, std::vector<T>& rgba) {
  for (size_t i = 0; i < rgba.size(); i += 4) {
    rgba[i + 1] = std::numeric_limits<T>::max() - std::lround(glossiness * rgba[i + 3]);
  }
}

// Zero stands for infinity in KHR_materials_ior, and by mistake in KHR_materials_volume.
bool MeansInfinity(const NumberField& field, double value) {
  return value == 0 && field.least > 0 && field.most >= kInfiniteIor;
}

}  // namespace

void SetField(const NumberField& field, std::span<const double> values, Material& material) {
  std::ranges::transform(values, field.In(material).begin(), [&](double value) {
    if (MeansInfinity(field, value)) return field.most;
    return static_cast<float>(std::clamp<double>(value, field.least, field.most));
  });
}

Material MaterialReader::Read(size_t index, bool keyed) {
  const Json json = asset_["materials"].Item("material", index);
  Material material;
  material.name = asset_["materials"].NameOf("material", index);
  material.alpha_mode = ReadAlphaMode(json["alphaMode"]);
  material.double_sided = json["doubleSided"].Bool(false);
  material.unlit = static_cast<bool>(json["extensions/KHR_materials_unlit"]);
  const Json older = json["extensions/KHR_materials_pbrSpecularGlossiness"];
  const auto is_needed = [&](const auto& field) {
    if (older && std::string_view(field.gltf_path).starts_with("pbrMetallicRoughness"))
      return false;
    return keyed || HasEffect(field.name, material);
  };
  for (const NumberField& field : NumberFields()) {
    asset_.ExcusingUnless(is_needed(field), [&] { ReadFactor(field, json, material); });
  }
  for (const TextureField& field : TextureFields()) {
    const bool needed = is_needed(field);
    asset_.ExcusingUnless(needed, [&] {
      if (const Json info = json[field.gltf_path])
        material.*field.member = ReadTexture(info, json, needed);
    });
  }
  if (older) ReadSpecularGlossiness(older, json, material);
  // A path tracer finds occlusion itself. Still, a missing file means a broken export.
  asset_.ExcusingUnless(false, [&] {
    if (!json["occlusionTexture"]) return;
    const Json image =
        ImageOf(asset_.Follow(json["occlusionTexture/index"], "textures", "texture"));
    if (image && !image_numbers_.contains(image.Unsigned())) Fetch(image, json);
  });
  return material;
}

void MaterialReader::ReadFactor(const NumberField& field, const Json& json, Material& material) {
  const Json property = json[field.gltf_path];
  if (!property) return;
  const std::vector<double> values = property.Numbers(field.In(material).size());
  SetField(field, values, material);
  for (const double value : values) {
    if (MeansInfinity(field, value)) continue;
    if (value < field.least - 1e-4 || value > field.most + 1e-4) {
      asset_.Notice(property.where() + " is out of range, and is clamped.");
    }
  }
}

// The older workflow, which asset stores still hold, is a non-metal of infinite IOR: its specular
// colour is then the reflectance at normal incidence.
void MaterialReader::ReadSpecularGlossiness(const Json& extension, const Json& json,
                                            Material& material) {
  const auto factor = [&](const char* name, size_t count) {
    const std::vector<double> numbers =
        extension[name] ? extension[name].Numbers(count) : std::vector<double>(count, 1);
    glm::vec4 value(1);
    for (int i = 0; i < std::ssize(numbers); ++i) value[i] = std::clamp(numbers[i], 0.0, 1.0);
    return value;
  };
  const auto texture = [&](const char* name) {
    return extension[name] ? ReadTexture(extension[name], json, true) : TextureRef();
  };
  material.metallic = 0;
  material.ior = kInfiniteIor;
  material.base_color = factor("diffuseFactor", 4);
  material.base_color_texture = texture("diffuseTexture");
  material.specular_color = factor("specularFactor", 3);
  material.specular_color_texture = texture("specularGlossinessTexture");
  material.metallic_roughness_texture = material.specular_color_texture;
  const float glossiness = factor("glossinessFactor", 1).x;
  material.roughness = material.specular_color_texture ? 1 : 1 - glossiness;
  if (!material.specular_color_texture) return;
  EncodedImage image = images_[material.specular_color_texture.image];
  image.glossiness = glossiness;
  material.metallic_roughness_texture.image = AddImage(std::move(image));
}

TextureRef MaterialReader::ReadTexture(const Json& info, const Json& material, bool needed) {
  constexpr uint64_t kNearest = 9728;
  const Json texture = asset_.Follow(info["index"], "textures", "texture");
  const Json image = ImageOf(texture);
  TextureRef ref;
  if (!image) {
    asset_.Notice(texture.where() + " has no PNG, JPEG or WebP image, and is left out.");
    return ref;
  }
  ref.image = AddImage(image, material);
  images_[ref.image].needed |= needed;
  if (texture["sampler"]) {
    const auto or_default = [&](auto read) {
      asset_.Excusing("The default takes its place.",
                      [&] { read(asset_.Follow(texture["sampler"], "samplers", "sampler")); });
    };
    or_default([&](const Json& sampler) { ref.wrap_s = ReadWrap(sampler["wrapS"]); });
    or_default([&](const Json& sampler) { ref.wrap_t = ReadWrap(sampler["wrapT"]); });
    or_default(
        [&](const Json& sampler) { ref.nearest = sampler["magFilter"].Unsigned(0) == kNearest; });
  }
  const Json transform = info["extensions/KHR_texture_transform"];
  const Json uv_set = transform["texCoord"] ? transform["texCoord"] : info["texCoord"];
  if (uv_set.Unsigned(0) >= limits::kUvSets) {
    uv_set.Fail(absl::StrCat("is out of range: the limit is ", limits::kUvSets, " UV sets"));
  }
  ref.uv_set = static_cast<int>(uv_set.Unsigned(0));
  ref.offset = ReadPair(transform["offset"], ref.offset);
  ref.rotation = static_cast<float>(transform["rotation"].Number(0));
  ref.scale = ReadPair(transform["scale"], ref.scale);
  return ref;
}

MaterialReader::EncodedImage MaterialReader::Fetch(const Json& image_index, const Json& material) {
  const Json image = asset_.Follow(image_index, "images", "image");
  const Json uri = image["uri"];
  EncodedImage encoded{.label = material.where() + ": " + image.where()};
  if (uri) {
    if (!IsDataUri(uri.String())) encoded.label += " (" + uri.String() + ")";
    encoded.fetched = asset_.Fetch(uri, material.where());
  } else {
    encoded.in_buffer = asset_.View(image["bufferView"]);
  }
  return encoded;
}

int MaterialReader::AddImage(const Json& image_index, const Json& material) {
  const size_t index = image_index.Unsigned();
  if (!image_numbers_.contains(index))
    image_numbers_.emplace(index, AddImage(Fetch(image_index, material)));
  return image_numbers_.at(index);
}

int MaterialReader::AddImage(EncodedImage image) {
  Concerning(image.label, [&] {
    const uint64_t total = decoded_bytes_ + DecodedTextureBytes(image.bytes());
    CheckImageBytes(total);
    decoded_bytes_ = total;
  });
  if (IsCmykJpeg(image.bytes())) {
    asset_.Notice(image.label +
                  " is in CMYK, which glTF does not allow. It is turned into RGB without its "
                  "colour profile.");
  }
  images_.push_back(std::move(image));
  return static_cast<int>(images_.size()) - 1;
}

std::vector<TextureImage> MaterialReader::DecodeImages() {
  std::vector<TextureImage> decoded(images_.size());
  // Kept until all are done, so that it is always the first broken image that is named.
  std::vector<std::exception_ptr> refusals(images_.size());
  tbb::parallel_for(size_t{0}, images_.size(), [&](size_t i) {
    try {
      decoded[i] = Concerning(images_[i].label, [&] { return DecodeTexture(images_[i].bytes()); });
      if (const std::optional<float>& glossiness = images_[i].glossiness) {
        GlossinessToRoughness(*glossiness, decoded[i].rgba8);
        GlossinessToRoughness(*glossiness, decoded[i].rgba16);
      }
    } catch (const Refusal&) {
      refusals[i] = std::current_exception();
    }
  });
  for (size_t i = 0; i < refusals.size(); ++i) {
    if (!refusals[i]) continue;
    asset_.ExcusingUnless(images_[i].needed, [&] { std::rethrow_exception(refusals[i]); });
    decoded[i] = {.width = 1, .height = 1, .rgba8 = {255, 255, 255, 255}};
  }
  return decoded;
}

}  // namespace residua::gltf
