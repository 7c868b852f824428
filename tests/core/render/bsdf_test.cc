#include "core/render/simd/bsdf.h"

#include <gtest/gtest.h>

#include <cmath>

#include "tests/core/render/bsdf_harness.h"

namespace residua::HWY_NAMESPACE {
namespace {

struct Recipe {
  float color = 1, metallic = 0, roughness = 1, specular = 1;
  float transmission = 0, ior = 0;
  bool inside = false;
  float coat = 0, coat_roughness = 0, sheen = 0, sheen_roughness = 0;
  float tilt = 0;  // Of the shading normal, in degrees.
  float alpha_along = 0, film = 0, translucency = 0;
};

Surface SurfaceOf(const Recipe& c) {
  return {
      .normal = Tilted(0),
      .shading_normal = Tilted(c.tilt),
      .front = Mask(!c.inside),
      .color = Grey(c.color),
      .f0 = Grey(0.04F),
      .metallic = c.metallic,
      .alpha = c.roughness * c.roughness,
      .specular = c.specular,
      .has_extras = c.transmission + c.coat + c.sheen + c.alpha_along + c.film + c.translucency > 0,
      .extras = {c.transmission,
                 c.ior,
                 c.coat,
                 c.coat_roughness * c.coat_roughness,
                 Tilted(c.tilt),
                 Grey(c.sheen),
                 c.sheen_roughness * c.sheen_roughness,
                 Grey(0.0F),
                 Grey(0.0F),
                 Mask(false),
                 Mask(false),
                 c.film > 0 ? 1.0F : 0.0F,
                 1.3F,
                 c.film,
                 {0.8F, 0.6F, 0.0F},
                 c.alpha_along,
                 Grey(1.0F),
                 c.translucency}};
}

double Albedo(const Recipe& recipe, float degrees, Transport transport = Transport::kRadiance) {
  constexpr int kSamples = 40000;
  const Surface surface = SurfaceOf(recipe);
  double sum = 0;
  for (const BsdfSample& sample :
       Draw(Bsdf(surface, Tilted(degrees), kSeen, transport), kSamples)) {
    if (Any(sample.valid)) sum += Only(sample.weight.x);
  }
  return sum / kSamples;
}

float BsdfAt(const Recipe& recipe, float out, float in) {
  const Surface surface = SurfaceOf(recipe);
  return Only(Bsdf(surface, Tilted(out), kSeen).Evaluate(Tilted(in)).value.x / Abs(Tilted(in).z));
}

using NamedRecipe = std::pair<std::string, Recipe>;
class EachBsdf : public testing::TestWithParam<NamedRecipe> {};

INSTANTIATE_TEST_SUITE_P(
    Materials, EachBsdf,
    testing::Values(
        NamedRecipe{"Lambertian", {.specular = 0}},
        NamedRecipe{"Plastic", {.color = 0.3F, .roughness = 0.4F}},
        NamedRecipe{"SmoothPlastic", {.color = 0.3F, .roughness = 0}},
        NamedRecipe{"Metal", {.metallic = 1, .roughness = 0.45F}},
        NamedRecipe{"HalfMetal", {.color = 0.6F, .metallic = 0.5F, .roughness = 0.8F}},
        NamedRecipe{"ThinGlass", {.roughness = 0.5F, .transmission = 0.8F}},
        NamedRecipe{"SolidGlass", {.roughness = 0.7F, .transmission = 1, .ior = 1.5F}},
        NamedRecipe{"InsideGlass",
                    {.roughness = 0.6F, .transmission = 1, .ior = 1.5F, .inside = true}},
        NamedRecipe{"Coat", {.color = 0.2F, .coat = 1, .coat_roughness = 0.4F}},
        NamedRecipe{"Sheen", {.color = 0.4F, .sheen = 0.8F, .sheen_roughness = 0.5F}},
        NamedRecipe{"Brushed", {.metallic = 1, .roughness = 0.4F, .alpha_along = 0.6F}},
        NamedRecipe{"BrushedGlass",
                    {.roughness = 0.6F, .transmission = 1, .ior = 1.5F, .alpha_along = 0.7F}},
        NamedRecipe{"Iridescent",
                    {.color = 0.4F, .metallic = 0.5F, .roughness = 0.5F, .film = 400}},
        NamedRecipe{"Leaf", {.color = 0.4F, .roughness = 0.5F, .translucency = 0.4F}},
        NamedRecipe{"TiltedMetal", {.metallic = 1, .roughness = 0.5F, .tilt = -15}},
        NamedRecipe{"TiltedNormal", {.color = 0.5F, .roughness = 0.5F, .tilt = 20}}),
    [](const auto& info) { return info.param.first; });

TEST_P(EachBsdf, SamplesFollowThePdf) {
  const Surface surface = SurfaceOf(GetParam().second);
  for (const float degrees : {10.0F, 70.0F}) {
    const Bsdf bsdf(surface, Tilted(degrees), kSeen);
    EXPECT_LT(ChiSquareExcess(bsdf, bsdf), 4.5) << degrees;
  }
}

// A walk toward the camera must weigh a pair of directions as the camera's own walk does.
TEST_P(EachBsdf, AdjointAgreesWithItsReverse) {
  const Surface surface = SurfaceOf(GetParam().second);
  int lit = 0;
  for (const float to_camera : {-50.0F, -25.0F, 35.0F, 165.0F, 200.0F}) {
    const Vec3 light = Tilted(28);
    const Vec3 view = Tilted(to_camera);
    const Surface seen = surface.SeenFrom(view);
    const float forward = Only(Bsdf(seen, view, kSeen).Evaluate(light).value.x / light.z);
    const float adjoint = Only(
        Bsdf(surface, light, kSeen, Transport::kImportance).Evaluate(view).value.x / Abs(view.z));
    EXPECT_NEAR(adjoint, forward, 1e-4 * forward) << to_camera;
    lit += forward > 0 ? 1 : 0;
  }
  EXPECT_GE(lit, 3);
}

TEST(Bsdf, ChiSquareNoticesAWrongRoughness) {
  const Surface sampled = SurfaceOf({.metallic = 1, .roughness = 0.5F});
  const Surface stated = SurfaceOf({.metallic = 1, .roughness = 0.52F});
  EXPECT_GT(ChiSquareExcess(Bsdf(sampled, Tilted(10), kSeen), Bsdf(stated, Tilted(10), kSeen)),
            4.5);
}

// With the half vector along the normal, D = 1 / (pi alpha^2), and straight on V = 1 / 4.
TEST(Bsdf, HasTheSpecificationsValuesStraightOn) {
  const float lobe = 1 / (4 * kPi * 0.25F * 0.25F);
  EXPECT_FLOAT_EQ(BsdfAt({.color = 0.5F, .specular = 0}, 40, -70), 0.5F / kPi);
  EXPECT_NEAR(BsdfAt({.color = 0.7F, .metallic = 1, .roughness = 0.5F}, 0, 0), 0.7F * lobe, 1e-5);
  EXPECT_NEAR(BsdfAt({.color = 0.5F, .roughness = 0.5F}, 0, 0), 0.96F * 0.5F / kPi + 0.04F * lobe,
              1e-5);
  EXPECT_NEAR(BsdfAt({.color = 0.5F, .roughness = 0.5F, .specular = 0.5F}, 0, 0),
              0.98F * 0.5F / kPi + 0.02F * lobe, 1e-5);
  EXPECT_NEAR(BsdfAt({.color = 0.5F, .roughness = 0.5F, .transmission = 1}, 0, 180),
              0.96F * 0.5F * lobe, 1e-4);
  EXPECT_NEAR(BsdfAt({.color = 0.5F, .specular = 0, .coat = 0.5F, .coat_roughness = 0.5F}, 0, 0),
              0.98F * 0.5F / kPi + 0.02F * lobe, 1e-5);
}

// Back toward a light at 60 degrees: D = (2 + 1/alpha) sin^(1/alpha) / (2 pi), V = 1 / 3.
TEST(Bsdf, SheenHasTheCharlieDistribution) {
  const float fibres = 6 * std::pow(0.75F, 2.0F) / (2 * kPi);
  EXPECT_NEAR(BsdfAt({.color = 0, .specular = 0, .sheen = 0.5F, .sheen_roughness = 0.5F}, 60, 60),
              0.5F * fibres / 3, 1e-5);
}

TEST(Bsdf, WhiteLayersNeitherGainLightNorLoseMuch) {
  for (const float degrees : {0.0F, 35.0F, 75.0F}) {
    EXPECT_NEAR(Albedo({.specular = 0}, degrees), 1, 1e-4);
    EXPECT_NEAR(Albedo({.metallic = 1, .roughness = 0}, degrees), 1, 1e-4);
    EXPECT_NEAR(Albedo({.roughness = 0, .transmission = 1}, degrees), 1, 1e-4);
    EXPECT_NEAR(Albedo({.specular = 0, .coat = 1}, degrees), 1, 0.01);
    for (const bool inside : {false, true}) {
      EXPECT_NEAR(Albedo({.roughness = 0, .transmission = 1, .ior = 1.5F, .inside = inside},
                         degrees, Transport::kImportance),
                  1, 1e-4);
      EXPECT_NEAR(Albedo({.roughness = 0.3F, .transmission = 1, .ior = 1.5F, .inside = inside},
                         degrees, Transport::kImportance),
                  0.96, 0.05);
    }
    EXPECT_NEAR(Albedo({.metallic = 1, .roughness = 0.3F}, degrees), 0.96, 0.04);
    // glTF scales the base by the smaller of 1 - E(wo) and 1 - E(wi), with E the sheen's albedo.
    // That is reciprocal, and loses light where E(wi) is the larger. The bounds allow no gain.
    EXPECT_NEAR(Albedo({.specular = 0, .sheen = 1, .sheen_roughness = 0.6F}, degrees), 0.92, 0.08);
  }
}

// Straight on, D = 1 / (pi alpha alpha_along).
TEST(Bsdf, AnisotropyStretchesTheLobeAlongTheTangent) {
  const Recipe brushed{.metallic = 1, .roughness = 0.3F, .alpha_along = 0.5F};
  EXPECT_NEAR(BsdfAt(brushed, 0, 0), 1 / (4 * kPi * 0.09F * 0.5F), 1e-4);
  const Surface surface = SurfaceOf(brushed);
  const Bsdf bsdf(surface, Tilted(0), kSeen);
  EXPECT_GT(Only(bsdf.Evaluate({0.48F, 0.36F, 0.8F}).value.x),
            20 * Only(bsdf.Evaluate({-0.36F, 0.48F, 0.8F}).value.x));
}

TEST(Bsdf, TranslucencyMovesItsShareOfTheBaseToTheFarSide) {
  const Recipe leaf{.color = 0.5F, .specular = 0, .translucency = 0.25F};
  EXPECT_FLOAT_EQ(BsdfAt(leaf, 20, -40), 0.75F * 0.5F / kPi);
  EXPECT_FLOAT_EQ(BsdfAt(leaf, 20, 140), 0.25F / kPi);
  EXPECT_NEAR(Albedo({.specular = 0, .translucency = 0.7F}, 50), 1, 1e-4);
}

TEST(ThinFilm, HasTheReflectancesOfNoFilmOfAQuarterWaveAndOfAThickOne) {
  const glm::vec3 glass(0.04F);
  EXPECT_NEAR(ThinFilmReflectance(1, 1.3F, 0, glass).g, 0.04, 1e-5);
  // A film of index sqrt(1.5) and a quarter of a green wave cancels green, and leaves some blue.
  const glm::vec3 coated =
      ThinFilmReflectance(1, std::sqrt(1.5F), 540 / (4 * std::sqrt(1.5F)), glass);
  EXPECT_LT(coated.g, 5e-4);
  EXPECT_GT(coated.b, 3e-3);
  // The two faces then add up without interference.
  const float top = std::pow(0.3F / 2.3F, 2.0F);
  const float bottom = std::pow(0.2F / 2.8F, 2.0F);
  EXPECT_NEAR(ThinFilmReflectance(1, 1.3F, 1e4F, glass).g,
              (top + bottom - 2 * top * bottom) / (1 - top * bottom), 1e-6);
  const Surface bubble = SurfaceOf({.color = 0, .roughness = 0, .film = 300});
  EXPECT_NEAR(Only(Bsdf(bubble, Tilted(0), kSeen).Sample({0.5F, 0.5F}).weight.y),
              ThinFilmReflectance(1, 1.3F, 300, glass).g, 1e-6);
}

TEST(Bsdf, NoShadingNormalTurnsAShinySurfaceBlack) {
  for (const float tilt : {-85.0F, -60.0F, -30.0F, -10.0F, 10.0F, 45.0F, 85.0F}) {
    for (const float degrees : {0.0F, 50.0F, 80.0F}) {
      SCOPED_TRACE(testing::Message() << tilt << " seen from " << degrees);
      EXPECT_NEAR(Albedo({.metallic = 1, .roughness = 0, .tilt = tilt}, degrees), 1, 1e-4);
      EXPECT_GT(Albedo({.metallic = 1, .roughness = 0.1F, .tilt = tilt}, degrees), 0.85);
      // What leaves glass is spread by 2.25, and what enters it is squeezed.
      EXPECT_GT(Albedo({.roughness = 0, .transmission = 1, .ior = 1.5F, .tilt = tilt}, degrees),
                0.44);
      EXPECT_GT(
          Albedo({.roughness = 0, .transmission = 1, .ior = 1.5F, .inside = true, .tilt = tilt},
                 degrees),
          0.99);
    }
  }
}

TEST(Bsdf, SmoothGlassRefractsBySnellsLaw) {
  const Surface surface = SurfaceOf({.roughness = 0, .transmission = 1, .ior = 1.5F});
  const BsdfSample sample = Bsdf(surface, Tilted(30), kSeen).Sample({0.9F, 0.5F});
  EXPECT_NEAR(Only(sample.direction.x), -0.5F / 1.5F, 1e-6);
  EXPECT_NEAR(Only(sample.weight.x), 1 / (1.5F * 1.5F), 1e-6);
  EXPECT_EQ(Only(sample.pdf), 0);
}

}  // namespace
}  // namespace residua::HWY_NAMESPACE
