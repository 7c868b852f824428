#include "core/render/guiding/training.h"

#include "core/render/dispatch.h"
#include "core/render/guiding/constants.h"
#include "core/render/guiding/fitting.h"
#include "core/scene/window.h"

namespace residua {

RESIDUA_DECLARE_FOR_TARGETS(void TracePilot(const World& world, const View& view,
                                            std::span<const PixelSample> samples,
                                            PilotPaths& pilot))
RESIDUA_DECLARE_FOR_TARGETS(void TraceTraining(const World& world, const View& view,
                                               std::span<const PixelSample> samples,
                                               TrainingLog& log))

LearningBudget LearningBudgetOf(const v1::RenderSettings& settings) {
  const Window window = WindowOf(settings);
  const double pixels = 1.0 * window.width * window.height;
  double samples = settings.samples_per_pixel();
  const double pilot = std::min(guiding::kPilotShare * pixels * samples, guiding::kMostPilotPaths);
  if (pilot < guiding::kFewestPilotPaths) return {};
  if (settings.noise_threshold() > 0) samples = std::min(samples, guiding::kSamplesUnderThreshold);
  const double training =
      guiding::kTrainingShare * pixels * samples * std::sqrt(settings.frames_size());
  if (training < guiding::kFewestTrainingPaths) return {pilot};
  return {guiding::kMostPilotPaths, std::min(training, guiding::kMostTrainingPaths)};
}

PilotPaths TracePilotPaths(std::span<const Lesson> lessons, double paths) {
  PilotPaths all;
  const auto add = [&](const PilotPaths& more) {
    all.vertices.insert(all.vertices.end(), more.vertices.begin(), more.vertices.end());
    all.escapes.insert(all.escapes.end(), more.escapes.begin(), more.escapes.end());
  };
  TraceLessons<PilotPaths>(lessons, 0, paths, RESIDUA_BEST_BUILD(TracePilot), add);
  return all;
}

std::unique_ptr<PathGuide> TrainGuide(std::span<Lesson> lessons, const PilotPaths& pilot,
                                      double paths) {
  const Lesson& middle = lessons[lessons.size() / 2];
  const auto regions = static_cast<size_t>(std::ceil(paths / guiding::kPathsForRegion));
  auto guide = std::make_unique<PathGuide>(PathGuide{
      .tree = BuildRegionTree(pilot.vertices, regions),
      .light_rows = middle.world.light_rows,
      .darkness = std::min(kRelMseDarkness / std::pow(middle.views[0].exposure, 2.0F), 1e30F)});
  ResetGuide(*guide);
  for (Lesson& lesson : lessons) lesson.world.SetGuide(guide.get());

  TrainingSums sums;
  double unguided_rays = 0;
  double effort = guiding::kFirstEffort;
  for (uint32_t round = 0; round < guiding::kRoundShares.size(); ++round) {
    // The first round knows no pixel's brightness, so its weights are not those of the others.
    if (round <= 1) sums = {std::vector<RegionSums>(guide->tree.regions)};
    const double paths_before = sums.paths;
    const double rays_before = sums.rays;
    TraceLessons<TrainingLog>(lessons, round + 1, guiding::kRoundShares[round] * paths,
                              RESIDUA_BEST_BUILD(TraceTraining),
                              [&](TrainingLog log) { sums.Add(std::move(log)); });
    const double rays = (sums.rays - rays_before) / (sums.paths - paths_before);
    if (round == 0) unguided_rays = rays;
    effort *= std::pow(unguided_rays / rays, guiding::kEffortExponent);
    FitGuide(sums, effort, *guide);
  }
  return guide;
}

}  // namespace residua
