#include "core/plan/model/allocation.h"

#include <tbb/parallel_for.h>

#include <cmath>

namespace residua {
namespace {

using tuning::kFewestSplats;
using tuning::kFirstPruningStep;
using tuning::kSearchSteps;

// The share of a frame below which a measurement is dropped from a cell. In a window some
// measurement always has more.
constexpr double kLeastShare = 0.8 / kLongestWindow;

class Search {
 public:
  Search(std::span<const FrameNoise> frames, const AllocationRules& rules, const CellGrid& grid)
      : noise_(frames), rules_(rules), grid_(grid), tiles_(grid), efforts_(frames.size()) {
    for (size_t cell = 0; cell < grid.cells(); ++cell) {
      pixels_.push_back(static_cast<float>(grid.PixelsIn(cell)));
    }
    for (size_t f = 0; f < frames.size(); ++f) Start(f);
  }

  std::vector<FrameEffort> Run() && {
    for (int step = 0; step < (rules_.prunes ? kSearchSteps : kFirstPruningStep); ++step) {
      Evaluate(rules_.prunes && step >= kFirstPruningStep && step + 2 < kSearchSteps);
      Reallocate();
      UpdateMultipliers();
    }
    // The search only comes close. Make up for the worst frame, and see what rounding leaves.
    Evaluate(false);
    double shortfall = 0;
    for (size_t f = 0; f < noise_.size(); ++f) shortfall = std::max(shortfall, Shortfall(f));
    Settle(static_cast<float>(shortfall));
    Evaluate(false);
    return std::move(efforts_);
  }

 private:
  struct FrameSearch {
    double multiplier = 0;
    CellMap tile_multiplier;  // As a multiple of the frame's.
    CellMap resting;          // One in the cells that see a mover, and that a link reaches.
    double resting_multiplier = 1;
    CellMap fewest_plain;
    CellMap error, plate_error;
    ByMeasurement<CellMap> sensitivity;
  };

  // Whether the frame can be measured from the one before.
  bool Links(size_t f, size_t cell) const {
    if (f == 0 || f >= noise_.size()) return false;
    const PassNoise& link = noise_[f].passes[kLink];
    return !link.empty() && link.usable[cell] != 0;
  }

  const CellMap& FewestPaths(size_t f, int m, size_t technique) const {
    return m == kPlain ? searches_[f].fewest_plain
                       : noise_[f].passes[m].techniques[technique].fewest_paths;
  }

  void Start(size_t f) {
    const FrameNoise& frame = noise_[f];
    const CellMap zero(grid_.cells());
    const double rays = MeanOf(frame.passes[kPlain].techniques[0].rays, grid_);
    constexpr double kLikelySaving = 50;
    FrameSearch& search = searches_.emplace_back(
        FrameSearch{.multiplier = rules_.samples * rays / (kLikelySaving * frame.goal),
                    .tile_multiplier = CellMap(tiles_.count(), 1),
                    .resting = zero,
                    .fewest_plain = CellMap(grid_.cells(), 1),
                    .error = zero,
                    .plate_error = zero,
                    .sensitivity = {zero, zero, zero}});
    for (size_t cell = 0; cell < grid_.cells(); ++cell) {
      if (frame.sees_mover[cell] == 0) continue;
      if (Links(f, cell) || (rules_.both_ways && Links(f + 1, cell))) {
        search.resting[cell] = 1;
      } else {
        search.fewest_plain[cell] = static_cast<float>(rules_.samples);
      }
    }
    efforts_[f].own = {zero, zero, zero};
    efforts_[f].from_next = zero;
    efforts_[f].noise = zero;
    for (int m = 0; m < kMeasurements; ++m) {
      const PassNoise& pass = frame.passes[m];
      if (pass.empty() || (m == kLink && f == 0) ||
          (m == kOnPlate && rules_.plate_variance.empty())) {
        continue;
      }
      const auto paths = static_cast<float>(rules_.samples / (m == kPlain ? 8 : 32));
      PassEffort& effort = efforts_[f].passes[m];
      effort.used = pass.usable;
      effort.paths.assign(pass.from_camera, CellMap(grid_.cells(), paths));
      effort.paths.resize(pass.techniques.size(), {paths * static_cast<float>(grid_.pixels())});
    }
  }

