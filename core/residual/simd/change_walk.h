// Techniques 2 and 3 of `first-change`: choose a line through a point of the change, and take the
// static surface on it as the end of the prefix. See docs/first-change.md, equations 4 and 5.
//
// The line is then cast back from that surface, as the camera's path would cast it, and kept only
// if its first crossing is the very triangle that was chosen. So a line has one way of being
// found, however many surfaces it crosses and wherever they coincide. A glint is the exception: it
// need only be first within its own set.
#pragma once

#include "core/residual/simd/camera_walk.h"
#include "core/residual/simd/forks.h"
#include "core/residual/simd/start.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

class ChangeWalk {
 public:
  ChangeWalk(const Change& change, const Effort& effort, Forks& forks)
      : change_(change), effort_(effort), forks_(forks), walk_(change, effort) {}

  // Technique 2, for reflected light: the direction is chosen by its cosine, or as a glint.
  double TraceFromChange(PathRange paths, std::vector<Splat>& splats);

  // Technique 3, for emitted light: the line comes from a light.
  double TraceFromLight(PathRange paths, std::vector<Splat>& splats);

 private:
  LightSample LightOf(const Start& start) const;
  Vec3 AimGlints(const Start& start, Mask glints, const Vec2& u, Mask& valid);
  void QueueFromChange(const PathRange& paths, int at);
  void QueueLine(Mask lanes, const Start& start, Uint sample, const Vec3& direction, Mask glints);
  void DropLinesThatBothStatesBlock();
  void FindPrefixEnds();
  Mask FindsItsStart(const Crossing& crossing, int at) const;
  void CastBack();
  void WalkFromLines(const PathRange& paths);
  void ForkLines(const PathRange& paths);
  void Deliver(const PathRange& paths, std::vector<Splat>& splats);
  void WalkFromLights(uint32_t sequence);

  const Change& change_;
  const Effort& effort_;
  Forks& forks_;
  CameraWalk walk_;
  double rays_ = 0;

  // Lines: first from their start toward the prefix, then back.
  Rays lines_{};
  Column3 start_{};
  Column<uint32_t> sample_{}, start_object_{}, start_triangle_{}, start_set_{}, is_glint_{};
  Hits glint_points_{};  // Of one packet.
  Hits ends_{};
  Column3 end_weight_{};  // For having stopped there.
  Hits still_{};
  Crossings crossings_{};
  Rays to_light_{};
  Column3 absorption_{}, light_{};
  Column<float> light_pdf_{}, light_is_delta_{};

  std::vector<Delivery> deliveries_;

  // Of technique 2.
  Column<float> line_pdf_{};
  Column<uint32_t> line_of_fork_{};
  // Of technique 3: what each of its walks carries.
  std::vector<glm::vec3> lights_;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
