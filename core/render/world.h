// States of a shot, made ready for tracing.
#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <vector>

#include "core/render/bvh.h"
#include "core/render/clearance.h"
#include "core/render/guiding/guide.h"
#include "core/render/lights.h"
#include "core/render/mover_cache.h"
#include "core/render/view.h"
#include "core/render/volumes/spans.h"
#include "core/scene/shot.h"
#include "residua/v1/plan.pb.h"

namespace residua {

// One state. Its coordinates are relative to the layout's origin.
struct World {
  Media media() const { return {bvhs, medium.get()}; }
  void SetGuide(const PathGuide* to) {
    guide = to;
    warps_lights = to != nullptr && has_all_lights && to->light_rows.kinds == light_rows.kinds;
  }

  BvhList bvhs;                      // The static set is first. None is empty.
  std::vector<const Shape*> shapes;  // For each object; null where it is invisible.
  Lights lights;
  uint32_t max_depth = 0;
  bool hides_sky = false;  // From the camera's own rays.
  bool absorbs = false;    // Whether any solid does.
  float overall_clearance = kClearanceOverall;
  bool has_panes = false;
  bool blends_cards = false;  // See cards.h.
  // For each object, whether it is a solid that may touch another. Empty if none is.
  std::vector<bool> nests;
  bool textured = false;
  bool has_graphs = false;
  bool has_rules = false;  // Whether any shape or light has a visibility that matters to shading.
  std::shared_ptr<const Sky> owned_sky;  // That of `lights`.
  bool outgrows_cache = false;           // Whether its vertices do.
  bool has_media = false;
  std::shared_ptr<const Medium> medium;  // The world's own.
  BvhList bodies;                        // See bodies.h.
  bool has_all_lights = true;            // And not only a group of them.
  LightRows light_rows;
  const PathGuide* guide = nullptr;  // Null where paths are not guided.
  bool warps_lights = false;         // Whether its lights are those that the guide knows.
};

// In frames.
inline double TimeOf(const v1::StateRef& ref) { return ref.frame() + ref.subframe(); }
// Null where all lights shine.
inline const v1::LightGroup* GroupOf(const v1::StateRef& ref) {
  return ref.has_lights() ? &ref.lights() : nullptr;
}

struct Lesson;

// What all the states of a shot share: above all the static set, which is built once.
class Stage {
 public:
  static absl::StatusOr<std::unique_ptr<Stage>> Create(std::shared_ptr<const Shot> shot,
                                                       const v1::Layout& layout);

  const Shot& shot() const { return *shot_; }
  const std::vector<uint32_t>& movers() const { return movers_; }
  const Device& device() const { return *device_; }
  double radius() const { return radius_; }

  // An `offset` is a time while the shutter is open on the frame.
  absl::StatusOr<FrameState> StateOf(const v1::StateRef& ref, double offset = 0) const;
  View ViewOf(const FrameState& state) const;
  View ViewAt(int frame, double subframe, double offset) const {
    return ViewOf(StateAt(frame, subframe, offset));
  }

  // Some of the movers, as they stand in `state`, which is of `time`. None of the BVHs is empty.
  absl::StatusOr<BvhList> MakeBvhs(double time, const FrameState& state,
                                   std::vector<uint32_t> objects) {
    return mover_cache_->Get(time, state, std::move(objects));
  }

  // `movers` hold each visible mover of `state` once. The world must not outlive the stage.
  absl::StatusOr<World> MakeWorld(const FrameState& state, const BvhList& movers,
                                  const v1::LightGroup* group = nullptr) const;
  absl::StatusOr<World> MakeWorld(const v1::StateRef& ref, double offset = 0);

 private:
  Stage(std::shared_ptr<const Shot> shot, const v1::Layout& layout);

  FrameState StateAt(int frame, double subframe, double offset) const;
  absl::StatusOr<std::vector<Lesson>> MakeLessons(bool for_training);
  // Finds the portals and the guide, if the job is large enough to repay them.
  absl::Status Learn();

  // What a world's graph becomes.
  struct Surroundings {
    SharedGraph graph;
    std::shared_ptr<Sky> sky;
    std::shared_ptr<const Medium> medium;
  };
  Surroundings MakeSurroundings(const SharedGraph& world) const;
  Surroundings SurroundingsOf(const SharedGraph& world) const;

  std::shared_ptr<const Shot> shot_;
  std::vector<uint32_t> movers_;
  glm::dvec3 origin_;
  double radius_;
  // That of the reference frame, and those of the last few other worlds that were asked for.
  Surroundings first_;
  mutable std::mutex later_mutex_;
  mutable std::deque<Surroundings> later_;
  std::unique_ptr<Device> device_;
  BvhList static_set_;
  std::optional<MoverCache> mover_cache_;
  std::unique_ptr<const PathGuide> guide_;
};

}  // namespace residua
