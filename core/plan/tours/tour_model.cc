#include "core/plan/tours/tour_model.h"

#include <tbb/parallel_for.h>

#include <cmath>

#include "core/base/status.h"

namespace residua {
namespace {

ColorMap Tinted(ColorMap map, const glm::vec3& tint) {
  for (int c = 0; c < 3; ++c) map[c] = Scaled(std::move(map[c]), tint[c]);
  return map;
}

void AddColors(ColorMap& sum, const ColorMap& term) {
  for (int c = 0; c < 3; ++c) AddTo(sum[c], term[c]);
}

float RatioOf(double part, double whole) {
  return whole > 0 ? static_cast<float>(part / whole) : 0;
}

// A shared plate has few first hits for its paths, so a highlight that is finer than a pixel is far
// noisier there than in a plain frame. Finds such cells, and lowers their errors to a usual one.
CellMask TakeGlints(std::span<CellMap> errors) {
  CellMap total(errors[0].size());
  for (const CellMap& error : errors) AddTo(total, error);
  CellMap lit = total;
  std::erase(lit, 0);
  CellMask glints(total.size());
  if (lit.empty()) return glints;
  const float usual = Quantile(std::move(lit), 0.75);
  for (size_t cell = 0; cell < total.size(); ++cell) {
    if (total[cell] <= tuning::kGlintRatio * usual) continue;
    glints[cell] = 1;
    for (CellMap& error : errors) error[cell] *= usual / total[cell];
  }
  return glints;
}

// Joining a plate scales its shared light by the part of the pixel that the unshared rays found
// shared, so a silhouette is only as smooth as they make it. There about half of a cell has that
// light.
void AddSilhouettes(const ColorMap& shared_light, const CellGrid& grid, PilotStats& unshared) {
  for (int c = 0; c < 3; ++c) {
    const CellMap light = Scaled(Blurred(shared_light[c], grid, 1), 2);
    AddTo(unshared.techniques[0].run_variance[c],
          Product(Product(light, light), unshared.shared_variance));
  }
}

// Paths are best spread as the root of their error. A cell that looks clean may hide an edge.
CellMap ScalesFor(CellMap error, const CellGrid& grid) {
  const auto floor = static_cast<float>(MeanOf(error, grid) / 8) + tuning::kLeastError;
  for (float& value : error) value = std::sqrt(value + floor);
  const auto mean = static_cast<float>(MeanOf(error, grid));
  for (float& value : error) value = std::min(value / mean, tuning::kMostBounceScale);
  return error;
}

}  // namespace

// One frame's pilots. Errors are those of an effort of one, under `weights`.
struct TourModel::Measured {
  ResidualPilots residual;
  ColorMap brightness;
  CellMap hidden;
  CellMap weight;
  std::vector<CellMap> plate_errors;
  CellMask glints;
  CellMap sharp_hits;
  CellMap glint_errors;  // Of the parts, in the cells of those two.
  CellMap outlines;      // Above zero where a pixel is shared in part only.
  std::vector<std::optional<size_t>> plate_of_part;
  std::vector<RawNoise> raw_parts;
  std::vector<TechniqueNoise> parts;
};

CellMap TourFrame::PlateVariance(std::span<const double> efforts) const {
  CellMap sum(noise.weight.size());
  for (size_t i = 0; i < plates.size(); ++i) {
    AddTo(sum, plates[i], static_cast<float>(1 / efforts[i]));
  }
  return sum;
}

absl::StatusOr<TourModel> TourModel::Read(const Round& round, const Tour& tour,
                                          const TourPilots& pilots) {
  TourModel model(round, tour, pilots);
  ASSIGN_OR_RETURN(model.plates_, pilots.ReadPlates());
  RETURN_IF_ERROR(model.Calibrate());
  return model;
}

absl::Status TourModel::Calibrate() {
  std::vector<Goal> goals;
  for (const size_t place : pilots_.scouts()) {
    ASSIGN_OR_RETURN(goals.emplace_back(), pilots_.ReadGoal(place));
    ASSIGN_OR_RETURN(const std::vector<PilotStats> long_runs, pilots_.ReadStrata(place));
    const std::vector<Part> parts = pilots_.PartsOf(place);
    for (size_t i = 0; i < long_runs.size(); ++i) {
      strata_[parts[i].plate].AddScout(long_runs[i], goals.back().brightness);
    }
  }
  const auto mean = [&](const auto& of) {
    double sum = 0;
    for (const Goal& goal : goals) sum += of(goal);
    return sum / static_cast<double>(goals.size());
  };
  const auto mean_map = [&](CellMap Goal::*map) {
    return mean([&](const Goal& goal) { return MeanOf(goal.*map, grid_) / goal.gain; });
  };
  const double with_movers = mean([](const Goal& goal) { return goal.mover_error > 0 ? 1 : 0; });
  const auto on_movers = [&](float Goal::*error) {
    return level_.gain *
           RatioOf(mean([&](const Goal& goal) { return goal.*error / goal.gain; }), with_movers);
  };
  const double error = mean_map(&Goal::error);
  level_.gain = std::ranges::min(goals, {}, &Goal::gain).gain;
  level_.untypical = RatioOf(mean_map(&Goal::untypical), error);
  level_.hidden =
      RatioOf(mean_map(&Goal::hidden), mean_map(&Goal::weight) - mean_map(&Goal::hidden));
  level_.unstratified =
      RatioOf(mean([&](const Goal& goal) {
                return MeanOf(Product(goal.error, goal.unstratified), grid_) / goal.gain;
              }),
              error);
  level_.rays =
      static_cast<float>(mean([&](const Goal& goal) { return MeanOf(goal.rays, grid_); }));
  level_.mover_error = on_movers(&Goal::mover_error);
  level_.mover_untypical = on_movers(&Goal::mover_untypical);
  level_.mover_unstratified =
      std::ranges::min(goals, {}, &Goal::mover_unstratified).mover_unstratified;
  level_.unsteadiness = mean([](const Goal& goal) { return goal.unsteadiness; }) /
                        std::sqrt(static_cast<double>(goals.size()));

  std::vector<Measured> scouts;
  for (const size_t place : pilots_.scouts()) {
    ASSIGN_OR_RETURN(scouts.emplace_back(), Measure(place));
  }
  PoolParts(scouts, /*neighbours=*/false);
  double nominal = 0;
  for (const Measured& scout : scouts) nominal += MeanOf(NominalError(scout), grid_);
  level_.error = RatioOf(level_.gain * error * static_cast<double>(scouts.size()), nominal);
  return absl::OkStatus();
}

absl::StatusOr<TourModel::Measured> TourModel::Measure(size_t place) const {
  ASSIGN_OR_RETURN(TourFramePilots pilots, pilots_.ReadFrame(place));
  const std::vector<Part> parts = pilots_.PartsOf(place);
  const CellMap zero(grid_.cells());
  Measured frame{.residual = std::move(pilots.residual),
                 .brightness = {zero, zero, zero},
                 .sharp_hits = zero,
                 .glint_errors = zero,
                 .outlines = zero};
  const auto tint_of = [&](size_t plate) { return tour_.lights.plates[plate].tints[place]; };
  for (size_t plate = 0; plate < plates_.size(); ++plate) {
    AddColors(frame.brightness, Tinted(plates_[plate].In(place).mean, tint_of(plate)));
  }
  for (size_t i = 0; i < parts.size(); ++i) {
    AddColors(frame.brightness, Tinted(pilots.parts[i].techniques[0].mean, parts[i].tint));
  }
  ColorMap weights = ErrorWeights(frame.brightness, level_.gain);
  frame.hidden = Scaled(Total(weights), level_.hidden);
  weights = Tinted(std::move(weights), glm::vec3(1 + level_.hidden));
  frame.weight = Total(weights);

  for (size_t plate = 0; plate < plates_.size(); ++plate) {
    const ColorMap tinted = Tinted(weights, tint_of(plate) * tint_of(plate));
    frame.plate_errors.push_back(Weighted(plates_[plate].In(place).variance, tinted));
  }
  frame.glints = CellMask(grid_.cells());
  if (tour_.camera_moves()) frame.glints = TakeGlints(frame.plate_errors);
  for (CellMap& error : frame.plate_errors) error = Spread(error, tuning::kSpread, grid_);
  MeasureParts(place, pilots.parts, weights, frame);
  return frame;
}

// Cells that will be traced plainly are by far the noisiest, and say nothing of those around them.
void TourModel::MeasureParts(size_t place, std::span<PilotStats> pilots, const ColorMap& weights,
                             Measured& frame) const {
  const std::vector<Part> parts = pilots_.PartsOf(place);
  for (size_t i = 0; i < parts.size(); ++i) {
    if (!parts[i].plate) continue;
    AddTo(frame.sharp_hits, pilots[i].sharp_hits);
    AddTo(frame.outlines, pilots[i].shared_variance);
  }
  CellMask usable(grid_.cells());
  for (size_t cell = 0; cell < usable.size(); ++cell) {
    usable[cell] = frame.glints[cell] == 0 && frame.sharp_hits[cell] == 0 ? 1 : 0;
  }
  for (size_t i = 0; i < parts.size(); ++i) {
    const std::optional<size_t> plate = parts[i].plate;
    if (plate) AddSilhouettes(plates_[*plate].In(place).mean, grid_, pilots[i]);
    if (const auto strata = strata_.find(plate); strata != strata_.end()) {
      strata->second.Apply(pilots[i]);
    }
    const ColorMap tinted = Tinted(weights, parts[i].tint * parts[i].tint);
    const CellMap error = Weighted(pilots[i].techniques[0].run_variance, tinted);
    for (size_t cell = 0; cell < usable.size(); ++cell) {
      if (usable[cell] == 0) frame.glint_errors[cell] += error[cell];
    }
    frame.plate_of_part.push_back(plate);
    frame.raw_parts.push_back(ToRaw(pilots[i], v1::ESTIMATOR_UNSPECIFIED, tinted, usable, grid_));
  }
}

void TourModel::PoolParts(std::span<Measured> frames, bool neighbours) const {
  tbb::parallel_for(size_t{0}, frames.size(), [&](size_t f) {
    Measured& frame = frames[f];
    // A part must find the glints and slivers that its pilot missed. On an outline against the sky,
    // a pixel may be far darker than its cell, so only the job's samples make it as clean as asked.
    const auto samples = static_cast<float>(samples_);
    const CellMap lookouts(grid_.cells(), std::ceil(samples / tuning::kSamplesPerLookout));
    CellMap of_plate = lookouts;
    // A curved mirror's highlights are too small for a pilot to find, but the mirror is not.
    for (const size_t other : {f - 1, f, f + 1}) {
      if (other >= frames.size() || (other != f && !neighbours)) continue;
      for (size_t cell = 0; cell < grid_.cells(); ++cell) {
        if (frames[other].sharp_hits[cell] > 0) frame.glints[cell] = 1;
        if (frames[other].outlines[cell] > 0) of_plate[cell] = samples;
      }
    }
    for (size_t i = 0; i < frame.raw_parts.size(); ++i) {
      const auto same_in = [&](size_t other) -> const RawNoise* {
        const bool has = neighbours && other < frames.size() &&
                         frames[other].plate_of_part == frame.plate_of_part;
        return has ? &frames[other].raw_parts[i] : nullptr;
      };
      const RawNoise& own = frame.raw_parts[i];
      TechniqueNoise& part = frame.parts.emplace_back(
          ModelPass({own, same_in(f - 1), same_in(f + 1)}, frame.weight, grid_).techniques[0]);
      for (size_t cell = 0; cell < grid_.cells(); ++cell) {
        part.variance[cell] +=
            tuning::kLeastOwnPilotShare * own.techniques[0].fireflies[cell] / frame.weight[cell];
      }
      part.fewest_paths = frame.plate_of_part[i] ? of_plate : lookouts;
    }
  });
}

CellMap TourModel::NominalError(const Measured& frame) const {
  CellMap error(grid_.cells());
  for (const CellMap& plate : frame.plate_errors) {
    AddTo(error, plate, static_cast<float>(1 / pilots_.NominalEffort()));
  }
  for (const TechniqueNoise& part : frame.parts) {
    AddTo(error, Product(part.variance, frame.weight), static_cast<float>(1 / samples_));
  }
  // The goal counts no cell for more.
  const float ceiling = tuning::kMostOverTypical * Quantile(error, 0.9);
  for (size_t cell = 0; cell < error.size(); ++cell) {
    error[cell] += std::min(frame.glint_errors[cell] / static_cast<float>(samples_), ceiling);
  }
  return error;
}

Goal TourModel::GoalOf(const Measured& frame) const {
  CellMap error = Scaled(NominalError(frame), level_.error, tuning::kLeastError);
  return {.gain = level_.gain,
          .brightness = frame.brightness,
          .hidden = frame.hidden,
          .weight = frame.weight,
          .error = error,
          .untypical = Scaled(error, level_.untypical),
          .unstratified = CellMap(grid_.cells(), std::max(level_.unstratified, 1.0F)),
          .rays = CellMap(grid_.cells(), level_.rays),
          .mover_error = level_.mover_error,
          .mover_untypical = level_.mover_untypical,
          .mover_unstratified = level_.mover_unstratified,
          .drift = {1},
          .unsteadiness = level_.unsteadiness};
}

void TourModel::AddPartsAndPlates(Measured& measured, TourFrame& frame) const {
  // A plain plate has the job's samples or more, and is stratified as well as a frame.
  float gain = std::max(level_.unstratified, 1.0F);
  if (tour_.camera_moves()) gain = std::min(std::sqrt(gain), tuning::kMostSharedStrata);
  for (const CellMap& error : measured.plate_errors) {
    CellMap variance = Quotient(Scaled(error, 1 / gain, tuning::kLeastError), measured.weight);
    CellMap& scales = frame.scales.emplace_back(grid_.cells(), 1);
    if (tour_.camera_moves()) scales = ScalesFor(error, grid_);
    for (size_t cell = 0; cell < grid_.cells(); ++cell) {
      variance[cell] *= std::lerp(1 / scales[cell], 1.0F, tuning::kVarianceOfHits);
    }
    frame.plates.push_back(std::move(variance));
  }
  PassNoise& pass = frame.noise.passes[kOnPlate];
  if (tour_.movers.empty()) {
    pass.usable.assign(grid_.cells(), 1);
  } else if (pass.empty()) {
    return;
  }
  for (size_t cell = 0; cell < grid_.cells(); ++cell) {
    if (measured.glints[cell] == 0) continue;
    pass.usable[cell] = 0;
    frame.noise.sees_mover[cell] = 1;  // Like such a cell, it gets the job's samples.
  }
  frame.parts = measured.parts.size();
  pass.from_camera += static_cast<int>(frame.parts);
  pass.techniques.insert(pass.techniques.begin(), measured.parts.begin(), measured.parts.end());
  if (!pass.empty()) return;
  // The frame is its plates alone. This stands for them in the search, and is never traced.
  pass.from_camera = 1;
  pass.techniques.push_back(
      {.variance = Quotient(CellMap(grid_.cells(), tuning::kLeastError), measured.weight),
       .rays = CellMap(grid_.cells(), 1e-3F),
       .fewest_paths = CellMap(grid_.cells(), 1)});
}

absl::StatusOr<std::vector<TourFrame>> TourModel::FramesAt(std::span<const size_t> places,
                                                           bool neighbours) const {
  if (places.empty()) return std::vector<TourFrame>();
  std::vector<absl::StatusOr<Measured>> read(places.size());
  tbb::parallel_for(size_t{0}, places.size(), [&](size_t f) { read[f] = Measure(places[f]); });
  std::vector<Measured> measured;
  for (absl::StatusOr<Measured>& frame : read) {
    ASSIGN_OR_RETURN(measured.emplace_back(), std::move(frame));
  }
  PoolParts(measured, neighbours);
  std::vector<TourFrame> frames;
  frames.reserve(places.size());
  std::vector<FramePilots> residuals(places.size());
  for (size_t f = 0; f < places.size(); ++f) {
    frames.push_back({{GoalOf(measured[f]), v1::ESTIMATOR_FIRST_CHANGE, samples_, grid_}});
    residuals[f].residuals[kOnPlate] = std::move(measured[f].residual);
    residuals[f].model = &frames[f].model;
  }
  std::vector<FrameNoise> noise;
  if (!tour_.movers.empty()) noise = frames[0].model.OfWindow(residuals, neighbours);
  for (size_t f = 0; f < places.size(); ++f) {
    frames[f].noise = noise.empty() ? frames[f].model.OfBareFrame() : std::move(noise[f]);
    AddPartsAndPlates(measured[f], frames[f]);
  }
  return frames;
}

}  // namespace residua
