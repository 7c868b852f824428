// Changes to one small set, each of which is hard for an estimator in its own way.
#pragma once

#include <functional>

#include "tests/support/set_builder.h"

namespace residua {

// The objects of the set.
enum EditedObject : uint8_t { kFloor, kWall, kPanel, kLamp, kMover };

struct Edit {
  std::string name;
  // Changes the set in both frames, and then the second frame. The mover has moved already.
  std::function<void(SetBuilder&)> both = [](SetBuilder&) {};
  std::function<void(FrameState&)> after = [](FrameState&) {};
  int max_depth = 6;
  bool noisy = false;  // Only the long tests have the time to show an error of 5%.
};

inline void PrintTo(const Edit& edit, std::ostream* out) { *out << edit.name; }

inline std::shared_ptr<const Shot> ShootEdit(const Edit& edit, int size) {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(0.7F), At({0, 0, 0}, glm::dvec3(3)));
  set.Add(CubeMesh(), Matte(0.6F), At({0, 1.5, -2}, {3, 1.5, 0.1}));
  set.Add(CubeMesh(), Matte(0.8F), At({-1.8, 1, 0}, {0.2, 1, 1.5}));
  set.Add(SquareMesh(), Glowing(12), TurnedOver(At({1, 3, 1}, glm::dvec3(0.7))));
  set.Add(CubeMesh(), Matte(0.4F), At({-0.5, 0.5, 0}, glm::dvec3(0.5)));
  set.state.camera = LookingAt({1.5, 2.5, 4}, {-0.3, 0.5, -0.3});
  edit.both(set);
  FrameState after = set.state;
  after.objects[kMover].to_world[3].x += 0.8;
  edit.after(after);
  return set.Shoot(SettingsFor(size, size, {1, 2}, edit.max_depth), {after});
}

