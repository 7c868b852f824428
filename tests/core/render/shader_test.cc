#include <absl/strings/str_join.h>
#include <gtest/gtest.h>

#include <glm/common.hpp>

#include "tests/core/render/bsdf_harness.h"
#include "tests/core/render/shader_recipes.h"

namespace residua::HWY_NAMESPACE {
namespace {

// A plane that faces +z, whose smooth normal leans by `tilt` degrees.
Surface Shaded(const ShaderParams& params, float tilt = 0) {
  Surface surface{.normal = Tilted(0),
                  .shading_normal = Tilted(tilt),
                  .front = Mask(true),
                  .has_shaders = true,
                  .has_gltf = false,
                  .shaded = Mask(true)};
  surface.shaders.Load({{&params.base_color.x}}, PartsOf(params));
  return surface;
}

glm::vec3 Rgb(const Vec3& color) { return Spill(color).Get(0); }

// The mean weight of the samples, each times `light` of its direction.
glm::vec3 Gathered(const Surface& surface, const Vec3& wo,
                   Transport transport = Transport::kRadiance,
                   const std::function<float(const Vec3&)>& light = nullptr) {
  constexpr uint32_t kSamples = 10946;  // A Fibonacci lattice.
  const Surface seen = surface.SeenFrom(wo);
  const Bsdf bsdf(seen, wo, kSeen, transport);
  glm::dvec3 sum(0);
  for (uint32_t i = 0; i < kSamples; ++i) {
    const BsdfSample sample =
        bsdf.Sample({(static_cast<float>(i) + 0.5F) / kSamples,
                     (static_cast<float>(i * 6765 % kSamples) + 0.5F) / kSamples});
    if (Any(sample.valid)) sum += Rgb(sample.weight) * (light ? light(sample.direction) : 1);
  }
  return sum / double{kSamples};
}

glm::vec3 ValueOf(const Surface& surface, const Vec3& wo, const Vec3& wi,
                  Transport transport = Transport::kRadiance) {
  const Surface seen = surface.SeenFrom(wo);
  return Rgb(Bsdf(seen, wo, kSeen, transport).Evaluate(wi).value);
}

testing::AssertionResult Near(glm::vec3 ours, glm::vec3 right, float share, float slack = 0) {
  for (int c = 0; c < 3; ++c) {
    if (!(std::abs(ours[c] - right[c]) <= share * right[c] + slack)) {
      return testing::AssertionFailure() << ours[c] << " for " << right[c] << " in channel " << c;
    }
  }
  return testing::AssertionSuccess();
}

std::vector<std::string> ShaderNames() {
  std::vector<std::string> names;
  for (const auto& [name, params] : ShaderRecipes()) names.push_back(name);
  return names;
}

class EachShader : public testing::TestWithParam<std::string> {
 protected:
  const ShaderParams params_ = ShaderRecipes().at(GetParam());
};

INSTANTIATE_TEST_SUITE_P(Nodes, EachShader, testing::ValuesIn(ShaderNames()),
                         [](const auto& info) { return info.param; });

TEST_P(EachShader, ShowsWhatCyclesShows) {
  const Surface surface = Shaded(params_);
  // Cycles was given normals that do not turn over with the view.
  Surface behind = surface;
  behind.shaders.Turn(-1.0F);
  const std::array<glm::vec3, 6> ours{Gathered(surface, Tilted(20)),
                                      Gathered(surface, Tilted(75)),
                                      Gathered(behind, Tilted(130)),
                                      ValueOf(surface, Tilted(40), Tilted(-25)),
                                      ValueOf(surface, Tilted(70), Tilted(50)),
                                      ValueOf(surface, Tilted(30), Tilted(-165))};
  const auto theirs = SeenByCycles().at(GetParam());
  // Our sheen is a fit to the table that Cycles reads.
  const float share = params_.sheen + params_.sheen_alone > 0 && params_.sheen_kind == kMicrofibres
                          ? 0.025F
                          : 0.01F;
  for (size_t i = 0; i < ours.size(); ++i) EXPECT_TRUE(Near(ours[i], theirs[i], share, 1e-3F)) << i;
}

TEST_P(EachShader, SamplesFollowThePdf) {
  // Toward the camera, views for which a bump is bent carry nothing, and would not be counted.
  const bool bumped = params_.normal + params_.coat_normal != glm::vec3(0);
  for (const auto& [degrees, transport] :
       {std::pair(10.0F, Transport::kRadiance),
        {70.0F, Transport::kRadiance},
        {140.0F, bumped ? Transport::kRadiance : Transport::kImportance}}) {
    const Surface surface = Shaded(params_).SeenFrom(Tilted(degrees));
    const Bsdf bsdf(surface, Tilted(degrees), kSeen, transport);
    EXPECT_LT(ChiSquareExcess(bsdf, bsdf), 4.5) << degrees;
  }
}

// Light from one direction reaches the same views, whether the walk samples or connects to them.
TEST_P(EachShader, WalkTowardTheCameraFindsAllThatTheCameraSees) {
  const Surface surface = Shaded(params_, 8);
  const Vec3 light = Tilted(-45);
  double connected = 0;
  constexpr int kViews = 10946;
  for (int i = 0; i < kViews; ++i) {
    const float z = 1 - 2 * (static_cast<float>(i) + 0.5F) / kViews;
    const float turn = 2 * kPi * static_cast<float>(i * 6765 % kViews) / kViews;
    const Vec3 view{std::sqrt(1 - z * z) * std::cos(turn), std::sqrt(1 - z * z) * std::sin(turn),
                    z};
    const Surface seen = surface.SeenFrom(view);
    const Bsdf bsdf(seen, view, kSeen);
    if (Any(bsdf.bent())) continue;
    connected += Only(bsdf.Evaluate(light).value.y / light.z) * std::abs(z) * 4 * kPi / kViews;
  }
  EXPECT_GT(connected, 0.02);
  EXPECT_NEAR(Gathered(surface, light, Transport::kImportance).y, connected, 0.015 * connected);
}

TEST(Shaders, WhiteOnesKeepAllLightAtAnyRoughness) {
  const glm::vec3 white(1);
  for (const float r : {0.0F, 0.25F, 0.6F, 1.0F}) {
    const std::map<std::string, ShaderParams> recipes{
        {"Plastic", Principled({.base_color = white, .roughness = r})},
        {"Metal", Principled({.base_color = white, .metallic = 1, .roughness = r})},
        {"Clear", Principled({.base_color = white, .roughness = r, .transmission = 1})},
        {"Coat", Principled({.base_color = white, .coat = 1, .coat_roughness = r})},
        {"Sheen",
         Principled({.base_color = white, .sheen_tint = white, .sheen = 1, .sheen_roughness = r})},
        {"Diffuse", {.base_color = white, .diffuse = 1, .diffuse_roughness = r}},
        {"Glossy", {.roughness = r, .glossy_color = white, .glossy = 1}},
        {"Glass", {.ior = 1.33F, .glass_color = white, .glass = 1, .glass_roughness = r}},
        {"Translucent", {.translucent_color = white, .translucent = 1}}};
    for (const auto& [name, params] : recipes) {
      for (const float degrees : {0.0F, 45.0F, 75.0F, 160.0F}) {
        EXPECT_TRUE(Near(Gathered(Shaded(params), Tilted(degrees)), white, 0.015F))
            << name << " of roughness " << r << " from " << degrees;
      }
    }
  }
}

// With the measure cos dw on both sides, the light that goes from one patch of directions to
// another is the same whichever end the walk starts from.
TEST(Shaders, DeltaLobesCarryTheSameLightBothWays) {
  const glm::vec3 orange(0.8, 0.4, 0.1);
  const auto lamp = [](const Vec3& w) { return Only(Square(Max(w.z - 0.3F * w.x, 0.0F))); };
  const auto sensor = [](const Vec3& w) { return Only(Square(Square(w.z)) * (1.5F + w.x)); };
  for (const ShaderParams& params :
       {Principled({.base_color = orange,
       .metallic = 0.3F,
       .transmission = 0.7F,
       .coat_tint = orange,
       .coat = 1}),
        ShaderParams{
            .ior = 1.6F, .glossy_normal = {0.1, 0, 1}, .glass_color = orange, .glass = 1}}) {
    const Surface surface = Shaded(params, 10);
    std::mt19937 random(3);
    const auto pair = [&] {
      const Float u = ToUnit(Uint(static_cast<uint32_t>(random())));
      return Vec2{u, ToUnit(Uint(static_cast<uint32_t>(random())))};
    };
    const auto carried = [&](Transport transport, const auto& start, const auto& end) {
      constexpr int kWalks = 200000;
      double sum = 0;
      for (int i = 0; i < kWalks; ++i) {
        const Vec3 wo = ToCosineLobe(ToDisk(pair())) * (i % 2 == 0 ? 1.0F : -1.0F);
        const Surface seen = surface.SeenFrom(wo);
        const Bsdf bsdf(seen, wo, kSeen, transport);
        const BsdfSample sample = bsdf.Sample(pair());
        if (Any(sample.valid & !bsdf.bent()))
          sum += start(wo) * Only(sample.weight.y) * end(sample.direction);
      }
      return sum / kWalks;
    };
    const double forward = carried(Transport::kRadiance, sensor, lamp);
    EXPECT_GT(forward, 0.02);
    EXPECT_NEAR(carried(Transport::kImportance, lamp, sensor), forward, 0.02 * forward);
  }
}

TEST(Shaders, DiffusePartLeavesOutTheHighlight) {
  const ShaderParams leaf = ShaderRecipes().at("Leaf");
  const Surface surface = Shaded(leaf);
  const Bsdf bsdf(surface, Tilted(60), kSeen);
  EXPECT_TRUE(Near(Rgb(bsdf.DiffusePart(Tilted(-60))), leaf.base_color * 0.5F / kPi, 1e-5F));
  EXPECT_TRUE(Near(Rgb(bsdf.DiffusePart(Tilted(120))), leaf.translucent_color * 0.5F / kPi, 1e-5F));
  EXPECT_FALSE(Any(bsdf.Sample({0.05F, 0.5F}).diffuse));
  EXPECT_TRUE(Any(bsdf.Sample({0.95F, 0.5F}).diffuse));
}

TEST(Shaders, NoBumpTurnsAMirrorBlack) {
  for (const float tilt : {-85.0F, -60.0F, -30.0F, 10.0F, 45.0F, 85.0F}) {
    for (const float degrees : {0.0F, 50.0F, 89.0F}) {
      const ShaderParams mirror{
          .glossy_color = glm::vec3(1), .glossy = 1, .glossy_normal = Rgb(Tilted(tilt))};
      EXPECT_TRUE(Near(Gathered(Shaded(mirror), Tilted(degrees)), glm::vec3(1), 1e-4F))
          << tilt << " seen from " << degrees;
    }
  }
}

// A graph can put any number in any socket.
TEST(Shaders, WildSocketsGiveNoNegativeOrUndefinedLight) {
  std::mt19937 random(11);
  constexpr std::array kValues{0.0F, 0.0F, 1.0F, 1.0F, 0.5F, 1e-7F, 1.0001F, 2.0F, -1.0F, 400.0F};
  const auto unit = [&] { return ToUnit(Uint(static_cast<uint32_t>(random()))); };
  int scattered = 0;
  for (int trial = 0; trial < 30000; ++trial) {
    std::array<float, kShaderFields> fields{};
    for (float& field : fields) field = kValues[random() % kValues.size()];
    auto params = std::bit_cast<ShaderParams>(fields);
    // These are no sockets: graph/body_shaders.cc derives them, and keeps them in range.
    params.subsurface = glm::clamp(params.subsurface, 0.0F, 1.0F);
    params.hair = 0;
    if (trial % 2 == 0) {
      params.diffuse = params.glossy = params.glass = params.sheen_alone = 0;
    } else {
      params.principled = 0;
    }
    const Vec3 wo = Tilted(360 * Only(unit()));
    const Surface surface = Shaded(params).SeenFrom(wo);
    const Bsdf bsdf(surface, wo, kSeen,
                    trial % 3 == 0 ? Transport::kImportance : Transport::kRadiance);
    const auto sound = [](const Vec3& color, Float pdf) {
      return Any((Min(Min(color.x, color.y), Min(color.z, pdf)) >= 0.0F) &
                 (Sum(color) + pdf < kInfinity));
    };
    const BsdfValue value = bsdf.Evaluate(Tilted(360 * Only(unit())));
    ASSERT_TRUE(sound(value.value, value.pdf)) << absl::StrJoin(fields, " ");
    const BsdfSample sample = bsdf.Sample({unit(), unit()});
    if (!Any(sample.valid)) continue;
    ++scattered;
    ASSERT_TRUE(sound(sample.weight, sample.pdf)) << absl::StrJoin(fields, " ");
    ASSERT_NEAR(Only(Length(sample.direction)), 1, 1e-4) << trial;
  }
  EXPECT_GT(scattered, 10000);
}

}  // namespace
}  // namespace residua::HWY_NAMESPACE
