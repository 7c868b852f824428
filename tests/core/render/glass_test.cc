// Light through panes, and solids within solids.

#include <gtest/gtest.h>

#include "tests/support/set_builder.h"

namespace residua {
namespace {

constexpr float kPi = std::numbers::pi_v<float>;
using Kind = PunctualLight::Kind;

// A floor of albedo 0.5, seen from below whatever stands at a height of 1 or more.
SetBuilder FloorUnder(const Mesh& mesh, const Material& glass, const glm::dmat4& place) {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(0.5F), At({0, 0, 0}, glm::dvec3(0.01)));
  set.Add(mesh, glass, place);
  set.state.camera = Overhead(0.1, 1e-3);
  return set;
}

const PunctualLight kSun{Kind::kDirectional, glm::vec3(kPi), {}, {0, -1, 0}};

TEST(Panes, LetSunsLampsAndTheSkyThroughWithTheirTint) {
  Material tinted = Pane({1, 0.5F, 0});
  tinted.specular = 0;
  const SetBuilder dark = FloorUnder(SquareMesh(), tinted, At({0, 1, 0}, glm::dvec3(1e3)));
  std::vector<SetBuilder> sets(4, dark);
  sets[0].state.lights = {kSun};
  sets[1].state.lights = {{Kind::kPoint, glm::vec3(4 * kPi), {0, 2, 0}}};
  sets[2].scene.environment.color = glm::vec3(1);
  sets[3].Add(SquareMesh(), Glowing(kPi * 1e4F), TurnedOver(At({0, 2, 0}, glm::dvec3(0.01))));
  for (const SetBuilder& set : sets) {
    const Film film = set.Render(4, 1024, 1);
    EXPECT_NEAR(MeanOf(film, 0), 0.5, 0.003);
    EXPECT_NEAR(MeanOf(film, 1), 0.25, 0.003);
    EXPECT_LT(MeanOf(film, 2), 1e-4);  // The sky shows beyond the pane's edge.
  }
}

// The camera's rays take the BSDF's lobe, and shadow rays a formula of their own.
TEST(Panes, DimAShadowRayAsMuchAsTheView) {
  Material fancy = Pane({0.9F, 0.8F, 0.7F});
  fancy.transmission = 0.8F;
  fancy.clearcoat = fancy.iridescence = 0.7F;
  fancy.sheen_color = glm::vec3(0.2F);
  fancy.sheen_roughness = 0.5F;
  const glm::dmat4 askew = glm::rotate(At({0, 1, 0}), 1.0, {0, 0, 1});
  SetBuilder lit = FloorUnder(SquareMesh(), fancy, askew);
  SetBuilder seen = lit;
  lit.state.lights = {kSun};
  seen.state.materials[0] = Glowing(0.5F);
  seen.state.camera = Overhead(3, 1e-3);
  EXPECT_NEAR(MeanOf(lit.Render(2, 1, 1), 1), MeanOf(seen.Render(4, 4096, 1), 1), 1e-3);
}

TEST(Panes, NeitherGainNorLoseLightInAFurnace) {
  for (const bool solid : {false, true}) {
    SetBuilder set;
    set.flags.set_glass_shadows(solid);
    set.Add(CubeMesh(), Matte(1), At({0, 0, 0}, glm::dvec3(0.5)));
    set.Add(CubeMesh(), solid ? Glass() : Pane());
    set.scene.environment.color = glm::vec3(1);
    set.state.camera = LookingAt({2, 3, 4}, {0, 0, 0}, 0.3);
    EXPECT_NEAR(MeanOf(set.Render(8, 1024, 64)), 1, 0.005) << solid;
  }
}

TEST(Panes, ThatEmitAreFoundByBothWaysOfSampling) {
  Material screen = Pane();
  screen.specular = 0;
  screen.emissive = glm::vec3(1);
  const SetBuilder set =
      FloorUnder(SquareMesh(), screen, TurnedOver(At({0, 1, 0}, glm::dvec3(100))));
  EXPECT_NEAR(MeanOf(set.Render(4, 8192, 1)), 0.5, 0.01);
}

TEST(GlassShadows, LetTheSunThroughSolidAndRoughGlassOnlyWhenAsked) {
  for (const float roughness : {0.0F, 0.2F}) {
    Material amber = Glass(roughness);
    amber.attenuation_color = {1, 0.5F, 1};
    amber.attenuation_distance = 0.5F;
    SetBuilder set = FloorUnder(CubeMesh(), amber, At({0, 2, 0}, {9, 0.5, 9}));
    set.state.lights = {kSun};
    EXPECT_EQ(MeanOf(set.Render(2, 16, 1)), 0);
    set.flags.set_glass_shadows(true);
    const Film film = set.Render(2, 16, 1);
    EXPECT_NEAR(MeanOf(film, 0), 0.5 * 0.96 * 0.96, 1e-4);
    EXPECT_NEAR(MeanOf(film, 1), 0.25 * 0.5 * 0.96 * 0.96, 1e-4);
  }
}

TEST(GlassShadows, LeaveTheViewThroughGlassAsItIs) {
  for (const float roughness : {0.0F, 0.3F}) {
    SetBuilder set;
    set.Add(BallMesh(8), Glass(roughness));
    set.Add(SquareMesh(), Glowing(1), At({1, -2, 0}));
    set.state.camera = Overhead(3, 0.7);
    const Film exact = set.Render(4, 4096);
    set.flags.set_glass_shadows(true);
    EXPECT_LT(ErrorOfTwins(exact, set.Render(4, 4096), exact).mean, 2e-3) << roughness;
  }
}

// What shows of a lamp of radiance 1 below a pile of wide slabs, each from one height to another.
double ThroughSlabs(const std::vector<std::tuple<double, double, Material>>& slabs) {
  SetBuilder set;
  set.Add(SquareMesh(), Glowing(1), At({0, -1, 0}));
  double width = 4;
  for (const auto& [bottom, top, material] : slabs) {
    set.Add(CubeMesh(), material,
            At({0, (bottom + top) / 2, 0}, {width, (top - bottom) / 2, width}));
    width /= 2;
  }
  set.state.camera = Overhead(9, 0.1);
  return MeanOf(set.Render(4, 4096, 32), 0);
}

Material OfIndex(float ior) {
  Material glass = Glass();
  glass.ior = ior;
  return glass;
}

// Through a pile of faces, 1 / T - 1 is the sum of R / (1 - R).
double ThroughFaces(const std::vector<double>& indices) {
  double sum = 0;
  for (size_t i = 1; i < indices.size(); ++i) {
    const double reflected =
        std::pow((indices[i] - indices[i - 1]) / (indices[i] + indices[i - 1]), 2);
    sum += reflected / (1 - reflected);
  }
  return 1 / (1 + sum);
}

TEST(Nesting, EachFaceReflectsByTheIndicesOnItsTwoSides) {
  const Material glass = OfIndex(2.4F);
  const Material drink = OfIndex(1.5F);
  EXPECT_NEAR(ThroughSlabs({{0, 3, glass}, {1, 2, drink}}), ThroughFaces({1, 2.4, 1.5, 2.4, 1}),
              0.004);
  EXPECT_NEAR(ThroughSlabs({{0, 5, glass}, {1, 4, drink}, {2, 3, OfIndex(1)}}),
              ThroughFaces({1, 2.4, 1.5, 1, 1.5, 2.4, 1}), 0.004);
  // Touching exactly, and overlapping a little.
  for (const double bottom : {1.0, 0.9}) {
    EXPECT_NEAR(ThroughSlabs({{0, 1, glass}, {bottom, 2, drink}}), ThroughFaces({1, 1.5, 2.4, 1}),
                0.004)
        << bottom;
  }
  EXPECT_NEAR(ThroughSlabs({{0, 1, glass}, {1.1, 2, drink}}), ThroughFaces({1, 1.5, 1, 2.4, 1}),
              0.004);
}

TEST(Nesting, ADrinkAbsorbsAroundItsIceAndNotWithin) {
  Material drink = OfIndex(1.001F);
  drink.attenuation_color = glm::vec3(0.5F);
  drink.attenuation_distance = 1;
  EXPECT_NEAR(ThroughSlabs({{0, 3, drink}, {0.5, 1.5, OfIndex(1.001F)}}), 0.25, 1e-3);
}

TEST(Nesting, ABallOfTheSameIndexIsInvisible) {
  SetBuilder set;
  set.Add(SquareMesh(), Glowing(1), At({0, -3, 0}));
  set.Add(CubeMesh(), Glass(), At({0, 0, 0}, {4, 2, 4}));
  set.Add(BallMesh(8), Glass(0.4F), At({0, 0, 0}, glm::dvec3(0.8)));
  set.state.camera = Overhead(9, 0.9);
  for (const float value : set.Render(8, 1024, 16).values) EXPECT_NEAR(value, 0.96 / 1.04, 0.015);
}

}  // namespace
}  // namespace residua
