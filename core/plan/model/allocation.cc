#include "core/plan/model/allocation.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>

#include <cmath>

#include "core/plan/model/firefly_limits.h"

namespace residua {
namespace {

using packet::Floats;
using tuning::kFewestSplats;
using tuning::kFirstPruningStep;
using tuning::kSearchSteps;

// The share of a frame below which a measurement is dropped from a cell. In a window some
// measurement always has more.
constexpr float kLeastShare = 0.8F / kLongestWindow;
// Relative variances are held within this factor of one, so that their sums and inverses are
// finite.
constexpr float kWidestVariance = 1e30F;

// Cells are smoothed in runs of this many. Each packet has room for an odd number of frames, so
// that the same frame of all of them does not fall into one set of the cache.
constexpr size_t kRun = 256;
constexpr size_t kRoom = kLongestWindow | 1;

// A window's frames, in a packet of cells.
using Smoothed = std::span<SmoothedFrame<Floats>>;

class Search {
 public:
  Search(std::span<const FrameNoise> frames, const AllocationRules& rules, const CellGrid& grid)
      : noise_(frames),
        rules_(rules),
        grid_(grid),
        tiles_(grid),
        unit_(grid.cells()),
        efforts_(frames.size()) {
    for (size_t cell = 0; cell < grid.cells(); ++cell) {
      pixels_.push_back(static_cast<float>(grid.PixelsIn(cell)));
    }
    for (size_t f = 0; f < frames.size(); ++f) Start(f);
    ForEachPass([](size_t, int) {});
  }

  std::vector<FrameEffort> Run() && {
    for (int step = 0; step < (rules_.prunes ? kSearchSteps : kFirstPruningStep); ++step) {
      const bool prunes = step >= kFirstPruningStep && step + 2 < kSearchSteps;
      Evaluate(prunes ? Step::kPruning : Step::kUsual);
      ForEachPass([&](size_t f, int m) { Reallocate(f, m); });
      UpdateMultipliers();
    }
    // The search only comes close. Make up for the worst frame, and see what rounding leaves.
    Evaluate(Step::kUsual);
    double shortfall = 0;
    for (size_t f = 0; f < noise_.size(); ++f) shortfall = std::max(shortfall, Shortfall(f));
    ForEachPass([&](size_t f, int m) {
      Settle(f, m, static_cast<float>(shortfall));
      PassEffort& effort = efforts_[f].passes[m];
      if (m == kPlain || effort.empty()) return;
      effort.firefly_limits = FireflyLimits(noise_[f], noise_[f].passes[m], effort);
    });
    Evaluate(Step::kLast);
    return std::move(efforts_);
  }

 private:
  enum class Step : uint8_t { kUsual, kPruning, kLast };

