// Node graphs against values that are known. tests/blender holds each node to Cycles.

#include <gmock/gmock.h>

#include "core/render/graph/bound_graph.h"
#include "tests/support/graph_builder.h"
#include "tests/support/set_builder.h"

namespace residua {
namespace {

MATCHER_P(IsWithinAPercentOf, value, "") { return std::abs(arg - value) <= 0.01 * value + 1e-6; }

// A floor that fills the picture.
SetBuilder FloorOf(const Material& material) {
  SetBuilder set;
  set.Add(SquareMesh(), material, At({0, 0, 0}, glm::dvec3(50)));
  set.state.camera = Overhead(1, 1);
  return set;
}

double InAFurnace(const Material& material, int channel = -1) {
  SetBuilder set = FloorOf(material);
  set.scene.environment.color = glm::vec3(1);
  return MeanOf(set.Render(8, 2048), channel);
}

// It gives a white floor a radiance of one.
PunctualLight SunOverhead() {
  return {PunctualLight::Kind::kDirectional, glm::vec3(std::numbers::pi_v<float>), {}, {0, -1, 0}};
}

// The camera is between the two.
double UnderARoofOf(const Material& roof, int channel) {
  SetBuilder set = FloorOf(Matte(1));
  set.AddCopy(roof, At({0, 2, 0}, glm::dvec3(5)));
  set.state.lights = {SunOverhead()};
  return MeanOf(set.Render(8, 2048, 1), channel);
}

TEST(Cards, BlendInTheirOrderWithoutNoise) {
  const auto card = [](double coverage, double light) {
    GraphBuilder g;
    return g.Surface(g.Mix(coverage, g.Transparent(glm::vec3(1)), g.Emission(light)));
  };
  SetBuilder set = FloorOf(Glowing(8));
  set.AddCopy(card(0.5, 2), At({0, 0.3, 0}, glm::dvec3(50)));
  set.AddCopy(card(0.9, 100), At({0, -0.3, 0}, glm::dvec3(50)));
  set.AddCopy(card(0.25, 4), At({0, 0.6, 0}, glm::dvec3(50)));
  const Film film = set.Render(4, 1, 0);
  for (size_t pixel = 0; pixel < film.shape.pixels(); ++pixel)
    EXPECT_NEAR(film.at(pixel)[0], 0.25 * 4 + 0.75 * (0.5 * 2 + 0.5 * 8), 1e-5);
}

TEST(GraphFolding, ConstantNodesLeaveNoProgram) {
  GraphBuilder g;
  const Wire noise = g.Add("TexNoise", {{"Vector", glm::vec3(0.3F)}});
  const Wire unseen = g.Add("BsdfGlass", {{"Color", g.Add("TexVoronoi")}});
  const Wire mix = g.Mix(g.Math("MULTIPLY", 0.5, 0.5), g.Diffuse(0.8F), g.Glossy(1, noise));
  const shading::BoundGraph bound({}, g.Graph(g.Mix(g.Math("LESS_THAN", 2, 1), mix, unseen)));
  EXPECT_TRUE(bound.is_constant());
  EXPECT_TRUE(bound.scattering.outputs.empty());
  EXPECT_EQ(bound.params.diffuse, 0.75F);
  EXPECT_EQ(bound.params.glossy, 0.25F);
  EXPECT_GT(bound.params.roughness, 0);
}

TEST(GraphFolding, DiffuseWithGlossyIsOneBsdfAndTwoGlossiesArePicked) {
  const auto picks = [](bool twice) {
    GraphBuilder g;
    const Wire other = twice ? g.Glossy(1, 0.6) : g.Diffuse(1);
    const SharedGraph graph = g.Graph(g.Mix(g.Add("TexNoise"), g.Glossy(1, 0.1), other));
    return shading::BoundGraph({}, graph).scattering.Reads(shading::Input::kWeights);
  };
  EXPECT_FALSE(picks(false));
  EXPECT_TRUE(picks(true));
}

TEST(GraphShaders, MixesAndSumsHaveTheAlbedoOfTheirParts) {
  GraphBuilder g;
  const Wire two_mirrors = g.Mix(0.25, g.Glossy(0.2F, 0.0), g.Glossy(1, 0.01));
  EXPECT_THAT(InAFurnace(g.Surface(two_mirrors)), IsWithinAPercentOf(0.4));
  EXPECT_THAT(InAFurnace(g.Surface(g.Sum(two_mirrors, g.Diffuse(0.3F)))), IsWithinAPercentOf(0.7));
  EXPECT_THAT(InAFurnace(g.Surface(g.Mix(0.5, g.Diffuse(0.2F), g.Diffuse(0.6F)))),
              IsWithinAPercentOf(0.4));
  EXPECT_THAT(InAFurnace(g.Surface(g.Mix(0.5, g.Add("Holdout"), g.Emission(3)))),
              IsWithinAPercentOf(1.5));
  const Wire squares = g.Add("TexChecker", {{"Scale", 200}})["Fac"];
  EXPECT_THAT(InAFurnace(g.Surface(g.Mix(squares, two_mirrors, g.Diffuse(1)))),
              IsWithinAPercentOf(0.7));
}

TEST(GraphShaders, TransparencyHasItsTintToTheCameraAndInShadows) {
  const glm::vec3 tint(0.2F, 0.5F, 1);
  GraphBuilder g;
  const Material veil = g.Surface(g.Mix(0.5, g.Transparent(tint), g.Diffuse(0.4F)));
  const Material two = g.Surface(g.Mix(0.5, g.Transparent(tint), g.Transparent(glm::vec3(0.6F))));
  for (int c = 0; c < 3; ++c) {
    EXPECT_THAT(InAFurnace(veil, c), IsWithinAPercentOf(0.5 * tint[c] + 0.2));
    EXPECT_THAT(UnderARoofOf(veil, c), IsWithinAPercentOf(0.5 * tint[c]));
    EXPECT_THAT(UnderARoofOf(two, c), IsWithinAPercentOf(0.5 * tint[c] + 0.3));
  }
}

TEST(GraphShaders, WhatIsAddedToTransparencyIsNotLost) {
  GraphBuilder g;
  const Wire clear = g.Transparent(glm::vec3(1));
  EXPECT_THAT(InAFurnace(g.Surface(g.Sum(clear, g.Emission(2)))), IsWithinAPercentOf(3));
  EXPECT_THAT(InAFurnace(g.Surface(g.Sum(clear, g.Diffuse(0.5F)))), IsWithinAPercentOf(1.5));
}

TEST(GraphShaders, LightPathTellsShadowRaysAndTheCamerasFromTheRest) {
  GraphBuilder g;
  const Wire clear = g.Transparent(glm::vec3(1));
  const Material shadowless = g.Surface(g.Mix(g.Ray("Is Shadow Ray"), g.Diffuse(0.3F), clear));
  EXPECT_THAT(UnderARoofOf(shadowless, 0), IsWithinAPercentOf(1));
  EXPECT_THAT(InAFurnace(shadowless), IsWithinAPercentOf(0.3));

  SetBuilder set = FloorOf(Matte(0.5F));
  set.state.world = g.Graph(g.Mix(g.Ray("Is Camera Ray"), g.Emission(1), g.Emission(7)));
  EXPECT_THAT(MeanOf(set.Render(8, 512)), IsWithinAPercentOf(0.5));
  set.state.objects[0].to_world[3].y = 2;
  EXPECT_THAT(MeanOf(set.Render(8, 4)), IsWithinAPercentOf(7));
}

// A radiance of cos(theta) gives a white floor 2/3.
TEST(GraphLights, AWorldLightsByItsPatternAndMayBeKeyed) {
  const auto by_height = [](double strength) {
    GraphBuilder g;
    const Wire height = g.Add("SeparateXYZ", {{"Vector", g.Add("Geometry")}})["Z"];
    return g.Graph(g.Emission(g.Math("MULTIPLY", height, strength)));
  };
  SetBuilder set = FloorOf(Matte(1));
  set.state.world = by_height(1);
  FrameState later = set.state;
  later.world = by_height(3);
  PassRunner runner(set.Shoot(SettingsFor(8, 8, {1, 2}), {later}));
  EXPECT_THAT(MeanOf(runner.Plain(1, 512)), IsWithinAPercentOf(2.0 / 3));
  EXPECT_THAT(MeanOf(runner.Plain(2, 512)), IsWithinAPercentOf(2.0));
}

TEST(GraphLights, ALampsFalloffIsItsGraphs) {
  for (const float radius : {0.0F, 0.01F}) {
    GraphBuilder g;
    SetBuilder set = FloorOf(Matte(1));
    set.state.camera = Overhead(1, 1e-3);
    set.state.lights = {
        {.intensity = glm::vec3(std::numbers::pi_v<float>),
         .position = {0, 4, 0},
         .radius = radius,
         .graph = g.Graph(g.Emission(g.Add("LightFalloff", {{"Strength", 2}})["Linear"]))}};
    EXPECT_THAT(MeanOf(set.Render(4, 256)), IsWithinAPercentOf(0.5));
  }
}

TEST(GraphLights, APatternedEmitterLightsAsItsMeanDoes) {
  const auto under = [](bool patterned) {
    GraphBuilder g;
    const Wire squares = g.Math("MULTIPLY", g.Add("TexChecker", {{"Scale", 8}})["Fac"], 2);
    SetBuilder set = FloorOf(Matte(1));
    set.AddCopy(g.Surface(g.Emission(patterned ? squares : Wire(1))), At({0, 2, 0}));
    return MeanOf(set.Render(8, 1024, 1));
  };
  EXPECT_THAT(under(true), IsWithinAPercentOf(under(false)));
}

// A point lamp is 4 above the floor, and 2 once that has risen.
TEST(GraphDisplacement, MovesVerticesOnlyWhereAsked) {
  const auto lit = [](v1::SceneGraph::DisplacementMethod method) {
    GraphBuilder g;
    *g.message.mutable_displacement() =
        g.Add("Displacement", {{"Height", 2.5}, {"Scale", 1}}, {{"space", "WORLD"}}).message;
    g.message.set_displacement_method(method);
    SetBuilder set = FloorOf(g.Surface(g.Diffuse(1)));
    set.state.camera = Overhead(3, 1e-3);
    set.state.lights = {{.intensity = glm::vec3(std::numbers::pi_v<float>), .position = {0, 4, 0}}};
    return MeanOf(set.Render(4, 4));
  };
  EXPECT_THAT(lit(v1::SceneGraph::DISPLACEMENT_METHOD_BUMP), IsWithinAPercentOf(1.0 / 16));
  EXPECT_THAT(lit(v1::SceneGraph::DISPLACEMENT_METHOD_VERTICES), IsWithinAPercentOf(1.0 / 4));
}

TEST(GraphRobustness, AnyGraphAnywhereGivesAFinitePicture) {
  for (uint32_t seed = 0; seed < 3 * NodeTypes().size(); ++seed) {
    const SharedGraph graph = protobuf::FromMessage(RandomGraph(seed, 6));
    SetBuilder set = FloorOf(Matte(0.5F));
    set.AddImage(2, 1, {255, 0, 9, 0, 30, 90, 200, 255});
    set.Add(CubeMesh(), MaterialOf("", graph), At({0, 0.3, 0}, glm::dvec3(0.4)));
    set.state.lights = {{.intensity = glm::vec3(1), .position = {1, 2, 0}, .graph = graph}};
    if (seed % 16 == 0) set.state.world = graph;
    const Film film = set.Render(4, 8, 3);
    EXPECT_TRUE(std::ranges::all_of(film.values, [](float x) {
      return x >= 0 && std::isfinite(x);
    })) << seed;
  }
}

}  // namespace
}  // namespace residua
