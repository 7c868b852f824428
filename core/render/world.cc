#include "core/render/world.h"

#include <algorithm>
#include <cmath>

#include "core/base/status.h"

namespace residua {
namespace {

View MakeView(const Camera& camera, const v1::RenderSettings& settings, const glm::dvec3& origin) {
  const double half_height = camera.orthographic ? camera.half_height : std::tan(camera.yfov / 2);
  return {
      .width = static_cast<int>(settings.width()),
      .height = static_cast<int>(settings.height()),
      .position = glm::dvec3(camera.to_world[3]) - origin,
      .right = glm::dvec3(camera.to_world[0]),
      .down = -glm::dvec3(camera.to_world[1]),
      .forward = -glm::dvec3(camera.to_world[2]),
      .orthographic = camera.orthographic,
      .pixel_size = static_cast<float>(2 * half_height / settings.height()),
      .aperture_radius = static_cast<float>(camera.aperture_radius),
      .focus_distance = camera.aperture_radius > 0 ? static_cast<float>(camera.focus_distance) : 1};
}

}  // namespace

Stage::Stage(std::shared_ptr<const Shot> shot, const v1::Layout& layout)
    : shot_(std::move(shot)),
      movers_(layout.movers().begin(), layout.movers().end()),
      origin_(layout.origin(0), layout.origin(1), layout.origin(2)),
      radius_(layout.radius()),
      sky_(shot_->scene().environment) {}

absl::StatusOr<std::unique_ptr<Stage>> Stage::Create(std::shared_ptr<const Shot> shot,
                                                     const v1::Layout& layout) {
  const size_t objects = shot->scene().objects.size();
  if (layout.origin_size() != 3 || !std::ranges::is_sorted(layout.movers()) ||
      (!layout.movers().empty() && *layout.movers().rbegin() >= objects)) {
    return absl::InvalidArgumentError("the job's layout does not fit its scene");
  }
  std::unique_ptr<Stage> stage(new Stage(std::move(shot), layout));
  ASSIGN_OR_RETURN(stage->device_, Device::Create());
  std::vector<uint32_t> still;
  for (uint32_t object = 0; object < objects; ++object) {
    if (!std::ranges::binary_search(stage->movers_, object)) still.push_back(object);
  }
  ASSIGN_OR_RETURN(stage->static_set_,
                   stage->MakeGroup(stage->shot_->StateAt(layout.reference_frame()), still));
  return stage;
}

absl::StatusOr<FrameState> Stage::StateOf(const v1::StateRef& ref) const {
  FrameState state = shot_->StateAt(ref.frame());
  for (const uint32_t object : ref.hidden()) {
    if (!std::ranges::binary_search(movers_, object)) {
      return absl::InvalidArgumentError("a plate leaves out an object that is not a mover");
    }
    state.objects[object].visible = false;
  }
  return state;
}

absl::StatusOr<std::shared_ptr<const Group>> Stage::MakeGroup(
    const FrameState& state, const std::vector<uint32_t>& objects) const {
  return Group::Build(*device_, MakeParts(shot_->scene(), state, objects, origin_));
}

World Stage::MakeWorld(const FrameState& state, const GroupList& movers) const {
  World world{.groups = {static_set_},
              .parts = std::vector<const Part*>(state.objects.size()),
              .view = MakeView(state.camera, shot_->settings(), origin_),
              .max_depth = shot_->settings().max_depth()};
  world.groups.insert(world.groups.end(), movers.begin(), movers.end());
  std::erase_if(world.groups, [](const auto& group) { return group->empty(); });
  for (const auto& group : world.groups) {
    for (const Part& part : group->parts()) {
      world.parts[part.object] = &part;
      world.absorbs |= part.look->finish.extras.absorption != glm::vec3(0);
    }
  }
  world.lights = MakeLights(world.parts, state.lights, sky_, origin_, radius_);
  return world;
}

absl::StatusOr<World> Stage::MakeWorld(const FrameState& state) const {
  ASSIGN_OR_RETURN(auto movers, MakeGroup(state, movers_));
  return MakeWorld(state, {std::move(movers)});
}

}  // namespace residua