  struct FrameSearch {
    double multiplier = 0;
    CellMap tile_multiplier;  // As a multiple of the frame's.
    CellMap resting;          // One in the cells that see a mover, and that a link reaches.
    double resting_multiplier = 1;
    CellMap fewest_plain;
    CellMap error, plate_error;
    ByMeasurement<CellMap> precision, sensitivity;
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
                    .precision = {zero, zero, zero},
                    .sensitivity = {zero, zero, zero}});
    for (size_t cell = 0; cell < grid_.cells(); ++cell) {
      unit_[cell] = std::max(unit_[cell], frame.weight[cell]);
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
  Floats LossOfStrata(size_t f, size_t cell, Floats paths) const {
    const auto samples = static_cast<float>(rules_.samples);
    // With the order of convergence a, it is (samples / paths)^(a - 1). These two lie above that.
    const Floats most = packet::Load(noise_[f].unstratified, cell);
    const Floats ratio = samples / paths;
    return paths >= samples
               ? packet::Broadcast(1)
               : packet::Min(most, most * most > samples ? ratio : packet::Sqrt(ratio));
  }

  // Of a pass that is not empty, as one over its relative variance.
  Floats PrecisionAt(size_t f, int m, size_t cell) const {
    const PassEffort& effort = efforts_[f].passes[m];
    const PassNoise& pass = noise_[f].passes[m];
    const Floats unit = packet::Load(unit_, cell);
    Floats variance{};
    for (size_t t = 0; t < effort.paths.size(); ++t) {
      const TechniqueNoise& technique = pass.techniques[t];
      const Floats paths = static_cast<int>(t) < pass.from_camera
                               ? packet::Load(effort.paths[t], cell)
                               : packet::Broadcast(effort.paths[t][0]);
      Floats of_path = packet::Load(technique.variance, cell);
      if (!technique.squared_mean.empty()) {
        of_path += packet::Load(technique.squared_mean, cell) * packet::Max(1 - paths, Floats{});
      }
      variance += unit * of_path / paths;
    }
    if (m == kPlain) variance *= LossOfStrata(f, cell, packet::Load(effort.paths[0], cell));
    variance = packet::Min(packet::Max(variance, packet::Broadcast(1 / kWidestVariance)),
                           packet::Broadcast(kWidestVariance));
    return packet::Load(effort.used, cell) > 0 ? 1 / variance : Floats{};
  }

  // Lets `change` set each pass's paths, and works out its precision while its maps are in the
  // cache.
  void ForEachPass(const auto& change) {
    tbb::parallel_for(size_t{0}, noise_.size(), [&](size_t f) {
      for (int m = 0; m < kMeasurements; ++m) {
        change(f, m);
        const bool traced = !efforts_[f].passes[m].empty();
        for (size_t cell = 0; cell < unit_.size(); cell += packet::kCells) {
          packet::Store(traced ? PrecisionAt(f, m, cell) : Floats{}, searches_[f].precision[m],
                        cell);
        }
      }
    });
  }

  Floats WeightAt(size_t f, size_t cell) const {
    return packet::Load(noise_[f].weight, cell) / packet::Load(unit_, cell);
  }

  void Gather(size_t f, size_t cell, SmoothedFrame<Floats>& frame) const {
    const FrameSearch& search = searches_[f];
    for (int m = 0; m < kMeasurements; ++m)
      frame.precision[m] = packet::Load(search.precision[m], cell);
    const auto of_tile = [&](size_t lane) {
      return search.tile_multiplier[tiles_.Of(std::min(cell + lane, unit_.size() - 1))];
    };
    frame.multiplier =
        static_cast<float>(search.multiplier) * WeightAt(f, cell) *
        (Floats{of_tile(0), of_tile(1), of_tile(2), of_tile(3)} +
         packet::Load(search.resting, cell) * static_cast<float>(search.resting_multiplier - 1));
  }

  void Smooth(size_t cell, Smoothed frames) const {
    const CellMap& plate = rules_.plate_variance;
    KalmanSmooth(frames,
                 plate.empty() ? Floats{} : packet::Load(plate, cell) * packet::Load(unit_, cell),
                 rules_.both_ways);
  }

  // Drops what hardly counts in a cell, unless that leaves a frame without any estimate.
  void Prune(size_t cell, Smoothed frames) {
    std::array<ByMeasurement<Floats>, kLongestWindow> dropped;  // Their precisions.
    Floats all_dropped{};
    for (size_t f = 0; f < frames.size(); ++f) {
      for (int m = 0; m < kMeasurements; ++m) {
        dropped[f][m] = frames[f].share[m] < kLeastShare ? frames[f].precision[m] : Floats{};
        frames[f].precision[m] -= dropped[f][m];
        all_dropped += dropped[f][m];
      }
    }
    if (!packet::Any(all_dropped > 0)) return;
    Smooth(cell, frames);
    Floats worst{};
    for (const auto& frame : frames) worst = packet::Max(worst, frame.variance);
    const auto is_lost = worst > std::numeric_limits<float>::max();
    for (size_t f = 0; f < frames.size(); ++f) {
      for (int m = 0; m < kMeasurements; ++m) {
        frames[f].precision[m] += is_lost ? dropped[f][m] : Floats{};
        CellMask& used = efforts_[f].passes[m].used;
        for (size_t lane = 0; lane < packet::kCells && cell + lane < used.size(); ++lane) {
          if (dropped[f][m][lane] > 0 && is_lost[lane] == 0) used[cell + lane] = 0;
        }
      }
    }
    if (packet::Any(is_lost)) Smooth(cell, frames);
  }

  void Scatter(size_t f, size_t cell, const SmoothedFrame<Floats>& frame) {
    FrameSearch& search = searches_[f];
    const Floats unit = packet::Load(unit_, cell);
    const Floats weight = WeightAt(f, cell);
    packet::Store(frame.variance * weight, search.error, cell);
    packet::Store(frame.plate_variance * weight, search.plate_error, cell);
    ByMeasurement<Floats> sensitivity = frame.sensitivity;
    sensitivity[kLink] += static_cast<float>(tuning::kFlickerWeight * search.multiplier) * weight *
                          frame.own[kLink] * frame.own[kLink];
    for (int m = 0; m < kMeasurements; ++m) {
      packet::Store(sensitivity[m] * unit, search.sensitivity[m], cell);
    }
  }

  void KeepWeights(size_t f, size_t cell, const SmoothedFrame<Floats>& frame) {
    FrameEffort& effort = efforts_[f];
    const Floats plain = packet::Load(unit_, cell) *
                         packet::Load(noise_[f].passes[kPlain].techniques[0].variance, cell);
    packet::Store(frame.variance / plain * static_cast<float>(rules_.samples), effort.noise, cell);
    packet::Store(frame.from_next, effort.from_next, cell);
    for (int m = 0; m < kMeasurements; ++m) packet::Store(frame.own[m], effort.own[m], cell);
  }

  // A window has hundreds of maps, too many for the processor to fetch ahead in. So a run of cells
  // is read and written a frame at a time.
  void EvaluateRun(size_t first, size_t end, Step step, Smoothed room) {
    const size_t count = noise_.size();
    const auto frames_at = [&](size_t cell) {
      return room.subspan((cell - first) / packet::kCells * kRoom, count);
    };
    for (size_t f = 0; f < count; ++f) {
      for (size_t i = first; i < end; i += packet::kCells) Gather(f, i, frames_at(i)[f]);
    }
    for (size_t i = first; i < end; i += packet::kCells) {
      Smooth(i, frames_at(i));
      if (step == Step::kPruning) Prune(i, frames_at(i));
    }
    for (size_t f = 0; f < count; ++f) {
      for (size_t i = first; i < end; i += packet::kCells) {
        Scatter(f, i, frames_at(i)[f]);
        if (step == Step::kLast) KeepWeights(f, i, frames_at(i)[f]);
      }
    }
  }

  // No cell reads what another writes, so threads leave no trace.
  void Evaluate(Step step) {
    const size_t cells = grid_.cells();
    tbb::parallel_for(size_t{0}, cells, kRun, [&](size_t first) {
      std::vector<SmoothedFrame<Floats>>& room = rooms_.local();
      room.resize(kRun / packet::kCells * kRoom);
      EvaluateRun(first, std::min(first + kRun, cells), step, room);
    });
    for (size_t f = 0; f < noise_.size(); ++f) efforts_[f].error = Mean(searches_[f].error);
  }

  double Mean(const CellMap& map) const {
    std::array<double, packet::kCells> sums{};  // Apart, so that no addition waits for the last.
    size_t cell = 0;
    for (; cell + sums.size() <= map.size(); cell += sums.size()) {
      for (size_t i = 0; i < sums.size(); ++i) sums[i] += map[cell + i] * pixels_[cell + i];
    }
    for (; cell < map.size(); ++cell) sums[0] += map[cell] * pixels_[cell];
    const double sum = sums[0] + sums[1] + sums[2] + sums[3];
    return sum / static_cast<double>(grid_.pixels());
  }

  // The least of the Lagrangian on either side of one path, where skipping pixels ends.
  static Floats BestPaths(const TechniqueNoise& technique, size_t cell, Floats sensitivity) {
    const Floats worth = sensitivity / packet::Load(technique.rays, cell);
    const Floats square = worth * packet::Load(technique.variance, cell);
    if (technique.squared_mean.empty()) return packet::Sqrt(square);
    const Floats skipping = square + worth * packet::Load(technique.squared_mean, cell);
    return packet::Sqrt(square >= 1 ? square : packet::Min(skipping, packet::Broadcast(1)));
  }

  void Reallocate(size_t f, int m) {
    const PassNoise& pass = noise_[f].passes[m];
    const CellMap& sensitivity = searches_[f].sensitivity[m];
    PassEffort& effort = efforts_[f].passes[m];
    const Floats most = packet::Broadcast(static_cast<float>(tuning::kMostPaths * rules_.samples));
    const double most_splats = rules_.samples * static_cast<double>(grid_.pixels());
    for (size_t t = 0; t < effort.paths.size(); ++t) {
      const TechniqueNoise& technique = pass.techniques[t];
      if (static_cast<int>(t) < pass.from_camera) {
        const CellMap& fewest = FewestPaths(f, m, t);
        CellMap& paths = effort.paths[t];
        for (size_t cell = 0; cell < paths.size(); cell += packet::kCells) {
          Floats worth = packet::Load(sensitivity, cell);
          if (m == kPlain) worth *= LossOfStrata(f, cell, packet::Load(paths, cell));
          const Floats best = BestPaths(technique, cell, worth);
          packet::Store(packet::Min(packet::Max(best, packet::Load(fewest, cell)), most), paths,
                        cell);
        }
        continue;
      }
      const double gain =
          Mean(Product(sensitivity, technique.variance)) * static_cast<double>(grid_.pixels());
      effort.paths[t][0] =
          std::max(static_cast<float>(std::min(std::sqrt(gain / technique.rays[0]), most_splats)),
                   kFewestSplats);
    }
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

  std::span<const FrameNoise> noise_;
  const AllocationRules& rules_;
  CellGrid grid_;
  Tiles tiles_;
  CellMap pixels_;
  // Each cell's largest weight. Variances times it are relative ones, which fit single precision
  // however dim or bright the picture is.
  CellMap unit_;
  std::vector<FrameEffort> efforts_;
  std::vector<FrameSearch> searches_;
  tbb::enumerable_thread_specific<std::vector<SmoothedFrame<Floats>>> rooms_;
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
