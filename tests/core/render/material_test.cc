// Textures, vertex colours, normal maps and alpha, with values worked out from glTF.

#include <gtest/gtest.h>

#include <random>

#include "core/render/emission_map.h"
#include "core/render/hash.h"
#include "core/render/texture.h"
#include "tests/support/set_builder.h"

namespace residua {
namespace {

constexpr float kSrgb128 = 0.2158605F;

// A white square that fills the picture, under a sun that makes it show its albedo.
SetBuilder SunlitCard() {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(1));
  set.state.camera = Overhead(0.5, 1);
  set.state.lights = {
      {PunctualLight::Kind::kDirectional, glm::vec3(std::numbers::pi), {}, {0, -1, 0}}};
  return set;
}

TEST(Texture, WrapsFiltersAndTransforms) {
  SetBuilder set;
  TextureRef ref = set.AddImage(2, 1, {0, 0, 0, 255, 255, 128, 0, 51});
  const auto at = [&](float u, float v = 0.5F) {
    return Texture(set.scene, ref, Encoding::kLinear).At({u, v});
  };
  EXPECT_FLOAT_EQ(at(0.625F).r, 0.75F);
  EXPECT_FLOAT_EQ(at(1).r, 0.5F);
  EXPECT_FLOAT_EQ(at(-0.75F).r, 0);
  EXPECT_FLOAT_EQ(at(-0.25F).a, 0.2F);
  ref.wrap_s = Wrap::kClamp;
  EXPECT_FLOAT_EQ(at(1.25F).r, 1);
  ref.wrap_s = Wrap::kMirror;
  EXPECT_FLOAT_EQ(at(1.25F).r, 1);
  EXPECT_FLOAT_EQ(at(1.75F).r, 0);
  EXPECT_FLOAT_EQ(at(-0.25F).r, 0);
  ref.nearest = true;
  EXPECT_FLOAT_EQ(at(0.51F).r, 1);

  // Scale, then rotation counter-clockwise in the picture, then offset: u' = 0.25 + 2 v.
  ref = {
      .image = 0, .offset = {0.25F, 0}, .rotation = std::numbers::pi_v<float> / 2, .scale = {1, 2}};
  EXPECT_NEAR(at(0.9F, 0.125F).r, 0.5F, 1e-5);
}

TEST(Texture, DecodesSrgbBeforeBlendingAndLeavesAlpha) {
  SetBuilder set;
  const TextureRef ref = set.AddImage(2, 1, {0, 0, 0, 128, 128, 128, 128, 128});
  const glm::vec4 between = Texture(set.scene, ref, Encoding::kSrgb).At({0.5F, 0.5F});
  EXPECT_NEAR(between.r, kSrgb128 / 2, 1e-6);
  EXPECT_NEAR(between.a, 128.0 / 255, 1e-6);
  set.scene.images[0] = {.width = 1, .height = 1, .rgba16 = {128 * 257, 0, 0, 65535}};
  EXPECT_NEAR(Texture(set.scene, ref, Encoding::kSrgb).At({0, 0}).r, kSrgb128, 1e-6);
}

TEST(Texture, PickedTexelsAverageToTheBlend) {
  SetBuilder set;
  const Texture texture(set.scene,
                        set.AddImage(2, 2, {0, 0, 0, 0, 90, 0, 0, 0, 160, 0, 0, 0, 255, 0, 0, 0}),
                        Encoding::kSrgb);
  const glm::vec2 uv(0.4F, 0.7F);
  double mean = 0;
  for (uint32_t i = 0; i < 65536; ++i) {
    const uint32_t noise = ((i & 0xff) << 8) | ((i >> 8) << 24) | 0x00800080;
    mean += texture.ColorOf(texture.PickTexel(uv, noise)).r / 65536.0;
  }
  EXPECT_NEAR(mean, texture.At(uv).r, 0.003);
}

TEST(Materials, BaseColourIsFactorTimesTextureTimesVertexColour) {
  SetBuilder set = SunlitCard();
  Mesh& mesh = set.scene.meshes[0];
  Material& material = set.state.materials[0];
  material.base_color = {0.5F, 1, 1, 1};
  material.base_color_texture = set.AddImage(2, 1, {128, 0, 0, 255, 255, 0, 0, 255});
  material.base_color_texture.nearest = true;
  mesh.colors.assign(4, {0.8F, 1, 1, 1});
  EXPECT_NEAR(set.Render(2, 4).at(0)[0], 0.4 * kSrgb128, 1e-5);
  EXPECT_NEAR(set.Render(2, 4).at(1)[0], 0.4, 1e-5);
  mesh.uv_sets.emplace_back(4, glm::vec2(0.75F));
  material.base_color_texture.uv_set = 1;
  EXPECT_NEAR(set.Render(2, 4).at(0)[0], 0.4, 1e-5);
}

// Straight on, a lobe gives F / (4 pi alpha^2), and the sun has an irradiance of pi.
TEST(Materials, EachTextureFeedsItsParameterFromItsChannel) {
  SetBuilder set = SunlitCard();
  const TextureRef map = set.AddImage(1, 1, {51, 204, 102, 153});  // 0.2, 0.8, 0.4 and 0.6.
  const auto shown = [&](const Material& material) {
    set.state.materials[0] = material;
    return MeanOf(set.Render(1, 1, 1), 0);
  };
  const double lobe = 1 / (4 * std::pow(0.8, 4));
  EXPECT_NEAR(shown({.metallic_roughness_texture = map, .specular = 0}), 0.6 + 0.4 * lobe, 1e-4);
  EXPECT_NEAR(shown({.metallic = 0, .specular_texture = map}), 1 - 0.6 * 0.04 * 0.75, 1e-4);
  EXPECT_NEAR(
      shown({.base_color = {0, 0, 0, 1}, .metallic = 0, .ior = 3, .specular_color_texture = map}),
      0.25 * 0.0331 / 4, 1e-5);
  EXPECT_NEAR(shown({.metallic = 0, .specular = 0, .transmission = 1, .transmission_texture = map}),
              0.8, 1e-4);
  EXPECT_NEAR(shown({.metallic = 0,
                     .specular = 0,
                     .clearcoat = 1,
                     .clearcoat_roughness = 1,
                     .clearcoat_texture = map,
                     .clearcoat_roughness_texture = map}),
              1 + 0.2 * 0.04 * (lobe - 1), 1e-4);
  Material glowing = Glowing(10);
  glowing.emissive_texture = map;
  EXPECT_NEAR(shown(glowing), 0.331, 1e-3);
}

TEST(Materials, NormalMapsGreenPointsUpThePictureWithOrWithoutTangents) {
  SetBuilder set = SunlitCard();
  // (0, 0.6, 0.8), where up the picture is -z.
  set.state.materials[0].normal_texture = set.AddImage(1, 1, {128, 204, 230, 255});
  set.state.lights[0].direction = {0, -0.6F, 0.8F};
  EXPECT_NEAR(MeanOf(set.Render(2, 4, 1)), 0.96, 0.002);
  set.scene.meshes[0].normals.assign(4, {0, 1, 0});
  set.scene.meshes[0].tangents.assign(4, {1, 0, 0, 1});
  EXPECT_NEAR(MeanOf(set.Render(2, 4, 1)), 0.96, 0.002);
  set.state.materials[0].normal_scale = 0;
  EXPECT_NEAR(MeanOf(set.Render(2, 4, 1)), 0.6, 0.002);
}

TEST(Materials, AlphaCastsItsShareOfShadow) {
  SetBuilder set = SunlitCard();
  Material veil = Matte(0);
  veil.base_color.a = 0.3F;
  const uint32_t sheet = set.Add(SquareMesh(), veil, At({0, 1, 0}, glm::dvec3(2)));
  const auto shown = [&](AlphaMode mode, float cutoff) {
    set.state.materials[sheet].alpha_mode = mode;
    set.state.materials[sheet].alpha_cutoff = cutoff;
    return MeanOf(set.Render(8, 256));
  };
  EXPECT_EQ(shown(AlphaMode::kOpaque, 0.5F), 0);
  EXPECT_EQ(shown(AlphaMode::kMask, 0.3F), 0);
  EXPECT_NEAR(shown(AlphaMode::kMask, 0.31F), 1, 1e-5);
  EXPECT_NEAR(shown(AlphaMode::kBlend, 0.5F), 0.7, 0.012);
  set.state.camera = Overhead(2, 1);
  EXPECT_NEAR(shown(AlphaMode::kBlend, 0.5F), 0.49, 0.012);
}

TEST(Materials, TexturedAndVeiledEmittersLightByTheirMean) {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(1));
  set.state.camera = Overhead(0.1, 1e-3);
  const uint32_t lamp = set.Add(SquareMesh(), Glowing(1), TurnedOver(At({0, 2, 0})));
  const double whole = MeanOf(set.Render(2, 2048));
  Material& material = set.state.materials[lamp];
  material.emissive_texture = set.AddImage(2, 1, {0, 0, 0, 255, 255, 255, 255, 255});
  material.emissive_texture.nearest = true;
  EXPECT_NEAR(MeanOf(set.Render(2, 2048)) / whole, 0.5, 0.005);
  material.alpha_mode = AlphaMode::kBlend;
  material.base_color.a = 0.5F;
  EXPECT_NEAR(MeanOf(set.Render(2, 2048)) / whole, 0.25, 0.005);
}

