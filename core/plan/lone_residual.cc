#include "core/plan/lone_residual.h"

#include <cmath>

#include "core/base/status.h"
#include "core/plan/graph/layers.h"
#include "core/plan/graph/orders.h"

namespace residua {
namespace {

// Shares out `rays`, in proportion to the square root of each error over its cost.
PassEffort Spend(const PassNoise& noise, double rays, const CellGrid& grid) {
  PassEffort effort;
  double cost = 0;
  for (int t = 0; t < static_cast<int>(noise.techniques.size()); ++t) {
    const TechniqueNoise& technique = noise.techniques[t];
    const bool from_camera = t < noise.from_camera;
    const auto in_all = MeanOf(technique.variance, grid) * static_cast<double>(grid.pixels());
    CellMap& paths = effort.paths.emplace_back(from_camera ? technique.variance
                                                           : CellMap{static_cast<float>(in_all)});
    for (size_t i = 0; i < paths.size(); ++i) {
      paths[i] = std::sqrt(paths[i] / technique.rays[i]);
      cost += double{paths[i]} * technique.rays[i] * (from_camera ? grid.PixelsIn(i) : 1);
    }
  }
  for (int t = 0; t < static_cast<int>(noise.techniques.size()); ++t) {
    for (size_t i = 0; i < effort.paths[t].size(); ++i) {
      float& paths = effort.paths[t][i];
      paths *= static_cast<float>(rays / cost);
      paths = t < noise.from_camera
                  ? RoundedPaths(std::clamp(paths, noise.techniques[t].fewest_paths[i], 1e7F))
                  : std::max(std::ceil(paths), 256.0F);
    }
  }
  effort.rays = rays;
  return effort;
}

absl::StatusOr<PassOrder> ResidualOrder(const v1::RenderSettings& settings, const Survey& survey) {
  if (survey.frames.size() != 2) {
    return absl::InvalidArgumentError("a residual needs two frames: the old state and the new one");
  }
  const v1::FramePlan& frame = survey.frames[1];
  const bool local = !frame.camera_changed() && !frame.lights_changed();
  v1::Estimator estimator = settings.estimator();
  if (estimator == v1::ESTIMATOR_UNSPECIFIED || estimator == v1::ESTIMATOR_AUTO) {
    estimator = v1::ESTIMATOR_FIRST_CHANGE;
  }
  return PassOrder{.role = v1::ROLE_LINK,
                   .state = survey.states[1],
                   .parent = survey.states[0],
                   .estimator = local ? estimator : v1::ESTIMATOR_CORRELATED,
                   .stream = "residual " + survey.frames[0].fingerprint() + frame.fingerprint()};
}

absl::Status Deliver(Round& round, Survey& survey, PassOrder order, const char* reason) {
  v1::FramePlan& frame = survey.frames[1];
  if (round.settings().technique_layers() && order.estimator == v1::ESTIMATOR_DYNAMIC_PATHS) {
    order.technique_layers = true;
    for (const std::string& name : TechniqueChannelNames()) frame.add_channels(name);
  }
  ASSIGN_OR_RETURN(const uint32_t node, round.AddPass(order));
  frame.set_node(node);
  frame.add_passes(node);
  frame.set_kind(survey.original[1] == 0 ? "unchanged" : "residual");
  frame.set_parent_frame(survey.frames[0].frame());
  frame.set_parent_fingerprint(survey.frames[0].fingerprint());
  frame.set_estimator(order.estimator);
  frame.set_reason(reason);
  RETURN_IF_ERROR(AddChangeOfAlpha(round, frame));
  RETURN_IF_ERROR(AddGuides(round, frame));
  *round.plan().add_frames() = frame;
  round.plan().set_last(true);
  return absl::OkStatus();
}

}  // namespace

absl::Status PlanLoneResidual(Round& round, Survey& survey) {
  const CellGrid& grid = round.grid();
  // What moves alike in both states must do so in each slice.
  const uint32_t slices = std::max(survey.states.front().slices(), survey.states.back().slices());
  for (v1::StateRef& state : survey.states) state.set_slices(slices);
  ASSIGN_OR_RETURN(PassOrder order, ResidualOrder(round.settings(), survey));
  const double samples = round.settings().residual_samples_per_pixel();
  const int frame = order.state.frame();
  if (survey.original[1] == 0) {
    order.paths.assign(TechniquesOf(order.estimator).total(), 0);
    return Deliver(round, survey, order, "nothing changed");
  }
  if (round.number() == 0) {
    const PassOrder base{.role = v1::ROLE_BASE, .state = order.state};
    RETURN_IF_ERROR(round.AddPass(BrightnessPilot(base, samples / 64, grid)).status());
    round.plan().set_estimated_later_rays(
        static_cast<uint64_t>(Uniform({}, samples, tuning::kGuessedRaysPerPath, grid).rays));
    return round.AddPass(VariancePilot(order, 0, grid)).status();
  }

  ASSIGN_OR_RETURN(PilotStats plain, round.Read(*round.Find(0, v1::ROLE_BASE, frame)));
  for (CellMap& channel : plain.techniques[0].mean) channel = Blurred(channel, grid, 1);
  const ColorMap weights =
      ErrorWeights(plain.techniques[0].mean, GainFor(plain.techniques[0].mean, grid));
  const double rays = Uniform({}, samples, MeanOf(plain.techniques[0].rays, grid), grid).rays;
  ASSIGN_OR_RETURN(const PilotStats pilot, round.Read(*round.Find(round.number() - 1, v1::ROLE_LINK,
                                                                  frame, order.estimator)));
  const RawNoise raw = ToRaw(pilot, order.estimator, weights, CellMask(grid.cells(), 1), grid);
  const PassEffort effort = Spend(ModelPass({raw}, CellMap(grid.cells(), 1), grid),
                                  rays * (1 - tuning::kLonePilotShare), grid);
  if (round.number() == 1) {
    round.plan().set_estimated_later_rays(static_cast<uint64_t>(rays));
    return round.AddPass(CheckOf(order, effort, grid)).status();
  }
  const v1::FramePlan& to = survey.frames[1];
  return Deliver(round, survey, FinalPass(order, effort),
                 to.camera_changed() || to.lights_changed()
                     ? "the camera or a light changed, which only `correlated` can follow"
                     : "only objects changed");
}

}  // namespace residua
