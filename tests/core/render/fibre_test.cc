// The hair shaders and the phase function, against their own pdfs.

#include <gtest/gtest.h>

#include <numeric>

#include "core/render/simd/phase.h"
#include "tests/core/render/bsdf_harness.h"

namespace residua::HWY_NAMESPACE {
namespace {

// It runs along y, and its normal is `degrees` around from +z.
Surface Fibre(const ShaderParams& params, float degrees) {
  Surface surface{.normal = Tilted(degrees),
                  .shading_normal = Tilted(degrees),
                  .front = Mask(true),
                  .has_shaders = true,
                  .has_gltf = false,
                  .shaded = Mask(true)};
  surface.shaders.Load({{&params.base_color.x}}, PartsOf(params));
  return surface;
}

ShaderParams HairParams(float kind, float along, float around, float absorption = 0) {
  return {.base_color = glm::vec3(1),
          .ior = 1.55F,
          .hair_absorption = absorption * glm::vec3(1, 2, 4),
          .hair = 1,
          .hair_tangent = {0, 1, 0},
          .hair_kind = kind,
          .hair_along = along,
          .hair_first_along = along / 2,
          .hair_around = around,
          .hair_tilt = 0.05F};
}

Vec3 AlongFibre(float sine) { return {0.0F, sine, std::sqrt(1 - sine * sine)}; }

double Total(const std::vector<double>& cells) {
  return std::accumulate(cells.begin(), cells.end(), 0.0);
}

TEST(Hair, SamplesFollowItsPdf) {
  for (const ShaderParams& params :
       {HairParams(kPrincipledHair, 0.08F, 0.12F, 0.3F), HairParams(kPrincipledHair, 0.9F, 1.5F),
        HairParams(kHairReflection, 0.2F, 0.7F), HairParams(kHairTransmission, 0.1F, 0.4F)}) {
    for (const auto& [sine, degrees] : {std::pair(0.1F, 20.0F), {-0.7F, -65.0F}}) {
      const Surface surface = Fibre(params, degrees);
      const Bsdf bsdf(surface, AlongFibre(sine), kSeen);
      EXPECT_LT(ChiSquareExcess(bsdf, bsdf), 5)
          << params.hair_kind << " " << params.hair_along << " " << sine;
    }
  }
  const Surface smooth = Fibre(HairParams(kPrincipledHair, 0.08F, 0.12F), 20);
  const Surface rougher = Fibre(HairParams(kPrincipledHair, 0.09F, 0.12F), 20);
  EXPECT_GT(ChiSquareExcess({smooth, AlongFibre(0), kSeen}, {rougher, AlongFibre(0), kSeen}), 5);
}

TEST(Hair, ThatAbsorbsNothingScattersAll) {
  for (const float roughness : {0.05F, 0.5F, 20.0F}) {
    const Surface surface =
        Fibre(HairParams(kPrincipledHair, roughness, std::min(roughness, 4.0F)), 50);
    const Bsdf bsdf(surface, AlongFibre(0.4F), kSeen);
    EXPECT_NEAR(
        Total(IntegrateCells([&](const Vec3& w) { return Only(bsdf.Evaluate(w).value.y); })), 1,
        0.003);
  }
}

// What ChiSquareExcess asks of a BSDF.
struct PhaseAlongX {
  BsdfValue Evaluate(const Vec3& w) const { return phase.Evaluate(w.x); }
  BsdfSample Sample(const Vec2& u) const {
    return {.direction = phase.Sample({1.0F, 0.0F, 0.0F}, u), .pdf = 1.0F, .valid = Mask(true)};
  }

  PhaseFunction phase;
};

TEST(PhaseFunction, SamplesFollowItsPdfAndItScattersAll) {
  for (const float g : {-0.6F, 0.0F, 1e-4F, 0.3F, 0.85F}) {
    const PhaseAlongX phase{{g, 2.0F}};
    EXPECT_LT(ChiSquareExcess(phase, phase), 5) << g;
    EXPECT_GT(ChiSquareExcess(phase, PhaseAlongX{{g + 0.05F, 2.0F}}), 5) << g;
    EXPECT_NEAR(
        Total(IntegrateCells([&](const Vec3& w) { return Only(phase.Evaluate(w).value.x); })), 1,
        0.002);
    EXPECT_NEAR(
        Total(IntegrateCells([&](const Vec3& w) { return Only(phase.Evaluate(w).pdf * w.x); })), g,
        0.002);
  }
}

}  // namespace
}  // namespace residua::HWY_NAMESPACE
