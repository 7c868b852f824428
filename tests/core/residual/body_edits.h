// Edits of the set of edits.h with hair, subsurface scattering and volumes.
#pragma once

#include "tests/core/residual/edits.h"
#include "tests/support/body_builder.h"

namespace residua {

inline std::vector<Edit> BodyEdits() {
  using Dress = std::function<void(SetBuilder&)>;
  // A wide lamp and a large mover stand out from the noise sooner.
  const auto with = [](const std::vector<Dress>& steps) {
    return [=](SetBuilder& set) {
      set.state.objects[kLamp].to_world = TurnedOver(At({1, 3, 1}, glm::dvec3(1.8)));
      set.state.materials[kLamp] = Glowing(3);
      set.state.objects[kMover].to_world = At({-0.5, 0.7, 0}, glm::dvec3(0.7));
      for (const Dress& step : steps) step(set);
    };
  };
  const auto wears = [](EditedObject object, const Material& material) -> Dress {
    return [=](SetBuilder& set) { set.state.materials[object] = material; };
  };
  const auto adds = [](const Mesh& mesh, const Material& material,
                       const glm::dmat4& place) -> Dress {
    return [=](SetBuilder& set) { set.Add(mesh, material, place); };
  };
  const Dress furry = [](SetBuilder& set) {
    set.scene.meshes[kMover] = FurMesh(300, 0.03F);
    set.state.materials[kMover] = HairOf({0.3F, 0.1F, 0.02F});
  };
  const Dress by_panel_light = [](SetBuilder& set) {
    set.state.objects[kLamp].visible = false;
    set.state.lights = {{.kind = PunctualLight::Kind::kRectangle,
                         .intensity = glm::vec3(30),
                         .position = {1, 3, 1},
                         .direction = {0, -1, 0},
                         .right = {1, 0, 0},
                         .half_size = {1.8F, 1.8F}}};
  };
  const auto carries_the_last = [](FrameState& state) {
    state.objects.back().to_world[3].x += 0.8;
  };
  const Material wax = Wax({0.5F, 0.2F, 0.1F}, 2);
  const Fog smoke{{2, 2, 1}, {0.3F, 0.5F, 1}, {}, 0.4F};
  const Fog haze{glm::vec3(0.05F), {0.1F, 0.15F, 0.2F}, {}, 0.3F};
  const Fog flame{.absorption = glm::vec3(0.3F), .emission = {1, 0.5F, 0.1F}};
  const glm::dmat4 around = At({0, 0.9, 0.3}, {1.6, 0.9, 1.3});
  const glm::dmat4 overhead = At({1, 2.3, 1}, {1, 0.4, 2});
  GraphBuilder tinted;
  *tinted.message.mutable_volume() = smoke.In(tinted).message;
  const Material drink = tinted.Surface(tinted.Add("BsdfGlass", {{"Roughness", 0.6}}));
  GraphBuilder sky;
  const SharedGraph foggy = VolumeGraph(sky, Fog{.scattering = glm::vec3(0.08F)}.In(sky));

  return {
      {.name = "FurryMover", .both = with({furry})},
      {.name = "FurOnWax",
       .both = with(
           {furry, adds(BallMesh(6), wax, At({-0.5, 0.7, 0}, glm::dvec3(0.4))), by_panel_light}),
       .after = carries_the_last},
      {.name = "AmongStillFur",
       .both = with({furry, adds(FurMesh(200, 0.02F, Strands::Shape::kTube),
                                 HairOf(glm::vec3(0.7F)), At({0.6, 0.3, 0.5}))})},
      {.name = "PastStillFur",
       .both = with({adds(FurMesh(200, 0.02F), HairOf(glm::vec3(0.7F)), At({0.6, 0.3, 0.5}))})},
      {.name = "WaxyMover", .both = with({wears(kMover, wax)})},
      {.name = "SmokeOnAWaxyFloor",
       .both = with({wears(kMover, smoke.Even()), wears(kFloor, Wax(glm::vec3(0.6F), 1))})},
      {.name = "WithinStillFog", .both = with({adds(CubeMesh(), haze.Even(), around)})},
      {.name = "UnderStillClouds",
       .both = with({adds(BallMesh(6), smoke.Rising(), overhead), by_panel_light})},
      {.name = "UnderAStillFlame",
       .both = with({adds(CubeMesh(), flame.Even(), overhead)}),
       .max_depth = 1},
      {.name = "InTheWorldsFog", .both = with({[=](SetBuilder& set) { set.state.world = foggy; }})},
      {.name = "SmokeMoves", .both = with({wears(kMover, smoke.Rising()), by_panel_light})},
      {.name = "FlameMoves", .both = with({wears(kMover, flame.Rising())}), .max_depth = 1},
      {.name = "DrinkMoves", .both = with({wears(kMover, drink)})},
      {.name = "FogThickens",
       .both = with({adds(CubeMesh(), haze.Even(), around)}),
       .after = [=](FrameState& state) { state.materials.back() = smoke.Even(); }},
      {.name = "FogThickensAroundTheCamera",
       .both = with({adds(CubeMesh(), Fog{}.Even(), At({0, 0, 0}, glm::dvec3(6)))}),
       .after = [=](FrameState& state) { state.materials.back() = haze.Even(); }},
  };
}

}  // namespace residua
