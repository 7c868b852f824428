#include "core/scene/protobuf/timelines.h"

#include <cmath>

#include "core/scene/interpolation.h"

namespace residua::protobuf {
namespace {

// With the lights that are off, so that each has the same place in every frame.
FrameState OfFrame(const Timelines& all, int frame) {
  FrameState state{.objects = all.objects, .world = all.world.At(frame)};
  if (all.camera) state.camera = all.camera->At(frame);
  for (const auto& [index, timeline] : all.changing) {
    const SkinnedState& object = timeline.At(frame);
    state.objects[index] = object.state;
    if (object.skin) state.objects[index].joints = all.skins[*object.skin].At(frame);
  }
  if (all.tables) all.tables->Apply(frame, state.objects);
  for (const auto& material : all.materials) state.materials.push_back(material.At(frame));
  for (const auto& light : all.lights) state.lights.push_back(light.At(frame));
  return state;
}

}  // namespace

FrameState Timelines::StateAt(double frame) const {
  const int whole = static_cast<int>(std::floor(frame));
  FrameState state = OfFrame(*this, whole);
  if (frame > whole && !cuts.contains(whole + 1)) {
    state = Interpolate(std::move(state), OfFrame(*this, whole + 1), frame - whole);
  }
  std::erase_if(state.lights,
                [](const PunctualLight& light) { return light.intensity == glm::vec3(0); });
  return state;
}

}  // namespace residua::protobuf
