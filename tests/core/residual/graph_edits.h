// Edits of the set of edits.h whose materials, lamps and worlds are node graphs.
#pragma once

#include "tests/core/residual/edits.h"
#include "tests/support/graph_builder.h"

namespace residua {

inline std::vector<Edit> GraphEdits() {
  using Build = std::function<Wire(GraphBuilder&)>;
  const auto material = [](const Build& build) {
    GraphBuilder g;
    return g.Surface(build(g));
  };
  const auto on = [=](const std::vector<EditedObject>& objects, const Build& build) {
    return [=](SetBuilder& set) {
      // A wide lamp and a large mover stand out from the noise sooner.
      set.state.objects[kLamp].to_world = TurnedOver(At({1, 3, 1}, glm::dvec3(1.8)));
      set.state.materials[kLamp] = Glowing(3);
      set.state.objects[kMover].to_world = At({-0.5, 0.62, 0}, {0.45, 0.6, 0.9});
      for (const EditedObject object : objects) set.state.materials[object] = material(build);
    };
  };
  // A shelf between the mover and the lamp, and one between it and the camera.
  const auto as_veils = [=](const Build& build) {
    return [=](SetBuilder& set) {
      on({kPanel, kMover}, build)(set);
      set.scene.meshes[kPanel] = SquareMesh();
      set.state.objects[kPanel].to_world = At({0.3, 1.3, 0.6}, glm::dvec3(1.2));
    };
  };
  const Build picked = [](GraphBuilder& g) {
    return g.Mix(g.Add("TexGradient"), g.Add("BsdfPrincipled"), g.Glossy(0.2F, 0.6));
  };
  const Build bumpy = [](GraphBuilder& g) {
    const Wire normal =
        g.Add("Bump", {{"Height", g.Add("TexWave", {{"Scale", 0.4}})}, {"Distance", 0.2}});
    return g.Mix(0.3, g.Add("BsdfDiffuse", {{"Normal", normal}}), g.Add("BsdfTranslucent"));
  };
  const Build by_view = [](GraphBuilder& g) {
    return g.Mix(g.Add("LayerWeight")["Facing"], g.Diffuse(0.05F), g.Diffuse(0.9F));
  };
  const Build by_side = [](GraphBuilder& g) {
    return g.Mix(g.Add("Geometry")["Backfacing"], g.Diffuse(0.7F), g.Add("BsdfTranslucent"));
  };
  // These three are far from reciprocal.
  const Build layered = [](GraphBuilder& g) {
    return g.Add("BsdfPrincipled", {{"Diffuse Roughness", 1},
                                    {"Metallic", 0.3},
                                    {"Anisotropic", 0.7},
                                    {"Coat Weight", 1},
                                    {"Coat Roughness", 0.4},
                                    {"Coat IOR", 2},
                                    {"Coat Tint", glm::vec3(0.9F, 0.6F, 0.4F)},
                                    {"Sheen Weight", 1}});
  };
  const Build frosted = [](GraphBuilder& g) {
    return g.Add("BsdfPrincipled",
                 {{"Transmission Weight", 0.8}, {"Roughness", 0.8}, {"IOR", 1.7}});
  };
  const Build toon = [](GraphBuilder& g) {
    return g.Mix(0.2, g.Add("BsdfToon", {{"Size", 0.6}, {"Smooth", 0.3}}), g.Glossy(0.9F, 0));
  };
  const auto by_ray = [](const std::string& question, bool clear) -> Build {
    return [=](GraphBuilder& g) {
      return g.Mix(g.Ray(question), g.Diffuse(clear ? 0.1F : 0.7F),
                   clear ? g.Transparent({0.7F, 0.5F, 0.3F}) : g.Diffuse(0.1F));
    };
  };
  const auto displaced = [](double scale) {
    GraphBuilder g;
    *g.message.mutable_displacement() =
        g.Add("Displacement", {{"Height", 1}, {"Scale", scale}}).message;
    g.message.set_displacement_method(v1::SceneGraph::DISPLACEMENT_METHOD_VERTICES);
    return g.Surface(g.Diffuse(0.3F));
  };
  const auto falling_off = [](GraphBuilder& g, double strength) {
    return g.Emission(g.Add("LightFalloff", {{"Strength", strength}})["Constant"]);
  };
  const auto stay = [](FrameState& state) { state.objects[kMover].to_world[3].x -= 0.8; };
  std::vector<Edit> edits = {
      {.name = "PickedShaders", .both = on({kFloor, kPanel}, picked)},
      {.name = "BumpsOnLeaves", .both = on({kFloor, kPanel}, bumpy)},
      {.name = "LayeredPrincipled",
       .both = on({kFloor, kWall, kPanel, kMover}, layered),
       .max_depth = 3},
      {.name = "UnderFrostedPrincipled",
       .both =
           [=](SetBuilder& set) {
             as_veils(frosted)(set);
             set.state.materials[kMover] = Matte(0.1F);
             set.scene.environment.color = glm::vec3(1);
           },
       .max_depth = 3},
      {.name = "PolishedToon", .both = on({kFloor, kPanel}, toon), .max_depth = 3},
      {.name = "ShadersByView", .both = on({kFloor, kWall, kMover}, by_view)},
      {.name = "ShadersBySide", .both = as_veils(by_side)},
      {.name = "ShadersByRay", .both = on({kFloor, kMover}, by_ray("Is Diffuse Ray", false))},
      {.name = "ClearToShadowRays", .both = as_veils(by_ray("Is Shadow Ray", true))},
      {.name = "ClearToTheCamera", .both = as_veils(by_ray("Is Camera Ray", true))},
      {.name = "ClearByView", .both = as_veils([](GraphBuilder& g) {
                                return g.Mix(g.Add("Fresnel", {{"IOR", 3}}),
                                             g.Transparent(glm::vec3(0.8F)), g.Diffuse(0.1F));
                              })},
      {.name = "TintedLace", .both = as_veils([](GraphBuilder& g) {
                               return g.Mix(g.Math("MAXIMUM", g.Add("TexGradient"), 0.4),
                                            g.Transparent({1, 0.6F, 0.2F}), g.Diffuse(0.1F));
                             })},
      {.name = "BehindAGlowingCard",
       .both =
           [=](SetBuilder& set) {
             as_veils([](GraphBuilder& g) {
               return g.Mix(g.Math("MAXIMUM", g.Add("TexGradient"), 0.4),
                            g.Transparent(glm::vec3(1)), g.Emission(0.5));
             })(set);
             set.state.materials[kMover] = Matte(0.4F);
           }},
      {.name = "KeyedPattern",
       .both = on({kMover}, picked),
       .after =
           [=](FrameState& state) {
             stay(state);
             state.materials[kMover] = material([](GraphBuilder& g) {
               return g.Add("BsdfDiffuse",
                            {{"Color", g.Add("TexChecker", {{"Color1", glm::vec3(0)}})}});
             });
           }},
      {.name = "KeyedDisplacement",
       .both = [=](SetBuilder& set) { set.state.materials[kMover] = displaced(0.1); },
       .after =
           [=](FrameState& state) {
             stay(state);
             state.materials[kMover] = displaced(2);
           }},
      {.name = "PatternedEmitterAndWorld",
       .both =
           [=](SetBuilder& set) {
             on({kLamp}, [](GraphBuilder& g) {
               return g.Mix(g.Add("TexChecker")["Fac"], g.Emission(2),
                            g.Emission(g.Math("MULTIPLY", g.Add("LayerWeight")["Facing"], 12)));
             })(set);
             GraphBuilder g;
             set.state.world = g.Graph(
                 g.Mix(g.Ray("Is Camera Ray"), g.Emission(g.Add("TexGradient")), g.Emission(2)));
           }},
      {.name = "EmitterWithoutFalloff",
       .both = on({kLamp}, [=](GraphBuilder& g) { return falling_off(g, 1); })},
      {.name = "LampsWithoutFalloff",
       .both =
           [=](SetBuilder& set) {
             GraphBuilder g;
             const SharedGraph graph = g.Graph(falling_off(g, 1));
             set.state.objects[kLamp].visible = false;
             set.state.lights = {{.intensity = glm::vec3(1), .position = {1, 2, 1}, .graph = graph},
                                 {.intensity = glm::vec3(1),
                                  .position = {0, 2.5, 1},
                                  .radius = 0.4F,
                                  .graph = graph}};
           }},
  };
  // Each of their samples runs programs.
  for (Edit& edit : edits) edit.noisy = true;
  return edits;
}

}  // namespace residua
