// Edits among objects and lights that only some rays see.
#pragma once

#include "tests/core/residual/edits.h"

namespace residua {

inline std::vector<Edit> VisibilityEdits() {
  using Setup = std::function<void(SetBuilder&)>;
  const auto given = [](EditedObject object, const Visibility& visibility) -> Setup {
    return [=](SetBuilder& set) {
      set.state.materials[kFloor] = {.metallic = 0.4F, .roughness = 0.4F};
      set.state.objects[object].visibility = visibility;
    };
  };
  // A shelf above the floor, that most lines cross.
  const auto shelf = [=](const Visibility& visibility) -> Setup {
    return [=](SetBuilder& set) {
      given(kPanel, visibility)(set);
      set.state.objects[kPanel].to_world = At({1, 1.6, 0}, {1, 0.05, 2});
    };
  };
  const auto lamp = [](const Visibility& visibility, Setup rest) -> Setup {
    return [=](SetBuilder& set) {
      rest(set);
      set.state.lights = {{.kind = PunctualLight::Kind::kPoint,
                           .intensity = glm::vec3(15),
                           .position = {0.5, 1.2, 1},
                           .radius = 0.4F,
                           .visibility = visibility}};
    };
  };
  constexpr uint8_t kAllButCamera = 0xF * RayKind::kDiffuse;
  std::vector<Edit> edits{
      {"UnseenShelf", shelf({.hidden_from = RayKind::kCamera})},
      {"UnseenFloor", given(kFloor, {.hidden_from = RayKind::kCamera})},
      {"UnseenMover", given(kMover, {.hidden_from = RayKind::kCamera})},
      {"HoldoutFloor", given(kFloor, {.holdout = true})},
      {"HoldoutMover", given(kMover, {.holdout = true})},
      {"FloorForTheCameraAlone", given(kFloor, {.hidden_from = kAllButCamera})},
      {"MoverForTheCameraAlone", given(kMover, {.hidden_from = kAllButCamera})},
      {"MoverWithoutAShadow", given(kMover, {.hidden_from = RayKind::kShadow})},
      {"MoverOutOfGloss", given(kMover, {.hidden_from = RayKind::kGlossy})},
      {"EmitterOutOfGloss", given(kLamp, {.hidden_from = RayKind::kGlossy})},
      {"ShelfWithoutAShadow", lamp({}, shelf({.hidden_from = RayKind::kShadow}))},
      {"ShelfOutOfDiffuse", shelf({.hidden_from = RayKind::kDiffuse})},
      {"ShelfWithoutAShadowUnderTheSky",
       [=](SetBuilder& set) {
         shelf({.hidden_from = RayKind::kShadow})(set);
         set.state.objects[kLamp].visible = false;
         set.scene.environment.color = glm::vec3(1);
       }},
      {"LampOutOfDiffuse", lamp({.hidden_from = RayKind::kDiffuse}, given(kFloor, {}))},
      {"LampWithoutShadows", lamp({.hidden_from = RayKind::kShadow}, given(kFloor, {}))},
      {"LampThatSkipsTheFloor", lamp({.link = 4}, given(kFloor, {.unlit_by = 4}))},
      {"LampThatPassesTheMover", lamp({.link = 4}, given(kMover, {.no_shadow_for = 4}))},
      {"MoverLosesItsShadow", given(kMover, {}),
       [](FrameState& state) { state.objects[kMover].visibility.hidden_from = RayKind::kShadow; }},
      {"MoverIsUnlinkedFromAShadow", lamp({.link = 4}, given(kMover, {})),
       [](FrameState& state) { state.objects[kMover].visibility.no_shadow_for = 4; }},
  };
  for (Edit& edit : edits) edit.noisy = true;
  return edits;
}

}  // namespace residua
