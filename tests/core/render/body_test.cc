// Volumes, subsurface scattering and hair against scenes whose radiance is known.

#include <gtest/gtest.h>

#include "tests/support/body_builder.h"

namespace residua {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;
constexpr glm::vec3 kSigma(0.2F, 0.6F, 1.3F);

void ExpectColor(const Film& film, glm::vec3 right, double share) {
  for (int c = 0; c < 3; ++c) EXPECT_NEAR(MeanOf(film, c), right[c], share * right[c]) << c;
}

// The camera looks down the y axis, from `height`.
SetBuilder UnderTheSky(float radiance, double height = 5) {
  SetBuilder set;
  set.scene.environment.color = glm::vec3(radiance);
  set.state.camera = Overhead(height, 0.01);
  return set;
}

TEST(BeersLaw, HoldsInEveryKindOfMesh) {
  Mesh doubled = CubeMesh();  // So many triangles need a tree.
  for (int i = 0; i < 4; ++i)
    std::ranges::copy(CubeMesh().triangles, std::back_inserter(doubled.triangles));
  for (const Mesh& mesh : {CubeMesh(), CubeMesh(/*inward=*/true), doubled}) {
    for (const double height : {5.0, 0.5}) {
      SetBuilder set = UnderTheSky(1, height);
      set.Add(mesh, Fog{.absorption = kSigma}.Even());
      ExpectColor(set.Render(4, 4),
                  glm::exp(-kSigma * std::min(1 + static_cast<float>(height), 2.0F)), 1e-4);
    }
  }
}

TEST(BeersLaw, HoldsUnderAnOpenSurface) {
  SetBuilder set = UnderTheSky(0);
  set.Add(SquareMesh(), Fog{.absorption = kSigma}.Even(), At({0, 2, 0}));
  set.Add(SquareMesh(), Glowing(1));
  ExpectColor(set.Render(4, 4), glm::exp(-2.0F * kSigma), 1e-4);
}

TEST(BeersLaw, HoldsWhereMediaVaryAndOverlap) {
  SetBuilder set = UnderTheSky(1);
  set.Add(CubeMesh(), Fog{.absorption = kSigma}.Rising());
  ExpectColor(set.Render(16, 256), glm::exp(-2.0F * kSigma), 0.02);
  set.AddCopy(Fog{.absorption = glm::vec3(0.3F)}.Even(), At({0, 0.7, 0}));
  set.AddCopy(Fog{.absorption = glm::vec3(0.1F)}.Rising(), At({0, -0.4, 0}));
  ExpectColor(set.Render(16, 256), glm::exp(-2.0F * (kSigma + 0.4F)), 0.02);
}

// Its optical depth is 0.5, and the majorants' samples are 1/32 apart.
TEST(BeersLaw, HoldsForASheetThatTheMajorantsHardlySee) {
  GraphBuilder g;
  const Wire height = g.Add("SeparateXYZ", {{"Vector", g.Add("TexCoord")}})["Y"];
  const Wire within = g.Math("LESS_THAN", g.Math("ABSOLUTE", g.Math("ADD", height, 0.3), 0), 0.001);
  SetBuilder set = UnderTheSky(1);
  set.Add(CubeMesh(),
          MaterialOf("", VolumeGraph(g, Fog{.absorption = glm::vec3(250)}.In(g, within))));
  ExpectColor(set.Render(16, 256), glm::vec3(std::exp(-0.5F)), 0.02);
}

// Between its 8 voxels and the zeros on either side, a column of the grid integrates to their sum.
TEST(BeersLaw, HoldsInAGridOfColours) {
  Grid grid{.to_voxels = At({7.5, 3.5, 3.5}, glm::dvec3(5)), .blocks = {{0, 0, 0}, {1, 0, 0}}};
  for (int voxel = 0; voxel < 2 * Grid::kBlockVoxels; ++voxel) {
    for (int c = 0; c < 3; ++c)
      grid.values.push_back(kSigma[c] * static_cast<float>(voxel / 8 % 8) / 5);
  }
  Mesh mesh = CubeMesh();
  mesh.grids = {grid};
  GraphBuilder g;
  const Wire volume = g.Add("VolumeCoefficients", {{"Absorption Coefficients", g.Add("Grid")},
                                                   {"Scatter Coefficients", glm::vec3(0)}});
  SetBuilder set = UnderTheSky(1);
  set.Add(mesh, MaterialOf("", VolumeGraph(g, volume)));
  ExpectColor(set.Render(16, 256), glm::exp(-kSigma * (28.0F / 25)), 0.02);
}

TEST(Volumes, EmitWhatTheyDoNotAbsorbAgain) {
  const Fog fog{.absorption = kSigma, .emission = glm::vec3(3)};
  for (const Material& material : {fog.Even(), fog.Rising()}) {
    SetBuilder set = UnderTheSky(0);
    set.Add(CubeMesh(), material);
    set.state.lights = {{.intensity = glm::vec3(1)}};
    ExpectColor(set.Render(16, 128), 3.0F * (1.0F - glm::exp(-2.0F * kSigma)) / kSigma, 0.01);
  }
}

// Single scattering of a point at the distance h from the ray, in a world that only scatters:
//   sigma I / (4 pi)  integral of exp(-sigma (t + d)) / d^2 dt
TEST(Volumes, ScatterALampAsTheIntegralSaysAndWithLittleNoise) {
  constexpr double kAside = 0.05;
  constexpr double kStep = 0.002;
  const glm::vec3 sigma = 0.2F * kSigma;
  glm::vec3 right(0);
  for (int step = 0; step < 50'000; ++step) {
    const double t = (step + 0.5) * kStep;
    const double d = std::hypot(t - 5, kAside);
    right += sigma * glm::exp(-sigma * static_cast<float>(t + d)) *
             static_cast<float>(kStep / (2 * kTurn * d * d));
  }
  for (const bool varies : {false, true}) {
    GraphBuilder g;
    const Wire one = varies ? g.Math("MAXIMUM", g.Add("TexNoise"), 1) : Wire(1.0);
    SetBuilder set = UnderTheSky(0);
    set.state.camera = Overhead(5, 1e-5);
    set.state.world = VolumeGraph(g, Fog{.scattering = sigma}.In(g, one));
    set.state.lights = {{.intensity = glm::vec3(1), .position = {kAside, 0, 0}}};
    ExpectColor(set.Render(16, 128, 1), right, 0.015);
    // By distance alone, most pixels of so few samples would miss the lamp.
    const Film few = set.Render(8, 16, 1);
    for (size_t pixel = 0; pixel < few.shape.pixels(); ++pixel)
      EXPECT_GT(few.at(pixel)[0], 0.4 * right.r);
  }
}

double InAFurnace(const Mesh& mesh, const Material& material, bool by_lamps = false) {
  SetBuilder set;
  set.Add(mesh, material);
  if (by_lamps) {
    set.Add(CubeMesh(/*inward=*/true), Glowing(1), At({0, 0, 0}, glm::dvec3(6)));
  } else {
    set.scene.environment.color = glm::vec3(1);
  }
  set.state.camera = LookingAt({2, 1.5, 4}, {0, 0, 0}, 0.3);
  const Film film = set.Render(16, 128, 200);
  double worst = 0;
  for (int c = 0; c < 3; ++c) worst = std::max(worst, std::abs(MeanOf(film, c) - 1));
  return worst;
}

TEST(WhiteFurnace, HidesFog) {
  const Fog fog{.scattering = kSigma, .anisotropy = 0.6F};
  for (const bool by_lamps : {false, true}) {
    EXPECT_LT(InAFurnace(BallMesh(), fog.Even(), by_lamps), 0.015);
    EXPECT_LT(InAFurnace(CubeMesh(), fog.Rising(), by_lamps), 0.02);
  }
  GraphBuilder g;
  const Wire droplets =
      g.Add("VolumeScatter", {{"Color", glm::vec3(1)}, {"Density", 0.5}}, {{"phase", "MIE"}});
  EXPECT_LT(InAFurnace(CubeMesh(), MaterialOf("", VolumeGraph(g, droplets))), 0.015);
  EXPECT_GT(InAFurnace(CubeMesh(), Fog{glm::vec3(0.1F), kSigma}.Even()), 0.1);
}

// Its walks are short enough for none to be cut off.
TEST(WhiteFurnace, HidesWax) {
  EXPECT_LT(InAFurnace(CubeMesh(), Wax(glm::vec3(1), 8)), 0.015);
  EXPECT_LT(InAFurnace(BallMesh(), Wax(glm::vec3(1), 8, "BURLEY"), /*by_lamps=*/true), 0.02);
  EXPECT_GT(InAFurnace(CubeMesh(), Wax(glm::vec3(0.5F), 8)), 0.1);
}

TEST(WhiteFurnace, HidesHairOfEveryShape) {
  using enum Strands::Shape;
  for (const Strands::Shape shape : {kRibbon, kTube, kStraightTube}) {
    EXPECT_LT(InAFurnace(FurMesh(300, 0.02F, shape), HairOf(glm::vec3(1))), 0.01);
    EXPECT_LT(InAFurnace(FurMesh(300, 0.01F, shape), Matte(1)), 0.015);
    EXPECT_GT(InAFurnace(FurMesh(300, 0.02F, shape), HairOf(glm::vec3(0.2F))), 0.1);
  }
}

TEST(Subsurface, AThickSlabHasItsColour) {
  const glm::vec3 color(0.2F, 0.5F, 0.8F);
  SetBuilder set = UnderTheSky(1);
  set.Add(CubeMesh(), Wax(color, 0.1F, "BURLEY"));
  ExpectColor(set.Render(16, 256), color, 0.04);
}

TEST(Subsurface, LeavesByAnyPartOfItsBodyAndNoOtherObject) {
  Mesh lid = CubeMesh();
  Mesh rest = lid;
  lid.triangles = {rest.triangles[6], rest.triangles[7]};
  rest.triangles.erase(rest.triangles.begin() + 6, rest.triangles.begin() + 8);
  SetBuilder set = UnderTheSky(1);
  set.Add(lid, Wax(glm::vec3(1), 8));
  set.Add(rest, Matte(0));
  const double apart = MeanOf(set.Render(16, 64, 64));
  set.scene.objects[1].name = set.scene.objects[0].name;
  EXPECT_NEAR(MeanOf(set.Render(16, 64, 64)), 1, 0.015);
  EXPECT_LT(apart, 0.95);
}

TEST(Strands, CoverTheirWidthAndTellWhereTheyWereMet) {
  const auto showing = [](std::string_view output, Strands::Shape shape) {
    GraphBuilder g;
    SetBuilder set;
    set.Add({.positions = {{-1, 0, 0}, {0, 0, 0}, {1, 0, 0}},
             .strands = {{3}, std::vector(3, 0.05F), {0.25F}, shape}},
            g.Surface(g.Emission(g.Add("HairInfo")[output])), At({-1, 0, 0}, glm::dvec3(2)));
    set.state.camera = Overhead(1, 0.5);
    return MeanOf(set.Render(16, 64)) / 0.2;  // Over the share of the picture that it covers.
  };
  using enum Strands::Shape;
  for (const Strands::Shape shape : {kRibbon, kTube, kStraightTube}) {
    EXPECT_NEAR(showing("Is Strand", shape), 1, 0.01);
    EXPECT_NEAR(showing("Thickness", shape), 0.2, 0.002);
    EXPECT_NEAR(showing("Length", shape), 2, 0.02);
    EXPECT_NEAR(showing("Random", shape), 0.25, 0.003);
  }
  EXPECT_NEAR(showing("Intercept", kStraightTube), 0.75, 0.01);
}

}  // namespace
}  // namespace residua