inline std::vector<Edit> BasicEdits() {
  using Kind = PunctualLight::Kind;
  const auto stay = [](FrameState& state) { state.objects[kMover].to_world[3].x -= 0.8; };
  const auto with = [](EditedObject object, const Material& material) {
    return [=](SetBuilder& set) { set.state.materials[object] = material; };
  };
  const auto lit_by = [](const std::vector<PunctualLight>& lights, float sky) {
    return [=](SetBuilder& set) {
      set.state.objects[kLamp].visible = false;
      set.state.lights = lights;
      set.scene.environment.color = glm::vec3(sky);
      set.state.materials[kPanel] = {.metallic = 0.5F, .roughness = 0};
    };
  };
  Material veil = Matte(0.5F);
  veil.alpha_mode = AlphaMode::kBlend;
  veil.base_color.a = 0.6F;
  Material amber = Glass(0.3F);
  amber.attenuation_color = {0.8F, 0.5F, 0.2F};
  amber.attenuation_distance = 0.5F;
  return {
      {.name = "DirectLight", .max_depth = 1},
      {.name = "DepthTwo", .max_depth = 2},
      {.name = "DeeperThanAnySplat", .max_depth = 16},
      {.name = "Appears",
       .both = [](SetBuilder& set) { set.state.objects[kMover].visible = false; },
       .after = [](FrameState& state) { state.objects[kMover].visible = true; }},
      {.name = "Vanishes",
       .after = [](FrameState& state) { state.objects[kMover].visible = false; }},
      {.name = "Deforms",
       .both =
           [](SetBuilder& set) {
             Mesh& mesh = set.scene.meshes[kMover];
             mesh.morph_targets = {{.positions = std::vector(8, glm::vec3(0))}};
             mesh.morph_targets[0].positions[7] = {1, 2, 1};
             set.state.objects[kMover].morph_weights = {0};
           },
       .after = [](FrameState& state) { state.objects[kMover].morph_weights = {1}; }},
      {.name = "DoubledFaces",
       .both =
           [](SetBuilder& set) {
             auto& triangles = set.scene.meshes[kMover].triangles;
             std::ranges::copy(CubeMesh().triangles, std::back_inserter(triangles));
           }},
      {.name = "OneMovesAndAnotherIsRepainted",
       .after = [](FrameState& state) { state.materials[kPanel] = Matte(0.05F); }},
      {.name = "TwoMove",
       .after = [](FrameState& state) { state.objects[kPanel].to_world[3].x += 1; }},
      {.name = "GrowsThroughTheFloor",
       .after =
           [](FrameState& state) {
             state.objects[kMover].to_world = At({0, 0.3, 0}, {1, 0.9, 0.3});
           }},
      {.name = "Ring",
       .both =
           [](SetBuilder& set) {
             set.scene.meshes[kMover] = BallMesh(6, 3);
             set.state.objects[kMover].to_world = At({-0.5, 0.6, 0}, glm::dvec3(0.2));
           }},
      {.name = "OpenSheet",
       .both = [](SetBuilder& set) { set.scene.meshes[kMover] = SquareMesh(); }},
      {.name = "MaterialAlone",
       .after =
           [=](FrameState& state) {
             stay(state);
             state.materials[kMover] = {.base_color = {0.9F, 0.5F, 0.1F, 1}, .roughness = 0.5F};
           }},
      {.name = "AlphaAlone",
       .after =
           [=](FrameState& state) {
             stay(state);
             state.materials[kMover] = veil;
           }},
      {.name = "VeiledMoverAndPanel",
       .both =
           [=](SetBuilder& set) {
             set.state.materials[kMover] = set.state.materials[kPanel] = veil;
             set.state.objects[kPanel].to_world = At({0, 0.3, 0}, {1.5, 0.05, 1.5});
           }},
      {.name = "GlassMover", .both = with(kMover, Glass())},
      {.name = "UnlitMover",
       .both = with(kMover, {.base_color = {0.2F, 0.9F, 0.2F, 1}, .unlit = true})},
      {.name = "GlossyFloor",
       .both = with(kFloor, {.metallic = 0.5F,
                             .roughness = 0.3F,
                             .clearcoat = 1,
                             .sheen_color = glm::vec3(0.3F),
                             .sheen_roughness = 0.5F})},
      {.name = "MirrorWall", .both = with(kWall, {.roughness = 0})},
      {.name = "AbsorbingSlab",
       .both =
           [=](SetBuilder& set) {
             set.state.materials[kPanel] = amber;
             set.state.objects[kPanel].to_world = At({0, 0.1, 0}, {2, 0.2, 1.5});
           }},
      {.name = "CoarseSmoothBall",
       .both =
           [](SetBuilder& set) {
             set.scene.meshes[kPanel] = BallMesh(3);
             set.state.objects[kPanel].to_world = At({-1.6, 0.8, 0.6});
           }},
      {.name = "LeaningNormals",
       .both =
           [](SetBuilder& set) {
             set.scene.meshes[kFloor].normals.assign(4, {0.8F, 0.6F, 0});
             set.state.materials[kFloor] = {.metallic = 0, .roughness = 0.5F};
             set.state.camera = LookingAt({1.5, 1.5, 4}, {0, 1.8, -2}, 0.4);
           }},
      {.name = "Sun",
       .both = lit_by({{Kind::kDirectional, glm::vec3(3), {}, {-0.6F, -0.8F, 0}}}, 0)},
      {.name = "PointAndSpot",
       .both = lit_by({{Kind::kPoint, glm::vec3(12), {1.5, 2, 1}, {0, -1, 0}, 5},
                       {Kind::kSpot, glm::vec3(20), {0, 3, 0}, {0, -1, 0}, 0, 0.2F, 0.6F}},
                      0)},
      {.name = "GlintsInTheSun",
       .both =
           [=](SetBuilder& set) {
             lit_by({{Kind::kDirectional, glm::vec3(3), {}, {-0.6F, -0.8F, 0}}}, 0)(set);
             set.scene.meshes[kMover] = BallMesh(6);
             set.state.materials[kMover] = {.roughness = 0.3F};
           },
       .after = [](FrameState& state) { state.objects[kMover].to_world[3].x -= 0.4; },
       .noisy = true},
      {.name = "GlintsOfASmallLampInACoat",
       .both =
           [](SetBuilder& set) {
             set.state.objects[kLamp].to_world = TurnedOver(At({1, 3, 1}, glm::dvec3(0.3)));
             set.state.materials[kLamp] = Glowing(60);
             set.state.materials[kMover].clearcoat = 1;
           }},
      {.name = "RectangleAndNarrowEllipse",
       .both = lit_by({{.kind = Kind::kRectangle,
                        .intensity = glm::vec3(8),
                        .position = {1.5, 1.5, 0.5},
                        .direction = {-0.8F, -0.6F, 0},
                        .half_size = {1, 0.5F}},
                       {.kind = Kind::kEllipse,
                        .intensity = glm::vec3(3),
                        .position = {0, 2, 0},
                        .direction = {0, -1, 0},
                        .half_size = {1.2F, 0.7F},
                        .spread = 0.8F}},
                      0)},
      {.name = "PassesThroughASphere",
       .both =
           lit_by({{.intensity = glm::vec3(3), .position = {0.6, 0.6, 0.3}, .radius = 0.8F}}, 0)},
      {.name = "PassesThroughASoftPoint",
       .both = lit_by({{.intensity = glm::vec3(3),
                        .position = {0.6, 0.8, 0.3},
                        .radius = 1,
                        .soft_falloff = true,
                        .visibility = {.hidden_from = RayKind::kCamera}}},
                      0)},
      {.name = "MirrorUnderAWideSunAndASpot",
       .both =
           [=](SetBuilder& set) {
             lit_by({{.kind = Kind::kDirectional,
                      .intensity = glm::vec3(2),
                      .direction = {-0.6F, -0.8F, 0},
                      .angular_radius = 0.4F},
                     {.kind = Kind::kSpot,
                      .intensity = glm::vec3(12),
                      .position = {0, 2.5, 0},
                      .direction = {0, -1, 0},
                      .outer_cone_angle = 0.6F,
                      .radius = 0.6F,
                      .smooth_cone = true}},
                    0.2F)(set);
             set.state.materials[kMover] = {.metallic = 0.8F, .roughness = 0};
           }},
      {.name = "LampsThatNoRayMeets",
       .both =
           [=](SetBuilder& set) {
             lit_by({{.kind = Kind::kDirectional,
                      .intensity = glm::vec3(1),
                      .direction = {-0.6F, -0.8F, 0},
                      .angular_radius = 0.4F,
                      .only_sampled = true},
                     {.intensity = glm::vec3(3),
                      .position = {0.6, 1.6, 0.3},
                      .radius = 0.8F,
                      .soft_falloff = true,
                      .only_sampled = true},
                     {.intensity = glm::vec3(2), .position = {-1, 1.6, 0}, .radius = 0.5F}},
                    0)(set);
             set.state.materials[kMover] = {.metallic = 0.8F, .roughness = 0};
           }},
      {.name = "LampBetweenTintedPanes",
       .both =
           [=](SetBuilder& set) {
             lit_by({{.kind = Kind::kRectangle,
                      .intensity = glm::vec3(12),
                      .position = {0, 1.4, 0},
                      .direction = {0, -1, 0},
                      .half_size = {2, 1.5F}}},
                    0)(set);
             set.state.materials[kMover] =
                 set.state.materials[kPanel] = {.base_color = {0.9F, 0.5F, 0.2F, 1},
                                                .metallic = 0,
                                                .roughness = 0,
                                                .transmission = 1};
             set.state.objects[kPanel].to_world = At({0, 1.5, 0}, {1.2, 0.3, 1});
             set.state.objects[kMover].to_world = At({-0.5, 1.1, 0}, {0.5, 0.8, 0.5});
           }},
      {.name = "ShiftedLensWithBlades",
       .both =
           [](SetBuilder& set) {
             Camera& camera = set.state.camera;
             camera.shift = {0.2, -0.1};
             camera.pixel_aspect = 1.5;
             camera.aperture_radius = 0.4;
             camera.focus_distance = 3;
             camera.aperture_blades = 3;
             camera.exposure = 2;
           }},
      {.name = "ShiftedWidePixels",
       .both =
           [](SetBuilder& set) {
             set.state.camera.shift = {-0.3, 0.2};
             set.state.camera.pixel_aspect = 2;
           }},
      {.name = "Sky", .both = lit_by({}, 1)},
      {.name = "Lens",
       .both =
           [](SetBuilder& set) {
             set.state.camera.aperture_radius = 0.4;
             set.state.camera.focus_distance = 3;
           }},
      {.name = "Clipped",
       .both =
           [](SetBuilder& set) {
             set.state.camera.clip_near = 4.2;
             set.state.camera.clip_far = 6;
             set.scene.environment.color = glm::vec3(0.3F);
           }},
      {.name = "Culled",
       .both =
           [](SetBuilder& set) {
             set.flags.set_cull_back_faces(true);
             set.scene.meshes[kMover] = set.scene.meshes[kPanel] = CubeMesh(true);
             set.state.objects[kPanel].to_world = At({1.5, 0.6, 2}, {0.8, 1.5, 0.6});
           }},
      {.name = "UnderAnUnlitDome",
       .both =
           [](SetBuilder& set) {
             set.state.materials[kPanel] = {.unlit = true};
             set.state.objects[kPanel].to_world = At({0, 0, 0}, {9, 2.8, 9});
           }},
      {.name = "BumpyMetalFloor",
       .both =
           [](SetBuilder& set) {
             set.scene.meshes[kFloor].normals = {
                 {0.6F, 0.8F, 0}, {0, 0.8F, -0.6F}, {-0.6F, 0.8F, 0}, {0, 0.8F, -0.6F}};
             set.state.materials[kFloor] = {.metallic = 0.6F, .roughness = 0.5F};
           }},
      {.name = "BrushedIridescentAndTranslucent",
       .both =
           [](SetBuilder& set) {
             set.state.materials[kFloor] = {
                 .metallic = 0.5F, .roughness = 0.4F, .anisotropy = 0.7F, .iridescence = 1};
             set.state.materials[kMover].diffuse_transmission =
                 set.state.materials[kPanel].diffuse_transmission = 0.6F;
           }},
      {.name = "TexturedLamp",
       .both =
           [](SetBuilder& set) {
             std::vector<uint8_t> texels(size_t{4} * 8 * 8, 30);
             std::fill_n(&texels[size_t{4} * 19], 8, 255);
             set.state.materials[kLamp] = Glowing(200);
             set.state.materials[kLamp].emissive_texture = set.AddImage(8, 8, texels);
           }},
      {.name = "Orthographic",
       .both =
           [](SetBuilder& set) {
             set.state.camera.orthographic = true;
             set.state.camera.half_height = 2;
           }},
  };
}