TEST(Materials, ABrightSpotOfAnEmissiveTextureIsSampledAsALampOfItsOwn) {
  constexpr int kSide = 200;
  for (const bool nearest : {false, true}) {
    std::vector<uint8_t> texels(size_t{4} * kSide * kSide);
    std::fill_n(&texels[size_t{4} * (60 * kSide + 130)], 4, 255);
    SetBuilder set;
    Material screen = Glowing(std::numbers::pi_v<float> * kSide * kSide);
    screen.emissive_texture = set.AddImage(kSide, kSide, texels);
    screen.emissive_texture.nearest = nearest;
    set.Add(SquareMesh(), Matte(0.5F));
    // The texel is straight above the origin, and as bright as a point of 4 pi.
    set.Add(SquareMesh(), screen, TurnedOver(At({1 - 261.0 / kSide, 2, 121.0 / kSide - 1})));
    set.state.camera = Overhead(1, 1e-3);
    const Film film = set.Render(8, 128, 1);
    EXPECT_NEAR(MeanOf(film), 0.5, 0.01);
    for (const float value : film.values) EXPECT_NEAR(value, 0.5, 0.1);
  }
}

TEST(Materials, AnEmissionMapStatesTheDensityWithWhichItChooses) {
  std::mt19937 random(3);
  std::vector<uint8_t> texels(size_t{4} * 16 * 16);
  for (uint8_t& byte : texels) byte = random() % 8 == 0 ? random() % 256 : 0;
  SetBuilder set;
  Material screen = Glowing(1);
  screen.emissive_texture = set.AddImage(16, 16, texels);
  set.Add(SquareMesh(), screen);
  const std::vector<Shape> shapes = MakeShapes(set.scene, set.state, {0}, {});
  const EmissionMap& map = *shapes[0].emission_map;
  constexpr int kSamples = 20000;
  double brightness = 0;
  int agree = 0;
  for (int i = 0; i < kSamples; ++i) {
    const auto [point, density] = map.Choose(1, {ToUnit(random()), ToUnit(random())}, random());
    agree += map.Density(point) == density ? 1 : 0;
    brightness += EmissiveTexelAt(shapes[0], point) / density / kSamples;
  }
  double by_area = 0;
  for (int i = 0; i < 10 * kSamples; ++i) {
    glm::vec2 at{ToUnit(random()), ToUnit(random())};
    if (at.x + at.y > 1) at = 1.0F - at;
    by_area += EmissiveTexelAt(shapes[0], {1, at.x, at.y}) / (10 * kSamples);
  }
  EXPECT_GT(agree, kSamples - 5);  // Rounding may carry a point into the next piece.
  EXPECT_NEAR(brightness, by_area, 0.03 * by_area);
}

TEST(Materials, UnlitShowsItsColourAlsoInAMirrorAndLightsNothing) {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(1));
  set.Add(SquareMesh(), {.base_color = {0.3F, 0.3F, 0.3F, 1}, .unlit = true}, At({0, 1, 0}));
  set.state.lights = {{PunctualLight::Kind::kPoint, glm::vec3(1), {0, -9, 0}}};
  set.state.camera = Overhead(2, 0.5);
  EXPECT_NEAR(MeanOf(set.Render(2, 4)), 0.3, 1e-6);
  set.state.camera = Overhead(0.5, 0.5);
  EXPECT_EQ(MeanOf(set.Render(2, 16)), 0);
  set.state.materials[0] = {.roughness = 0};
  EXPECT_NEAR(MeanOf(set.Render(2, 4)), 0.3, 1e-6);
}

}  // namespace
}  // namespace residua
