// A planner and a tracer whose films cost nothing and are known, for testing the farm alone.
#pragma once

#include <functional>
#include <memory>
#include <random>
#include <utility>

#include "core/base/status.h"
#include "core/image/film.h"
#include "core/plan/planner.h"
#include "core/residual/tracer.h"
#include "server/coordinator/outcomes.h"
#include "server/options.h"

namespace residua::toy {

inline constexpr uint32_t kPilot = 1;
inline uint32_t PassOf(int frame) { return 2 * frame; }
inline uint32_t MergeOf(int frame) { return 2 * frame + 1; }

class ToyShot : public Shot {
 public:
  explicit ToyShot(v1::RenderSettings settings) : settings_(std::move(settings)) {}

  const Scene& scene() const override { return scene_; }
  const ShotInfo& info() const override { return info_; }
  const v1::RenderSettings& settings() const override { return settings_; }
  FrameState StateAt(double /*frame*/) const override { return {}; }

 private:
  Scene scene_;
  ShotInfo info_;
  v1::RenderSettings settings_;
};

inline absl::StatusOr<std::shared_ptr<const Shot>> Load(const std::string&, const FileReader&,
                                                        const v1::RenderSettings& settings) {
  return std::make_shared<const ToyShot>(settings);
}

// Frames 1 to `frames`, each a pass of `tasks` tasks.
inline v1::RenderSettings Settings(int frames, int tasks, int side = 4) {
  v1::RenderSettings settings;
  for (int frame = 1; frame <= frames; ++frame) settings.add_frames(frame);
  settings.set_samples_per_pixel(tasks);
  settings.set_width(side);
  settings.set_height(side);
  return settings;
}

inline v1::Pass MakePass(uint32_t id, const v1::RenderSettings& settings) {
  v1::Pass pass;
  pass.set_id(id);
  pass.set_task_count(id == kPilot ? 1 : settings.samples_per_pixel());
  pass.set_width(settings.width());
  pass.set_height(settings.height());
  pass.set_channels(3);
  pass.set_estimated_rays(uint64_t{1000} * pass.task_count());
  return pass;
}

// A pilot; then a chain, in which each frame is the one before plus a pass. The first frame is a
// keepsake, which a retake uses.
inline absl::StatusOr<v1::Plan> Plan(const Shot& shot, std::span<const v1::Plan> earlier,
                                     PlanStore& store) {
  v1::Plan plan;
  if (earlier.empty()) {
    *plan.add_passes() = MakePass(kPilot, shot.settings());
    return plan;
  }
  RETURN_IF_ERROR(store.ReadNode(kPilot).status());
  plan.set_last(true);
  for (const int number : shot.settings().frames()) {
    v1::FramePlan& frame = *plan.add_frames();
    frame.set_frame(number);
    frame.set_node(MergeOf(number));
    if (const auto kept =
            number == 1 && shot.settings().retake() ? store.Recall("first") : std::nullopt) {
      plan.add_given()->set_id(MergeOf(1));
      plan.mutable_given(0)->set_blob(kept->blob);
      frame.set_kind(kept->note);
      continue;
    }
    *plan.add_passes() = MakePass(PassOf(number), shot.settings());
    frame.add_passes(PassOf(number));
    v1::Merge& merge = *plan.add_merges();
    merge.set_id(MergeOf(number));
    if (number > 1) merge.add_inputs(MergeOf(number - 1));
    merge.add_inputs(PassOf(number));
  }
  v1::Keepsake& keepsake = *plan.add_keepsakes();
  keepsake.set_key("first");
  keepsake.set_node(MergeOf(1));
  keepsake.set_note("reused");
  return plan;
}

// Noise. The first two tasks' first values are huge and cancel, so that a sum in any other order
// than the tasks' own gives other bytes.
inline std::string TaskFilm(const v1::Pass& pass, uint32_t task) {
  Film film(ShapeOf(pass));
  std::minstd_rand random(pass.id() * 65537 + task + 1);
  for (float& value : film.values) value = std::uniform_real_distribution<float>()(random);
  if (task < 2 && pass.task_count() > 2) film.values[0] = task == 0 ? 1e30F : -1e30F;
  return EncodeFilm(film);
}

// The encoded film that a frame should have.
inline std::string Frame(const v1::RenderSettings& settings, int number) {
  const v1::Pass pass = MakePass(PassOf(number), settings);
  FilmSum tasks(ShapeOf(pass));
  for (uint32_t i = 0; i < pass.task_count(); ++i)
    tasks.AddEncoded(TaskFilm(pass, i)).IgnoreError();
  FilmSum frame(ShapeOf(pass));
  if (number > 1) frame.AddEncoded(Frame(settings, number - 1)).IgnoreError();
  frame.AddEncoded(tasks.Encode()).IgnoreError();
  return frame.Encode();
}

// Runs before each task, and may hold it up or fail it.
using Hook = std::function<absl::Status(const v1::Pass&, uint32_t task, const std::stop_token&)>;

class ToyTracer : public Tracer {
 public:
  explicit ToyTracer(Hook hook) : hook_(std::move(hook)) {}

  absl::StatusOr<TaskResult> Run(const v1::Pass& pass, uint32_t task, const BlobReader&,
                                 const std::stop_token& stop) override {
    if (hook_) RETURN_IF_ERROR(hook_(pass, task, stop));
    return TaskResult{TaskFilm(pass, task), 1000};
  }

 private:
  Hook hook_;
};

inline ServerOptions Serving(const std::filesystem::path& state) {
  return {.state = state, .load_shot = Load};
}

}  // namespace residua::toy