  // Fewer plain paths than the job's are stratified less well. More are not counted on to do
  // better.
  float LossOfStrata(size_t f, size_t cell, float paths) const {
    const auto samples = static_cast<float>(rules_.samples);
    if (paths >= samples) return 1;
    // With the order of convergence a, it is (samples / paths)^(a - 1). These two lie above that.
    const float most = noise_[f].unstratified[cell];
    return std::min(most, most * most > samples ? samples / paths : std::sqrt(samples / paths));
  }

  double VarianceOf(const TechniqueNoise& technique, size_t cell, float paths) const {
    const bool skips = paths < 1 && !technique.squared_mean.empty();
    return (technique.variance[cell] + (skips ? technique.squared_mean[cell] * (1 - paths) : 0)) /
           double{paths};
  }

  double PrecisionAt(size_t f, int m, size_t cell) const {
    const PassEffort& effort = efforts_[f].passes[m];
    if (effort.empty() || effort.used[cell] == 0) return 0;
    const PassNoise& pass = noise_[f].passes[m];
    double variance = 0;
    for (size_t t = 0; t < effort.paths.size(); ++t) {
      const bool from_camera = static_cast<int>(t) < pass.from_camera;
      variance += VarianceOf(pass.techniques[t], cell, effort.paths[t][from_camera ? cell : 0]);
    }
    return 1 / (m == kPlain ? variance * LossOfStrata(f, cell, effort.paths[0][cell]) : variance);
  }

  void SmoothCell(size_t cell, std::span<SmoothedFrame> smoothed) const {
    for (size_t f = 0; f < smoothed.size(); ++f) {
      for (int m = 0; m < kMeasurements; ++m) smoothed[f].precision[m] = PrecisionAt(f, m, cell);
      const FrameSearch& search = searches_[f];
      smoothed[f].multiplier = search.multiplier * noise_[f].weight[cell] *
                               (search.tile_multiplier[tiles_.Of(cell)] +
                                search.resting[cell] * (search.resting_multiplier - 1));
    }
    KalmanSmooth(smoothed, rules_.plate_variance.empty() ? 0 : rules_.plate_variance[cell],
                 rules_.both_ways);
  }

  // Drops what hardly counts in the cell, unless that leaves a frame without any estimate.
  void Prune(size_t cell, std::span<SmoothedFrame> smoothed) {
    std::vector<uint8_t*> dropped;
    for (size_t f = 0; f < smoothed.size(); ++f) {
      for (int m = 0; m < kMeasurements; ++m) {
        if (smoothed[f].precision[m] == 0 || smoothed[f].share[m] >= kLeastShare) continue;
        dropped.push_back(&efforts_[f].passes[m].used[cell]);
        *dropped.back() = 0;
      }
    }
    if (dropped.empty()) return;
    SmoothCell(cell, smoothed);
    if (std::ranges::all_of(smoothed, [](const auto& f) { return std::isfinite(f.variance); }))
      return;
    for (uint8_t* used : dropped) *used = 1;
    SmoothCell(cell, smoothed);
  }

  void EvaluateCell(size_t cell, bool prune, std::span<SmoothedFrame> smoothed) {
    SmoothCell(cell, smoothed);
    if (prune) Prune(cell, smoothed);
    for (size_t f = 0; f < smoothed.size(); ++f) {
      const double weight = noise_[f].weight[cell];
      searches_[f].error[cell] = static_cast<float>(smoothed[f].variance * weight);
      searches_[f].plate_error[cell] = static_cast<float>(smoothed[f].plate_variance * weight);
      efforts_[f].noise[cell] =
          static_cast<float>(smoothed[f].variance * rules_.samples /
                             noise_[f].passes[kPlain].techniques[0].variance[cell]);
      efforts_[f].from_next[cell] = static_cast<float>(smoothed[f].from_next);
      for (int m = 0; m < kMeasurements; ++m) {
        efforts_[f].own[m][cell] = static_cast<float>(smoothed[f].own[m]);
        searches_[f].sensitivity[m][cell] = static_cast<float>(smoothed[f].sensitivity[m]);
      }
      searches_[f].sensitivity[kLink][cell] +=
          static_cast<float>(tuning::kFlickerWeight * searches_[f].multiplier * weight *
                             std::pow(smoothed[f].own[kLink], 2));
    }
  }

