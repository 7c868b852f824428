#include "core/residual/layer_tracer.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>

#include <atomic>
#include <functional>

#include "core/base/status.h"
#include "core/contract/layer_names.h"
#include "core/render/denormals.h"
#include "core/render/dispatch.h"
#include "core/render/hash.h"
#include "core/residual/coverage_pilot.h"
#include "core/residual/estimator.h"
#include "core/residual/layer_sums.h"
#include "core/scene/window.h"

namespace residua {

// Returns the cost in rays.
RESIDUA_DECLARE_FOR_TARGETS(uint64_t FindGuides(const World& world, const View& view,
                                                std::span<const PixelSample> samples,
                                                std::span<Guide> guides))

namespace {

constexpr size_t kLayerSamplesAtOnce = 16384;

// One of the states of a pass, in one slice of the shutter.
struct Sight {
  World world;
  View view;
  Slice slice;
  double sign;
};

// Traces rows of one sight, and adds them to the sums. It holds one thread's working memory.
class RowTracer {
 public:
  RowTracer(const Sight& sight, const v1::Pass& pass, const CoveragePilot& pilot, LayerSums& sums)
      : sight_(sight),
        pass_(pass),
        layers_(pass.layers()),
        pilot_(pilot),
        sums_(sums),
        plain_(MakeEstimator({.world = &sight.world, .view = sight.view})) {}

  // Returns the cost in rays.
  double Trace(int y) {
    y_ = y;
    rays_ = 0;
    run_ = 0;
    std::vector<int> all, covered, empty, edges;
    for (int x = 0; x < sight_.view.width; ++x) {
      all.push_back(x);
      const bool open = layers_.edges() && pilot_.SawBackground(x, y);
      (!open ? covered : pilot_.SawSurface(x, y) ? edges : empty).push_back(x);
    }
    InPieces(covered, layers_.rays(),
             layers_.guides() ? &RowTracer::AddGuides : &RowTracer::AddSurfaces);
    InPieces(empty, layers_.rays(), &RowTracer::AddSurfacesAndColor);
    InPieces(edges, layers_.samples(), &RowTracer::AddSurfacesAndColor);
    for (; run_ < kVarianceRuns && Wants(layers_, v1::AOV_VARIANCE); ++run_) {
      InPieces(all, layers_.variance_run(), &RowTracer::AddVariance);
    }
    return rays_;
  }

 private:
  // It takes samples that each have this weight in their pixel.
  using Step = void (RowTracer::*)(std::span<const PixelSample> samples, double weight);

  void InPieces(std::span<const int> columns, uint32_t length, Step step) {
    std::vector<PixelSample> samples;
    for (const int x : columns) {
      const uint32_t sequence =
          Hash(Hash(static_cast<uint32_t>(pass_.seed()), run_), (y_ << 16) | x);
      for (auto [index, end] = sight_.slice.ShareOf(length, Mix(sequence)); index < end; ++index) {
        samples.push_back({static_cast<uint16_t>(x), static_cast<uint16_t>(y_), sequence, index});
      }
      if (samples.size() < kLayerSamplesAtOnce && x != columns.back()) continue;
      (this->*step)(samples, sight_.sign / length);
      samples.clear();
    }
  }

  std::vector<Tally> LightOf(std::span<const PixelSample> samples) {
    std::vector<Tally> tallies(samples.size());
    plain_->TraceFromCamera(0, samples, tallies);
    for (const Tally& tally : tallies) rays_ += tally.rays;
    return tallies;
  }

  void AddSurfaces(std::span<const PixelSample> samples, double weight) {
    const std::vector<FirstHit> hits = FirstHitsOf(sight_.world, sight_.view, samples);
    rays_ += static_cast<double>(hits.size());
    seen_any_ =
        std::ranges::any_of(hits, [](const FirstHit& hit) { return hit.object != kNoObject; });
    for (size_t i = 0; i < hits.size(); ++i) sums_.AddSurface(samples[i], hits[i], weight);
  }

  void AddSurfacesAndColor(std::span<const PixelSample> samples, double weight) {
    AddSurfaces(samples, weight);
    const std::vector<Tally> tallies =
        seen_any_ ? LightOf(samples) : std::vector<Tally>(samples.size());
    for (size_t i = 0; i < samples.size(); ++i) {
      sums_.AddEdgeColor(samples[i], tallies[i].light, weight);
    }
  }

