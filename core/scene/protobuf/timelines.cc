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
  if (all.tables) all.tables->Apply(frame, std::nullopt, state.objects);
  for (const auto& material : all.materials) state.materials.push_back(material.At(frame));
  for (uint32_t i = 0; i < all.lights.size(); ++i) {
    state.lights.emplace_back(all.lights[i].At(frame)).number = {i};
  }
  return state;
}

FrameState OfKey(const Timelines& all, int frame, int index) {
  const MotionKey& key = all.motion.at(frame).keys[index];
  FrameState state = OfFrame(all, frame);
  if (key.camera) state.camera = *key.camera;
  const auto joints_of = [&](uint32_t skin) {
    return key.skins.contains(skin) ? key.skins.at(skin) : all.skins[skin].At(frame);
  };
  for (const auto& [object, timeline] : all.changing) {
    const std::optional<uint32_t>& skin = timeline.At(frame).skin;
    if (skin && state.objects[object].joints) state.objects[object].joints = joints_of(*skin);
  }
  for (const auto& [object, moved] : key.objects) {
    state.objects[object] = moved.state;
    if (moved.skin) state.objects[object].joints = joints_of(*moved.skin);
  }
  if (all.tables) all.tables->Apply(frame, index, state.objects);
  return state;
}

}  // namespace

MotionSpan Timelines::SpanAt(int frame, double offset, int first, int last) const {
  if (const auto own = motion.find(frame); own != motion.end()) {
    return SpanAmong(own->second.offsets, offset, OfFrame(*this, frame),
                     [&](size_t key) { return OfKey(*this, frame, static_cast<int>(key)); });
  }
  // Nothing moves across a cut.
  const auto next_cut = cuts.upper_bound(frame);
  if (next_cut != cuts.end()) last = std::min(last, *next_cut - 1);
  if (next_cut != cuts.begin()) first = std::max(first, *std::prev(next_cut));
  const double time = std::min<double>(std::max<double>(frame + offset, first), last);
  const int whole = static_cast<int>(std::floor(time));
  if (time == whole) return {.from = OfFrame(*this, whole)};
  return {OfFrame(*this, whole), OfFrame(*this, whole + 1), time - whole};
}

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