  // No cell reads what another writes, so threads leave no trace.
  void Evaluate(bool prune) {
    constexpr size_t kCellsAtOnce = 256;
    const tbb::blocked_range<size_t> all(0, grid_.cells(), kCellsAtOnce);
    tbb::parallel_for(all, [&](const auto& cells) {
      std::vector<SmoothedFrame> smoothed(noise_.size());
      for (size_t i = cells.begin(); i < cells.end(); ++i) EvaluateCell(i, prune, smoothed);
    });
    for (size_t f = 0; f < noise_.size(); ++f) efforts_[f].error = Mean(searches_[f].error);
  }

  double Mean(const CellMap& map) const {
    double sum = 0;
    for (size_t cell = 0; cell < map.size(); ++cell) sum += map[cell] * pixels_[cell];
    return sum / static_cast<double>(grid_.pixels());
  }

  // The least of the Lagrangian on either side of one path, where skipping pixels ends.
  static float BestPaths(const TechniqueNoise& technique, size_t cell, float sensitivity) {
    const float worth = sensitivity / technique.rays[cell];
    const float whole = std::sqrt(worth * technique.variance[cell]);
    if (whole >= 1 || technique.squared_mean.empty()) return whole;
    return std::min(std::sqrt(whole * whole + worth * technique.squared_mean[cell]), 1.0F);
  }

  void Reallocate(size_t f, int m) {
    const PassNoise& pass = noise_[f].passes[m];
    const CellMap& sensitivity = searches_[f].sensitivity[m];
    PassEffort& effort = efforts_[f].passes[m];
    const auto most = static_cast<float>(tuning::kMostPaths * rules_.samples);
    const double most_splats = rules_.samples * static_cast<double>(grid_.pixels());
    for (size_t t = 0; t < effort.paths.size(); ++t) {
      const TechniqueNoise& technique = pass.techniques[t];
      if (static_cast<int>(t) < pass.from_camera) {
        const CellMap& fewest = FewestPaths(f, m, t);
        for (size_t cell = 0; cell < grid_.cells(); ++cell) {
          float& paths = effort.paths[t][cell];
          const float loss = m == kPlain ? LossOfStrata(f, cell, paths) : 1;
          paths =
              std::clamp(BestPaths(technique, cell, loss * sensitivity[cell]), fewest[cell], most);
        }
        continue;
      }
      double gain = 0;
      for (size_t cell = 0; cell < grid_.cells(); ++cell) {
        gain += double{sensitivity[cell]} * technique.variance[cell] * pixels_[cell];
      }
      effort.paths[t][0] =
          std::max(static_cast<float>(std::min(std::sqrt(gain / technique.rays[0]), most_splats)),
                   kFewestSplats);
    }
  }

  void Reallocate() {
    tbb::parallel_for(size_t{0}, noise_.size(), [&](size_t f) {
      for (int m = 0; m < kMeasurements; ++m) Reallocate(f, m);
    });
  }

  // By how much the error that more paths can remove is too large.
  static double Excess(double error, double plate_error, double goal) {
    const double room = goal - plate_error;
    return room > 0 ? std::clamp((error - plate_error) / room, 0.25, 4.0) : 4.0;
  }

  static double Raised(double multiple, double excess) {
    return std::clamp(multiple * excess, 1.0, 1e4);
  }

  double Shortfall(size_t f) const {
    return Excess(efforts_[f].error, Mean(searches_[f].plate_error), noise_[f].goal);
  }

  void UpdateMultipliers() {
    for (size_t f = 0; f < noise_.size(); ++f) {
      FrameSearch& search = searches_[f];
      const double shortfall = Shortfall(f);
      search.multiplier *= shortfall;
      if (const double goal = Mean(Product(noise_[f].plain_error, search.resting)); goal > 0) {
        const double excess = Excess(Mean(Product(search.error, search.resting)), 0, goal);
        search.resting_multiplier = Raised(search.resting_multiplier, excess / shortfall);
      }
      const CellMap errors = tiles_.MeansOf(search.error);
      for (size_t tile = 0; tile < errors.size(); ++tile) {
        const double excess = Excess(errors[tile], 0, noise_[f].tile_goal[tile]) / shortfall;
        search.tile_multiplier[tile] =
            static_cast<float>(Raised(search.tile_multiplier[tile], excess));
      }
    }
  }

