#include "core/plan/allocation.h"

#include <tbb/parallel_for.h>

#include <cmath>

namespace residua {
namespace {

constexpr int kSearchSteps = 18;
constexpr int kFirstPruningStep = 9;
// The share of a frame below which a measurement is dropped from a cell. In a window some
// measurement always has more.
constexpr double kLeastShare = 0.8 / kLongestWindow;
// A cell gets no more than this many times the job's samples, whatever a firefly suggests.
constexpr double kMostPaths = 16;
constexpr float kFewestSplats = 1024;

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
    for (int step = 0; step < kSearchSteps; ++step) {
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
    CellMap error, plate_error;
    ByMeasurement<CellMap> sensitivity;
  };

  void Start(size_t f) {
    const FrameNoise& frame = noise_[f];
    const CellMap zero(grid_.cells());
    const double rays = MeanOf(frame.passes[kPlain].techniques[0].rays, grid_);
    searches_.push_back({0.02 * rules_.samples * rays / frame.goal,
                         CellMap(tiles_.count(), 1),
                         zero,
                         zero,
                         {zero, zero, zero}});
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
      effort.used.assign(grid_.cells(), 1);
      effort.paths.assign(pass.from_camera, CellMap(grid_.cells(), paths));
      effort.paths.resize(pass.techniques.size(), {paths * static_cast<float>(grid_.pixels())});
    }
  }

  double VarianceOf(const TechniqueNoise& technique, size_t cell, double paths) const {
    const double gain = (1 - technique.left_in_full_run) * std::min(paths * per_sample_, 1.0);
    return technique.variance[cell] * (1 - gain) / paths;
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
    return 1 / variance;
  }

  void SmoothCell(size_t cell, std::span<SmoothedFrame> smoothed) const {
    for (size_t f = 0; f < smoothed.size(); ++f) {
      for (int m = 0; m < kMeasurements; ++m) smoothed[f].precision[m] = PrecisionAt(f, m, cell);
      smoothed[f].multiplier = searches_[f].multiplier *
                               searches_[f].tile_multiplier[tiles_.Of(cell)] *
                               noise_[f].weight[cell];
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
      efforts_[f].noise[cell] = static_cast<float>(
          smoothed[f].variance /
          VarianceOf(noise_[f].passes[kPlain].techniques[0], cell, rules_.samples));
      efforts_[f].from_next[cell] = static_cast<float>(smoothed[f].from_next);
      for (int m = 0; m < kMeasurements; ++m) {
        efforts_[f].own[m][cell] = static_cast<float>(smoothed[f].own[m]);
        searches_[f].sensitivity[m][cell] = static_cast<float>(smoothed[f].sensitivity[m]);
      }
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

  void Reallocate(const PassNoise& pass, const CellMap& sensitivity, PassEffort& effort) const {
    const auto most = static_cast<float>(kMostPaths * rules_.samples);
    for (size_t t = 0; t < effort.paths.size(); ++t) {
      const TechniqueNoise& technique = pass.techniques[t];
      if (static_cast<int>(t) < pass.from_camera) {
        for (size_t cell = 0; cell < grid_.cells(); ++cell) {
          const float best = sensitivity[cell] * technique.variance[cell] / technique.rays[cell];
          effort.paths[t][cell] = std::clamp(std::sqrt(best), technique.fewest_paths, most);
        }
        continue;
      }
      double gain = 0;
      for (size_t cell = 0; cell < grid_.cells(); ++cell) {
        gain += double{sensitivity[cell]} * technique.variance[cell] * pixels_[cell];
      }
      effort.paths[t][0] =
          std::max(static_cast<float>(std::sqrt(gain / technique.rays[0])), kFewestSplats);
    }
  }

  void Reallocate() {
    tbb::parallel_for(size_t{0}, noise_.size(), [&](size_t f) {
      for (int m = 0; m < kMeasurements; ++m) {
        Reallocate(noise_[f].passes[m], searches_[f].sensitivity[m], efforts_[f].passes[m]);
      }
    });
  }

  // By how much the error that more paths can remove is too large.
  static double Excess(double error, double plate_error, double goal) {
    const double room = goal - plate_error;
    return room > 0 ? std::clamp((error - plate_error) / room, 0.25, 4.0) : 4.0;
  }

  double Shortfall(size_t f) const {
    return Excess(efforts_[f].error, Mean(searches_[f].plate_error), noise_[f].goal);
  }

  void UpdateMultipliers() {
    for (size_t f = 0; f < noise_.size(); ++f) {
      FrameSearch& search = searches_[f];
      const double shortfall = Shortfall(f);
      search.multiplier *= shortfall;
      const CellMap errors = tiles_.MeansOf(search.error);
      for (size_t tile = 0; tile < errors.size(); ++tile) {
        const double excess = Excess(errors[tile], 0, noise_[f].tile_goal[tile]) / shortfall;
        search.tile_multiplier[tile] =
            static_cast<float>(std::clamp(search.tile_multiplier[tile] * excess, 1.0, 1e4));
      }
    }
  }

  void Settle(const PassNoise& pass, float scale, PassEffort& effort) const {
    if (std::ranges::count(effort.used, 1) == 0) effort = {};
    for (size_t t = 0; t < effort.paths.size(); ++t) {
      const TechniqueNoise& technique = pass.techniques[t];
      CellMap& paths = effort.paths[t];
      if (static_cast<int>(t) >= pass.from_camera) {
        paths[0] = std::ceil(paths[0] * scale);
        effort.rays += paths[0] * technique.rays[0];
        continue;
      }
      for (size_t cell = 0; cell < grid_.cells(); ++cell) {
        const float count = std::max(paths[cell] * scale, technique.fewest_paths);
        paths[cell] = effort.used[cell] != 0 ? RoundedPaths(count) : 0;
        effort.rays += paths[cell] * technique.rays[cell] * pixels_[cell];
      }
    }
  }

  void Settle(float scale) {
    for (size_t f = 0; f < noise_.size(); ++f) {
      for (int m = 0; m < kMeasurements; ++m) {
        Settle(noise_[f].passes[m], scale, efforts_[f].passes[m]);
      }
    }
  }

  std::span<const FrameNoise> noise_;
  const AllocationRules& rules_;
  double per_sample_ = 1 / rules_.samples;
  CellGrid grid_;
  Tiles tiles_;
  CellMap pixels_;
  std::vector<FrameEffort> efforts_;
  std::vector<FrameSearch> searches_;
};

}  // namespace

float RoundedPaths(float paths) {
  const float step = std::exp2(std::floor(std::log2(paths)) - 2);
  const float unit = paths >= 1 ? std::max(step, 1.0F) : step;
  return unit * std::floor(paths / unit + 0.6F);
}

std::vector<FrameEffort> Allocate(std::span<const FrameNoise> frames, const AllocationRules& rules,
                                  const CellGrid& grid) {
  return Search(frames, rules, grid).Run();
}

double RaysOf(std::span<const FrameEffort> frames) {
  double rays = 0;
  for (const FrameEffort& frame : frames) {
    for (const PassEffort& pass : frame.passes) rays += pass.rays;
  }
  return rays;
}

}  // namespace residua
