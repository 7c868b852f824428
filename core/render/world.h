// States of a shot, made ready for tracing.
#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "core/render/bvh.h"
#include "core/render/lights.h"
#include "core/scene/shot.h"
#include "residua/v1/plan.pb.h"

namespace residua {

// The camera, with the picture's size.
struct View {
  int width = 0;
  int height = 0;
  glm::vec3 position{0};
  glm::vec3 right{1, 0, 0};
  glm::vec3 down{0, -1, 0};
  glm::vec3 forward{0, 0, -1};
  bool orthographic = false;
  // The side of a pixel: in the scene, or for a perspective camera one unit in front of it.
  float pixel_size = 0;
  float aperture_radius = 0;
  float focus_distance = 1;
};

using BvhList = std::vector<std::shared_ptr<const Bvh>>;

// One state. Its coordinates are relative to the layout's origin.
struct World {
  BvhList bvhs;                      // The static set is first. None is empty.
  std::vector<const Shape*> shapes;  // For each object; null where it is invisible.
  Lights lights;
  View view;
  uint32_t max_depth = 0;
  bool hides_sky = false;  // From the camera's own rays.
  bool absorbs = false;    // Whether any solid does.
  bool textured = false;
  bool outgrows_cache = false;  // Whether its vertices do.
};

// What all the states of a shot share: above all the static set, which is built once.
class Stage {
 public:
  static absl::StatusOr<std::unique_ptr<Stage>> Create(std::shared_ptr<const Shot> shot,
                                                       const v1::Layout& layout);

  const Shot& shot() const { return *shot_; }
  const std::vector<uint32_t>& movers() const { return movers_; }
  double radius() const { return radius_; }

  absl::StatusOr<FrameState> StateOf(const v1::StateRef& ref) const;

  // Some of the movers, as they stand in `state`, which is of `frame`. The last few are kept, since
  // a frame's passes follow one another and its dynamic set is the next frame's ghost set.
  absl::StatusOr<std::shared_ptr<const Bvh>> MakeBvh(int frame, const FrameState& state,
                                                     std::vector<uint32_t> objects);

  // `movers` hold each visible mover of `state` once. The world must not outlive the stage.
  World MakeWorld(const FrameState& state, const BvhList& movers) const;
  absl::StatusOr<World> MakeWorld(const v1::StateRef& ref);

 private:
  Stage(std::shared_ptr<const Shot> shot, const v1::Layout& layout);

  void LearnPortals();

  std::shared_ptr<const Shot> shot_;
  std::vector<uint32_t> movers_;
  glm::dvec3 origin_;
  double radius_;
  Sky sky_;
  std::unique_ptr<Device> device_;
  BvhList static_set_;

  struct KeptBvh {
    int frame;
    std::vector<uint32_t> objects;
    std::shared_ptr<const Bvh> bvh;
  };
  std::deque<KeptBvh> kept_;  // The latest first.
};

}  // namespace residua
