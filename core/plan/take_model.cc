#include "core/plan/take_model.h"

#include <tbb/parallel_for.h>

#include <cmath>
#include <functional>

#include "core/base/status.h"
#include "core/plan/orders.h"

namespace residua {
namespace {

// The goal is this share of plain path tracing's error as the pilots see it. Paths that are placed
// by noisy estimates do a little worse than those estimates say.
constexpr double kMargin = 0.92;

// No tile may be noisier than plain path tracing's worst ones, nor stand out from what it is there.
constexpr float kWorstTileMargin = 1.1F;
constexpr float kMostTileRatio = 3;

// Keeps the search sound in a picture without noise.
constexpr double kLeastGoal = 1e-9;

CellMap TileGoals(const CellMap& error, const CellGrid& grid) {
  CellMap goals = Tiles(grid).MeansOf(error);
  const float worst = Quantile(goals, 0.99);
  const auto mean = static_cast<float>(MeanOf(error, grid));
  for (float& goal : goals) {
    goal =
        std::min(kWorstTileMargin * std::max(worst, goal), kMostTileRatio * std::max(goal, mean));
  }
  return goals;
}

const RawNoise* RawAt(const std::vector<std::optional<RawNoise>>& raws, size_t index) {
  return index < raws.size() && raws[index] ? &*raws[index] : nullptr;
}

ColorMap WithTotal(ColorMap weights, const CellMap& total) {
  const CellMap before = Total(weights);
  for (CellMap& channel : weights) {
    for (size_t cell = 0; cell < total.size(); ++cell) channel[cell] *= total[cell] / before[cell];
  }
  return weights;
}

// A mover has dark pixels of its own, which the base knows nothing of.
void RaiseToPixelWeights(const PilotStats& mis_pilot, float gain, const CellGrid& grid,
                         CellMap& weight) {
  const auto fewest =
      static_cast<float>(0.5 * kMoverPilotPaths / (grid.cell_size * grid.cell_size));
  for (size_t cell = 0; cell < weight.size(); ++cell) {
    if (mis_pilot.techniques[0].paths[cell] < fewest) continue;
    weight[cell] = std::max(weight[cell], gain * mis_pilot.pixel_weight[cell]);
  }
}

// And so has its plain noise. Half, since the larger of two noisy estimates runs high.
void RaiseToPixelErrors(const PilotStats& mis_pilot, float gain, CellMap& error) {
  for (size_t cell = 0; cell < error.size(); ++cell) {
    error[cell] = std::max(error[cell], 0.5F * gain * mis_pilot.pixel_error[cell]);
  }
}

// Returns the first failure in order, whichever thread met it.
absl::Status InParallel(size_t count, const std::function<absl::Status(size_t)>& work) {
  std::vector<absl::Status> statuses(count);
  tbb::parallel_for(size_t{0}, count, [&](size_t i) { statuses[i] = work(i); });
  for (const absl::Status& status : statuses) RETURN_IF_ERROR(status);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<TakeModel> TakeModel::Read(const Round& round, const std::string& base, double run,
                                          int base_frame) {
  ASSIGN_OR_RETURN(const PilotStats thorough,
                   DecodePilot(base, v1::ESTIMATOR_UNSPECIFIED, round.grid()));
  TakeModel model(round,
                  ModelBase(thorough, run, round.settings().samples_per_pixel(), round.grid()));
  ASSIGN_OR_RETURN(
      const PilotStats light,
      ReadPilot(*round.Find(kVariancePilotRound, v1::ROLE_YARDSTICK, base_frame), round));
  const CellMap error = Weighted(light.techniques[0].variance, model.base_.weights);
  model.ceiling_ = CeilingOf(error);
  model.yardstick_ = RobustError(error, model.ceiling_, round.grid());
  return model;
}

double TakeModel::base_goal() const {
  return kMargin * std::max(MeanOf(base_.error, round_->grid()), kLeastGoal) /
         round_->settings().samples_per_pixel();
}

PassEffort TakeModel::PlateEffort(double share) const {
  const CellGrid& grid = round_->grid();
  const CellMap& rays = base_.plain.techniques[0].rays;
  // A cell that looks clean may hide dark pixels beside bright ones, whose relative error is high.
  const double hidden = std::max(0.5 * MeanOf(base_.error, grid), kLeastGoal);
  CellMap paths(grid.cells());
  CellMap left(grid.cells());
  for (size_t cell = 0; cell < grid.cells(); ++cell) {
    const double error = base_.error[cell] + hidden;
    paths[cell] = static_cast<float>(std::sqrt(error / rays[cell]));
    left[cell] = base_.error[cell] / paths[cell];
  }
  // Where there is no noise to go by, the job's own count is as good as any.
  const double samples = round_->settings().samples_per_pixel();
  const double scale = MeanOf(left, grid) / (share * base_goal());
  PassEffort effort{.used = std::vector<uint8_t>(grid.cells(), 1)};
  for (size_t cell = 0; cell < grid.cells(); ++cell) {
    paths[cell] = RoundedPaths(static_cast<float>(
        std::clamp(paths[cell] * scale, std::max(samples / 2, 1.0), 32 * samples)));
    effort.rays += double{paths[cell]} * rays[cell] * grid.PixelsIn(cell);
  }
  effort.paths = {std::move(paths)};
  return effort;
}

CellMap TakeModel::PlateVariance(const PassEffort& plate) const {
  CellMap variance = base_.plain.techniques[0].variance;
  for (size_t cell = 0; cell < variance.size(); ++cell) variance[cell] /= plate.paths[0][cell];
  return variance;
}

// A frame's own pilot is too light to measure its error, but it can say how the frame compares with
// the base. Doubt is settled in favour of quality.
void TakeModel::SetGoals(std::span<const double> errors, std::span<FrameNoise> frames) const {
  const CellMap tile_goals = TileGoals(base_.error, round_->grid());
  for (size_t f = 0; f < frames.size(); ++f) {
    // The median with its neighbours is steadier, and still follows a door that shuts.
    const auto [low, high] =
        std::minmax(errors[f > 0 ? f - 1 : f], errors[std::min(f + 1, frames.size() - 1)]);
    const double median = std::clamp(errors[f], low, high);
    const double ratio = yardstick_ > 0 ? std::min(median, 1.2 * errors[f]) / yardstick_ : 1;
    const double scale = std::max(std::min(1.04 * ratio, 1.0), 0.8 * ratio);
    frames[f].goal = base_goal() * std::max(scale, 0.01);
    frames[f].tile_goal = tile_goals;
    for (float& goal : frames[f].tile_goal) {
      goal = static_cast<float>(
          std::max(goal * scale / round_->settings().samples_per_pixel(), frames[f].goal));
    }
  }
}

// The base's pilot has seen rare paths that a frame's has not, and an MIS pilot has seen the mover
// well wherever plain paths are wanted. `frame` has its residuals modelled already.
PassNoise TakeModel::ModelPlain(const RawNoise& coarse, const RawNoise* refined,
                                const FrameNoise& frame, double noisier) const {
  const CellMap& weight = frame.weight;
  const CellMap& added =
      frame.passes[frame.passes[kOnPlate].empty() ? kLink : kOnPlate].added_to_plain;
  const CellGrid& grid = round_->grid();
  PassNoise noise = ModelPass({coarse}, weight, grid);
  noise.techniques[0].left_in_full_run = base_.left_in_full_run;
  CellMap& variance = noise.techniques[0].variance;
  // Plain paths gather where the mover is, so a firefly there counts in place.
  CellMap measured;
  if (refined != nullptr) {
    measured = refined->errors[0];
    AddTo(measured, Blurred(refined->fireflies[0], grid, 1), 1);
  }
  for (size_t cell = 0; cell < grid.cells(); ++cell) {
    const float like_base = static_cast<float>(noisier) * base_.error_in_runs[cell] / weight[cell];
    const float own = base_.stratified * variance[cell];
    const float of_change = added.empty() ? 0 : added[cell];
    variance[cell] = std::max(like_base + of_change, 0.5F * (like_base + own));
    if (refined == nullptr || base_.untypical[cell] > 0) continue;
    const float paths = refined->paths[0][cell] * static_cast<float>(grid.PixelsIn(cell));
    const float trust = 0.75F * paths / (paths + 256);
    variance[cell] = std::lerp(variance[cell], measured[cell] / weight[cell], trust);
  }
  return noise;
}

// What the pilots of a window's frames show, each by itself.
struct TakeModel::Pilots {
  explicit Pilots(size_t count) : plain(count), coarse(count), errors(count) {
    latest.fill(std::vector<std::optional<RawNoise>>(count));
  }

  // Of the plain variance pilots.
  std::vector<PilotStats> plain;
  std::vector<RawNoise> coarse;
  std::vector<double> errors;
  ByMeasurement<std::vector<std::optional<RawNoise>>> latest;
};

// Needs `plain` of the frame and of its neighbours.
absl::Status TakeModel::ReadFrame(int frame, size_t f, Pilots& pilots, CellMap& weight) const {
  const Round& round = *round_;
  const CellGrid& grid = round.grid();
  const std::vector<PilotStats>& plain = pilots.plain;
  std::vector<const TechniqueStats*> around;
  for (size_t g = f > 0 ? f - 1 : 0; g < std::min(f + 2, plain.size()); ++g) {
    around.push_back(plain[g].techniques.data());
  }
  const ColorMap weights =
      ErrorWeights(EstimateBrightness(base_, plain[f].techniques[0], around, grid), base_.gain);
  weight = Total(weights);
  AddTo(weight, base_.hidden, 1);
  for (int m = 0; m < kMeasurements; ++m) {
    const v1::Pass* pass = round.Find(round.number() - 1, kRoleOf[m], frame);
    if (pass == nullptr || (m == kPlain && round.number() == kMisPilotRound)) continue;
    ASSIGN_OR_RETURN(const PilotStats stats, ReadPilot(*pass, round));
    if (m == kPlain) RaiseToPixelWeights(stats, base_.gain, grid, weight);
    RawNoise& raw = pilots.latest[m][f].emplace(
        ToRaw(stats, pass->estimator(), m == kPlain ? weights : WithTotal(weights, weight), grid));
    if (m == kPlain) RaiseToPixelErrors(stats, base_.gain, raw.errors[0]);
  }
  RawNoise& coarse = pilots.coarse[f];
  coarse = ToRaw(plain[f], v1::ESTIMATOR_UNSPECIFIED, weights, grid);
  // What is left out of the goal is left out here too.
  std::ranges::fill(coarse.fireflies[0], 0.0F);
  for (float& error : coarse.errors[0]) error = std::min(error, 4 * ceiling_);
  pilots.errors[f] =
      RobustError(Weighted(plain[f].techniques[0].variance, weights), ceiling_, grid);
  return absl::OkStatus();
}

absl::StatusOr<std::vector<FrameNoise>> TakeModel::ReadWindow(std::span<const int> frames) const {
  const Round& round = *round_;
  const size_t count = frames.size();
  Pilots pilots(count);
  std::vector<FrameNoise> noise(count);
  RETURN_IF_ERROR(InParallel(count, [&](size_t f) {
    ASSIGN_OR_RETURN(pilots.plain[f],
                     ReadPilot(*round.Find(kVariancePilotRound, v1::ROLE_PLAIN, frames[f]), round));
    return absl::OkStatus();
  }));
  RETURN_IF_ERROR(InParallel(
      count, [&](size_t f) { return ReadFrame(frames[f], f, pilots, noise[f].weight); }));

  const ByMeasurement<RawNoise> means = {RawNoise(), MeanOf(pilots.latest[kOnPlate]),
                                         MeanOf(pilots.latest[kLink])};
  tbb::parallel_for(size_t{0}, count, [&](size_t f) {
    for (const Measurement m : {kOnPlate, kLink}) {
      const auto& raws = pilots.latest[m];
      if (const RawNoise* own = RawAt(raws, f)) {
        noise[f].passes[m] = ModelPass({*own, RawAt(raws, f - 1), RawAt(raws, f + 1), &means[m]},
                                       noise[f].weight, round.grid());
      }
    }
    noise[f].passes[kPlain] =
        ModelPlain(pilots.coarse[f], RawAt(pilots.latest[kPlain], f), noise[f],
                   yardstick_ > 0 ? pilots.errors[f] / yardstick_ : 1);
  });
  SetGoals(pilots.errors, noise);
  return noise;
}

}  // namespace residua