inline std::vector<Edit> GlassEdits() {
  const Material stained = Pane({0.9F, 0.6F, 0.3F});
  const auto roof = [](const Material& glass) {
    return [=](SetBuilder& set) {
      set.state.materials[kPanel] = glass;
      set.state.objects[kPanel].to_world = At({0, 2.7, 0}, {4, 0.1, 4});
    };
  };
  Material amber = Glass(0.25F);
  amber.attenuation_color = {0.8F, 0.5F, 0.2F};
  amber.attenuation_distance = 1;
  // The caustics of a small lamp would take too many samples.
  const auto under_a_wide_lamp = [](SetBuilder& set) {
    set.state.objects[kLamp].to_world = TurnedOver(At({0, 4, 0}, glm::dvec3(5)));
    set.state.materials[kLamp] = Glowing(1);
  };
  Material water = Glass();
  water.ior = 1.2F;
  return {
      {.name = "UnderAStainedRoof", .both = roof(stained)},
      {.name = "SunThroughARoof",
       .both =
           [=](SetBuilder& set) {
             roof(Pane())(set);
             set.state.objects[kLamp].visible = false;
             set.state.lights = {
                 {PunctualLight::Kind::kDirectional, glm::vec3(3), {}, {-0.6F, -0.8F, 0}}};
           }},
      {.name = "OnAMilkyPane",
       .both =
           [=](SetBuilder& set) {
             set.state.materials[kPanel] = stained;
             set.state.materials[kPanel].transmission = 0.6F;
             set.state.objects[kPanel].to_world = At({0, 0.2, 0}, {2, 0.05, 1.5});
           }},
      {.name = "StainedMover",
       .both = [=](SetBuilder& set) { set.state.materials[kMover] = stained; }},
      {.name = "VeiledStainedMover",
       .both =
           [=](SetBuilder& set) {
             set.state.materials[kMover] = Pane({0.5F, 0.3F, 0.1F});
             set.state.materials[kMover].alpha_mode = AlphaMode::kBlend;
             set.state.materials[kMover].base_color.a = 0.7F;
           }},
      {.name = "PaneIsStained",
       .both = roof(Pane()),
       .after = [=](FrameState& state) { state.materials[kPanel] = stained; }},
      {.name = "ShadowOfAGlassMover",
       .both =
           [=](SetBuilder& set) {
             set.flags.set_glass_shadows(true);
             set.state.materials[kMover] = amber;
           }},
      {.name = "ShadowsThroughAGlassSlab",
       .both =
           [=](SetBuilder& set) {
             set.flags.set_glass_shadows(true);
             set.state.materials[kPanel] = amber;
             set.state.objects[kPanel].to_world = At({0, 0.15, 0}, {2, 0.1, 1.5});
           },
       .noisy = true},
      {.name = "InADrinkInAGlass",
       .both =
           [=](SetBuilder& set) {
             under_a_wide_lamp(set);
             set.state.objects[kMover].to_world = At({-0.5, 0.4, 0}, {0.9, 0.3, 0.9});
             set.state.materials[kPanel] = water;
             set.state.objects[kPanel].to_world = At({0, 0.15, 0}, {2, 0.1, 1.5});
             set.state.materials[kMover] = Matte(0.1F);
             set.AddCopy(Glass(0.4F), At({0, 0.1, 0}, {2.2, 0.2, 1.7}));
           },
       .after = [](FrameState& state) { state.objects[kMover].to_world[3].x += 0.8; },
       .noisy = true},
      {.name = "IceMovesInADrink",
       .both =
           [=](SetBuilder& set) {
             set.state.materials[kMover] = amber;
             set.state.materials[kMover].attenuation_distance = 0.3F;
             under_a_wide_lamp(set);
             set.state.objects[kMover].to_world = At({-0.5, 0.4, 0}, {0.9, 0.3, 0.9});
             set.state.materials[kPanel] = water;
             set.state.objects[kPanel].to_world = At({0, 0.3, 0}, {2, 0.4, 1.5});
           },
       .after = [](FrameState& state) { state.objects[kMover].to_world[3].x += 0.8; },
       .noisy = true},
  };
}

inline std::vector<Edit> Edits() {
  std::vector<Edit> edits = BasicEdits();
  std::ranges::copy(GlassEdits(), std::back_inserter(edits));
  return edits;
}

}  // namespace residua