  void AddGuides(std::span<const PixelSample> samples, double weight) {
    std::vector<Guide> guides(samples.size());
    rays_ += static_cast<double>(
        RESIDUA_BEST_BUILD(FindGuides)(sight_.world, sight_.view, samples, guides));
    for (size_t i = 0; i < samples.size(); ++i) sums_.AddGuide(samples[i], guides[i], weight);
  }

  void AddVariance(std::span<const PixelSample> samples, double /*weight*/) {
    const std::vector<Tally> tallies = LightOf(samples);
    for (size_t i = 0; i < samples.size(); ++i) {
      sums_.AddToVariance(samples[i], run_, tallies[i].light);
    }
  }

  const Sight& sight_;
  const v1::Pass& pass_;
  const v1::Layers& layers_;
  const CoveragePilot& pilot_;
  LayerSums& sums_;
  std::unique_ptr<Estimator> plain_;
  int y_ = 0;
  int run_ = 0;
  double rays_ = 0;
  bool seen_any_ = false;  // Of the last samples. If not, they have no light either.
};

// One at a time, since each has trees of its own.
absl::Status ForEachSight(Stage& stage, const v1::Pass& pass, const std::stop_token& stop,
                          const std::function<void(const Sight&)>& use) {
  ASSIGN_OR_RETURN(const uint32_t slices, SliceCountOf(pass));
  for (Slice slice{.count = slices}; slice.index < slices; ++slice.index) {
    for (const double sign : {1, -1}) {
      if (stop.stop_requested() || (sign < 0 && !pass.has_parent())) break;
      const v1::StateRef& ref = sign > 0 ? pass.state() : pass.parent();
      const double offset = OffsetOf(ref, slice, pass, stage.shot().settings());
      ASSIGN_OR_RETURN(World world, stage.MakeWorld(ref, offset));
      ASSIGN_OR_RETURN(const FrameState state, stage.StateOf(ref, offset));
      use({std::move(world), stage.ViewOf(state), slice, sign});
    }
  }
  return stop.stop_requested() ? absl::CancelledError("the task was stopped") : absl::OkStatus();
}

absl::Status CheckLayers(const v1::Pass& pass) {
  const v1::Layers& layers = pass.layers();
  const bool alpha_alone = layers.alpha() && layers.aovs().empty();
  if (static_cast<int>(pass.channels()) != ChannelCountOf(layers) || layers.rays() == 0 ||
      layers.variance_run() == 0 || (pass.has_parent() && !alpha_alone) ||
      (layers.guides() && (layers.alpha() || layers.edges() || !layers.aovs().empty())) ||
      (layers.edges() && (layers.samples() == 0 || Wants(layers, v1::AOV_VARIANCE)))) {
    return absl::InvalidArgumentError("the pass does not fit its layers");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<TaskResult> TraceLayers(Stage& stage, const v1::Pass& pass, uint32_t task,
                                       const std::stop_token& stop) {
  RETURN_IF_ERROR(CheckLayers(pass));
  const Window window = WindowOf(stage.shot().settings());
  const FilmShape shape{window.width, window.height, static_cast<int>(pass.channels())};
  const auto row_of = [&](uint64_t part) {
    return static_cast<int>(shape.height * part / pass.task_count());
  };
  const int first = row_of(task);
  const int end = row_of(task + 1);

  std::atomic<uint64_t> rays = 0;
  CoveragePilot pilot(shape.width, shape.height, first, end);
  if (pass.layers().edges()) {
    RETURN_IF_ERROR(ForEachSight(stage, pass, stop, [&](const Sight& sight) {
      rays += pilot.Trace(sight.world, sight.view, sight.slice, static_cast<uint32_t>(pass.seed()));
    }));
  }
  LayerSums sums(pass.layers(), shape, first, end);
  RETURN_IF_ERROR(ForEachSight(stage, pass, stop, [&](const Sight& sight) {
    tbb::enumerable_thread_specific<RowTracer> tracers(
        [&] { return RowTracer(sight, pass, pilot, sums); });
    tbb::parallel_for(first, end, [&](int y) {
      if (stop.stop_requested()) return;
      const FlushDenormals flush;
      rays += static_cast<uint64_t>(tracers.local().Trace(y));
    });
  }));
  return TaskResult{std::move(sums).Finish().EncodeInParallel(), rays};
}

}  // namespace residua