  void Settle(size_t f, int m, float scale) {
    const PassNoise& pass = noise_[f].passes[m];
    PassEffort& effort = efforts_[f].passes[m];
    if (std::ranges::count(effort.used, 1) == 0) effort = {};
    for (size_t t = 0; t < effort.paths.size(); ++t) {
      const TechniqueNoise& technique = pass.techniques[t];
      CellMap& paths = effort.paths[t];
      if (static_cast<int>(t) >= pass.from_camera) {
        paths[0] = std::ceil(paths[0] * scale);
        effort.rays += paths[0] * technique.rays[0];
        continue;
      }
      const CellMap& fewest = FewestPaths(f, m, t);
      for (size_t cell = 0; cell < grid_.cells(); ++cell) {
        // What was held at its floor has more than it needs already.
        float count = 0;
        if (const float wanted = paths[cell] * scale; paths[cell] > fewest[cell]) {
          count = m == kPlain
                      ? RoundedPlainPaths(wanted, rules_.samples, noise_[f].unstratified[cell])
                      : RoundedPaths(wanted);
        }
        paths[cell] = effort.used[cell] != 0 ? std::max(count, fewest[cell]) : 0;
        if (technique.rays[cell] >= 1) effort.camera_paths += paths[cell] * pixels_[cell];
        effort.rays += paths[cell] * technique.rays[cell] * pixels_[cell];
      }
    }
  }

  void Settle(float scale) {
    for (size_t f = 0; f < noise_.size(); ++f) {
      for (int m = 0; m < kMeasurements; ++m) Settle(f, m, scale);
    }
  }

  std::span<const FrameNoise> noise_;
  const AllocationRules& rules_;
  CellGrid grid_;
  Tiles tiles_;
  CellMap pixels_;
  std::vector<FrameEffort> efforts_;
  std::vector<FrameSearch> searches_;
};

FrameEffort PlainEffort(const FrameNoise& frame, double samples, const CellGrid& grid) {
  const CellMap zero(grid.cells());
  const CellMap one(grid.cells(), 1);
  const TechniqueNoise& plain = frame.passes[kPlain].techniques[0];
  const double paths = samples * static_cast<double>(grid.pixels());
  FrameEffort effort{.own = {one, zero, zero},
                     .from_next = zero,
                     .error = MeanOf(frame.plain_error, grid),
                     .noise = one};
  effort.passes[kPlain] = {.paths = {Scaled(one, static_cast<float>(samples))},
                           .used = CellMask(grid.cells(), 1),
                           .rays = paths * MeanOf(plain.rays, grid),
                           .camera_paths = paths};
  return effort;
}

}  // namespace

float RoundedPaths(float paths) {
  const float step = std::exp2(std::floor(std::log2(paths)) - 2);
  const float unit = paths >= 1 ? std::max(step, 1.0F) : step;
  return unit * std::floor(paths / unit + 0.6F);
}

float RoundedPlainPaths(float paths, double samples, float unstratified) {
  constexpr double kRoundingUp = 0.75;
  if (unstratified < tuning::kWellStratified) return RoundedPaths(paths);
  return static_cast<float>(
      std::ceil(samples * std::exp2(std::floor(std::log2(paths / samples) + kRoundingUp))));
}

std::vector<FrameEffort> Allocate(std::span<const FrameNoise> frames, const AllocationRules& rules,
                                  const CellGrid& grid) {
  std::vector<FrameEffort> efforts = Search(frames, rules, grid).Run();
  std::vector<FrameEffort> plain;
  double excess = 0;
  for (size_t f = 0; f < frames.size(); ++f) {
    plain.push_back(PlainEffort(frames[f], rules.samples, grid));
    for (const PassEffort& pass : efforts[f].passes) excess += pass.rays;
    excess -= rules.dearest * plain[f].passes[kPlain].rays;
  }
  return excess > 0 ? plain : efforts;
}

}  // namespace residua
