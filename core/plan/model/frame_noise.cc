#include "core/plan/model/frame_noise.h"

#include <tbb/parallel_for.h>

#include <cmath>

namespace residua {
namespace {

const RawNoise* RawAt(const std::vector<std::optional<RawNoise>>& raws, size_t index) {
  return index < raws.size() && raws[index] ? &*raws[index] : nullptr;
}

// What either pilot saw. A check traces nothing where the first had seen the change.
CellMask SeenIn(const ResidualPilots& pilots, v1::Estimator estimator, const CellGrid& grid) {
  CellMask seen = SeenBy(*pilots.sight, grid);
  if (!pilots.noise || estimator != v1::ESTIMATOR_FIRST_CHANGE) return seen;
  const CellMask more = SeenBy(*pilots.noise, grid);
  for (size_t cell = 0; cell < seen.size(); ++cell) seen[cell] |= more[cell];
  return seen;
}

// A link's pilot may miss a sliver of a mover that a frame's own has seen.
void AddSlivers(const CellMask& movers, const CellGrid& grid, CellMask& seen) {
  const CellMask near = Dilated(seen, grid);
  for (size_t cell = 0; cell < seen.size(); ++cell) seen[cell] |= near[cell] & movers[cell];
}

CellMask UsableIn(const PilotStats& pilot, const CellMask& seen) {
  CellMask usable(seen.size());
  for (size_t cell = 0; cell < seen.size(); ++cell) {
    const bool traced = pilot.from_camera == 0 || pilot.techniques[0].paths[cell] > 0;
    usable[cell] = traced && seen[cell] == 0 ? 1 : 0;
  }
  return usable;
}

}  // namespace

NoiseModel::NoiseModel(Goal goal, v1::Estimator estimator, double samples, const CellGrid& grid)
    : goal_(std::move(goal)), estimator_(estimator), samples_(samples), grid_(grid) {}

// A pilot that saw little may have been unlucky.
double NoiseModel::SetMargin() const {
  return tuning::kSetMargin * (1 - std::min(goal_.unsteadiness, 0.5) / 2);
}

PassEffort NoiseModel::PlateEffort(double share) const {
  // It must leave room in the frame with the strictest goal too.
  share *= SetMargin() * std::clamp(std::ranges::min(goal_.drift), 0.5, 1.0);
  // A cell that looks clean may hide an edge, or dark pixels beside bright ones.
  const double mean = MeanOf(goal_.error, grid_);
  CellMap paths(grid_.cells());
  for (size_t cell = 0; cell < grid_.cells(); ++cell) {
    paths[cell] = static_cast<float>(std::sqrt((goal_.error[cell] + mean / 2) / goal_.rays[cell]));
  }
  const double scale = samples_ * MeanOf(Quotient(goal_.error, paths), grid_) / (share * mean);
  PassEffort effort{.used = CellMask(grid_.cells(), 1)};
  for (size_t cell = 0; cell < grid_.cells(); ++cell) {
    // With the job's samples it is as clean as plain frames, whatever the pilots missed.
    const double wanted = std::min(paths[cell] * scale, tuning::kMostPaths * samples_);
    paths[cell] =
        std::max(RoundedPlainPaths(static_cast<float>(wanted), samples_, goal_.unstratified[cell]),
                 static_cast<float>(samples_));
    effort.camera_paths += double{paths[cell]} * grid_.PixelsIn(cell);
    effort.rays += double{paths[cell]} * goal_.rays[cell] * grid_.PixelsIn(cell);
  }
  effort.paths = {std::move(paths)};
  return effort;
}

CellMap NoiseModel::PlateVariance(const PassEffort& plate) const {
  return Quotient(Scaled(goal_.error, static_cast<float>(samples_)),
                  Product(plate.paths[0], goal_.weight));
}

// A cell that uses the pass has shown no change to the camera, so only a sliver can be there.
// Beside those that have, it is given the job's samples, and is then as clean as in a plain frame.
void NoiseModel::SetFloors(double goal, PassNoise& pass) const {
  CellMask unusable = pass.usable;
  for (uint8_t& cell : unusable) cell ^= 1;
  const CellMask beside = Dilated(unusable, grid_);
  const auto samples = static_cast<float>(samples_);
  const double elsewhere =
      std::min(tuning::kPixelsSpentByHit, static_cast<double>(grid_.pixels()) / 2);
  for (size_t cell = 0; cell < grid_.cells(); ++cell) {
    pass.techniques[kSeen].fewest_paths[cell] =
        beside[cell] != 0 ? samples : std::ceil(samples / tuning::kSamplesPerLookout);
    const double pixels = beside[cell] != 0 ? tuning::kPixelsSpentBesideMover : elsewhere;
    const float paths = std::min(static_cast<float>(1 / std::sqrt(pixels * goal)), samples / 8);
    float& fewest = pass.techniques[kPrefix].fewest_paths[cell];
    fewest = std::max(fewest, RoundedPaths(paths));
  }
}

// `frame` has its residuals modelled already.
void NoiseModel::AddPlain(const PilotStats& sight, double drift, FrameNoise& frame) const {
  frame.plain_error = Scaled(goal_.error, static_cast<float>(drift), tuning::kLeastError);
  frame.unstratified = goal_.unstratified;
  TechniqueNoise plain{.rays = goal_.rays};
  const CellMask beside = Dilated(frame.sees_mover, grid_);
  CellMap slivers(grid_.cells());
  for (size_t cell = 0; cell < grid_.cells(); ++cell) {
    if (beside[cell] == 0) continue;
    frame.unstratified[cell] = std::max(frame.unstratified[cell], goal_.mover_unstratified);
    if (frame.sees_mover[cell] == 0) {
      slivers[cell] = tuning::kSliverShare * goal_.mover_error;
      continue;
    }
    if (goal_.mover_error > 0) frame.plain_error[cell] = goal_.mover_error;
    // A fork follows the mover's path and the plate's.
    float& rays = plain.rays[cell];
    rays = std::max(rays, sight.techniques[kSeen].rays[cell] - rays);
  }
  AddTo(slivers, frame.plain_error);
  plain.variance = Quotient(Scaled(std::move(slivers), static_cast<float>(samples_)), frame.weight);
  const CellMap& added =
      frame.passes[frame.passes[kOnPlate].empty() ? kLink : kOnPlate].added_to_plain;
  for (size_t cell = 0; cell < added.size(); ++cell) {
    if (frame.sees_mover[cell] == 0) plain.variance[cell] += added[cell];
  }
  frame.passes[kPlain] = {
      .from_camera = 1, .techniques = {std::move(plain)}, .usable = CellMask(grid_.cells(), 1)};
}

void NoiseModel::SetGoals(FrameNoise& frame) const {
  const double of_set = SetMargin();
  CellMap allowed = frame.plain_error;
  for (size_t cell = 0; cell < grid_.cells(); ++cell) {
    allowed[cell] *=
        static_cast<float>(frame.sees_mover[cell] != 0 ? tuning::kMoverMargin : of_set);
  }
  frame.goal = MeanOf(allowed, grid_);
  frame.tile_goal = Tiles(grid_).MeansOf(frame.plain_error);
  const float worst = Quantile(frame.tile_goal, 0.99);
  const auto mean = static_cast<float>(frame.goal);
  for (float& goal : frame.tile_goal) {
    goal = std::min(tuning::kWorstTileMargin * std::max(worst, goal),
                    tuning::kMostTileRatio * std::max(goal, mean));
  }
}

std::vector<FrameNoise> NoiseModel::OfWindow(std::span<const FramePilots> pilots,
                                             bool neighbours) const {
  const size_t count = pilots.size();
  std::vector<FrameNoise> frames(count);
  for (size_t f = 0; f < count; ++f) {
    frames[f].sees_mover = SeenIn(pilots[f].residuals[kOnPlate], estimator_, grid_);
  }
  const auto model_of = [&](size_t f) {
    return pilots[f].model != nullptr ? pilots[f].model : this;
  };
  ByMeasurement<std::vector<std::optional<RawNoise>>> raws;
  raws.fill(std::vector<std::optional<RawNoise>>(count));
  tbb::parallel_for(size_t{0}, count, [&](size_t f) {
    const ColorMap weights =
        model_of(f)->goal_.WeightsWith(ChangeIn(*pilots[f].residuals[kOnPlate].sight), grid_);
    frames[f].weight = Total(weights);
    for (const Measurement m : {kOnPlate, kLink}) {
      const ResidualPilots& residual = pilots[f].residuals[m];
      if (!residual.noise) continue;
      CellMask seen = SeenIn(residual, estimator_, grid_);
      if (m == kLink) AddSlivers(frames[f].sees_mover, grid_, seen);
      if (m == kLink && neighbours && f > 0) AddSlivers(frames[f - 1].sees_mover, grid_, seen);
      raws[m][f] =
          ToRaw(*residual.noise, estimator_, weights, UsableIn(*residual.noise, seen), grid_);
    }
  });
  const ByMeasurement<RawNoise> means = {RawNoise(), MeanOf(raws[kOnPlate]), MeanOf(raws[kLink])};
  tbb::parallel_for(size_t{0}, count, [&](size_t f) {
    for (const Measurement m : {kOnPlate, kLink}) {
      const RawNoise* own = RawAt(raws[m], f);
      if (own == nullptr) continue;
      const Pool pool{*own, neighbours ? RawAt(raws[m], f - 1) : nullptr,
                      neighbours ? RawAt(raws[m], f + 1) : nullptr, &means[m]};
      frames[f].passes[m] = ModelPass(pool, frames[f].weight, grid_);
    }
    model_of(f)->AddPlain(*pilots[f].residuals[kOnPlate].sight, pilots[f].drift, frames[f]);
    model_of(f)->SetGoals(frames[f]);
    for (const Measurement m : {kOnPlate, kLink}) {
      PassNoise& pass = frames[f].passes[m];
      if (!pass.empty() && estimator_ == v1::ESTIMATOR_FIRST_CHANGE)
        SetFloors(frames[f].goal, pass);
    }
  });
  return frames;
}

FrameNoise NoiseModel::OfBareFrame() const {
  FrameNoise frame{.weight = goal_.weight, .sees_mover = CellMask(grid_.cells())};
  AddPlain({}, 1, frame);
  SetGoals(frame);
  return frame;
}

std::optional<double> NoiseModel::ErrorOf(const FrameNoise& frame, const CellMap& noise) const {
  if (goal_.unsteadiness > 1 / std::sqrt(tuning::kFewestReportedCells)) return std::nullopt;
  if (!noise.empty() && MeanOf(Product(frame.plain_error, frame.unstratified), grid_) >
                            tuning::kWellStratified * MeanOf(frame.plain_error, grid_)) {
    return std::nullopt;
  }
  CellMap error = noise.empty()
                      ? frame.plain_error
                      : Scaled(Product(frame.passes[kPlain].techniques[0].variance, frame.weight),
                               static_cast<float>(1 / samples_));
  for (size_t cell = 0; cell < grid_.cells(); ++cell) {
    const float ratio = noise.empty() ? 1 : noise[cell];
    // Untypical error is the plate's or the plain paths', which no residual makes worse.
    error[cell] = ratio * error[cell] +
                  std::min(ratio, 1.0F) *
                      (frame.sees_mover[cell] != 0 ? goal_.mover_untypical : goal_.untypical[cell]);
  }
  return MeanOf(error, grid_) / goal_.gain;
}

}  // namespace residua
