#include "core/residual/layer_tracer.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>

#include <atomic>
#include <cmath>

#include "core/base/status.h"
#include "core/contract/layer_names.h"
#include "core/render/denormals.h"
#include "core/render/dispatch.h"
#include "core/render/hash.h"
#include "core/residual/coverage_pilot.h"
#include "core/residual/estimator.h"

namespace residua {

// Returns the cost in rays.
RESIDUA_DECLARE_FOR_TARGETS(uint64_t FindGuides(const World& world, const View& view,
                                                std::span<const PixelSample> samples,
                                                std::span<Guide> guides))

namespace {

constexpr double kDepthOfSky = 1e10;
// The variance is taken among this many runs, each stratified within itself.
constexpr int kVarianceRuns = 4;
constexpr size_t kLayerSamplesAtOnce = 16384;

double* PutColor(const glm::dvec3& color, double* to) {
  for (int c = 0; c < 3; ++c) *to++ = color[c];
  return to;
}

double* PutMattes(std::span<const FirstHit> hits, double* to) {
  std::vector<std::pair<uint32_t, int>> counts;
  for (const FirstHit& hit : hits) {
    if (hit.object == kNoObject) continue;
    auto found = std::ranges::find(counts, hit.object, &std::pair<uint32_t, int>::first);
    if (found == counts.end()) found = counts.insert(found, {hit.object, 0});
    ++found->second;
  }
  std::ranges::stable_sort(counts, std::greater(), &std::pair<uint32_t, int>::second);
  counts.resize(kMatteRanks);
  for (const auto& [object, count] : counts) {
    *to++ = count > 0 ? object + 1 : 0;
    *to++ = count / static_cast<double>(hits.size());
  }
  return to;
}

// Writes all but the variance, in the order of ChannelsOf.
void PutSurfaceLayers(const v1::Layers& layers, std::span<const FirstHit> hits, double* to) {
  const double share = 1 / static_cast<double>(hits.size());
  double covered = 0;
  double depth = kDepthOfSky;
  glm::dvec3 normal(0);
  glm::dvec3 albedo(0);
  for (const FirstHit& hit : hits) {
    if (hit.object == kNoObject) continue;
    covered += 1;
    depth = std::min<double>(depth, hit.depth);
    normal += hit.normal;
    albedo += hit.albedo;
  }
  if (layers.alpha()) *to++ = covered * share;
  if (Wants(layers, v1::AOV_DEPTH)) *to++ = depth;
  if (Wants(layers, v1::AOV_NORMAL)) to = PutColor(normal * share, to);
  if (Wants(layers, v1::AOV_ALBEDO)) to = PutColor(albedo * share, to);
  if (Wants(layers, v1::AOV_CRYPTOMATTE)) PutMattes(hits, to);
}

// Of one path in a run of `samples`. What stratification gains over single paths in the short runs
// that were traced is taken to go on growing as a power of a run's length.
glm::dvec3 VarianceAmongRuns(std::span<const Tally> tallies, double samples) {
  const size_t length = tallies.size() / kVarianceRuns;
  std::array<glm::dvec3, kVarianceRuns> sums{};
  glm::dvec3 mean(0);
  for (size_t i = 0; i < tallies.size(); ++i) {
    sums[i / length] += tallies[i].light;
    mean += glm::dvec3(tallies[i].light) / static_cast<double>(tallies.size());
  }
  const auto run = static_cast<double>(length);
  const auto square = [](const glm::dvec3& x) { return x * x; };
  glm::dvec3 in_runs(0);
  glm::dvec3 single(0);
  for (const glm::dvec3& sum : sums)
    in_runs += square(sum - run * mean) / (run * (kVarianceRuns - 1));
  for (const Tally& tally : tallies) {
    single += square(glm::dvec3(tally.light) - mean) / (run * kVarianceRuns - 1);
  }
  for (int c = 0; c < 3 && length > 1; ++c) {
    if (in_runs[c] >= single[c]) continue;
    in_runs[c] *= std::pow(in_runs[c] / single[c], std::log(samples / run) / std::log(run));
  }
  return glm::min(in_runs, 1e30);
}

// One of the states of a pass.
struct Sight {
  World world;
  View view;
  double sign;
};

// Traces rows of one state, and adds them to the film. It holds one thread's working memory.
class RowTracer {
 public:
  RowTracer(const Sight& sight, const v1::Pass& pass, const CoveragePilot& pilot, FilmSum& film)
      : sight_(sight),
        pass_(pass),
        layers_(pass.layers()),
        pilot_(pilot),
        film_(film),
        plain_(MakeEstimator({.world = &sight.world, .views = {&sight.view, 1}})) {}

  // Returns the cost in rays.
  double Trace(int y) {
    y_ = y;
    rays_ = 0;
    std::vector<int> all, covered, empty, edges;
    for (int x = 0; x < sight_.view.width; ++x) {
      all.push_back(x);
      const bool open = layers_.edges() && pilot_.SawBackground(x, y);
      (!open ? covered : pilot_.SawSurface(x, y) ? edges : empty).push_back(x);
    }
    InPieces(covered, 1, layers_.rays(),
             layers_.guides() ? &RowTracer::AddGuides : &RowTracer::AddSurfaces);
    InPieces(empty, 1, layers_.rays(), &RowTracer::AddSurfacesAndColor);
    InPieces(edges, 1, layers_.samples(), &RowTracer::AddSurfacesAndColor);
    if (Wants(layers_, v1::AOV_VARIANCE))
      InPieces(all, kVarianceRuns, layers_.variance_run(), &RowTracer::AddVariance);
    return rays_;
  }

 private:
  // It takes the samples of whole pixels, `each` for one after another.
  using Step = void (RowTracer::*)(std::span<const PixelSample> samples, size_t each);

  void InPieces(std::span<const int> columns, int runs, uint32_t length, Step step) {
    std::vector<PixelSample> samples;
    for (const int x : columns) {
      for (int run = 0; run < runs; ++run) {
        const uint32_t sequence =
            Hash(Hash(static_cast<uint32_t>(pass_.seed()), run), (y_ << 16) | x);
        for (uint32_t index = 0; index < length; ++index) {
          samples.push_back({static_cast<uint16_t>(x), static_cast<uint16_t>(y_), sequence, index});
        }
      }
      if (samples.size() < kLayerSamplesAtOnce && x != columns.back()) continue;
      (this->*step)(samples, size_t{length} * runs);
      samples.clear();
    }
  }

  double* PixelOf(const PixelSample& sample) const {
    return film_.at(static_cast<size_t>(y_) * sight_.view.width + sample.x);
  }

  std::vector<Tally> LightOf(std::span<const PixelSample> samples) {
    std::vector<Tally> tallies(samples.size());
    plain_->TraceFromCamera(0, 0, samples, tallies);
    for (const Tally& tally : tallies) rays_ += tally.rays;
    return tallies;
  }

  void AddSurfaces(std::span<const PixelSample> samples, size_t each) {
    const std::vector<FirstHit> hits = FirstHitsOf(sight_.world, sight_.view, samples);
    rays_ += static_cast<double>(hits.size());
    seen_any_ =
        std::ranges::any_of(hits, [](const FirstHit& hit) { return hit.object != kNoObject; });
    std::vector<double> values(pass_.channels());
    for (size_t i = 0; i < hits.size(); i += each) {
      PutSurfaceLayers(layers_, std::span(hits).subspan(i, each), values.data());
      for (size_t c = 0; c < values.size(); ++c) PixelOf(samples[i])[c] += sight_.sign * values[c];
    }
  }

  void AddSurfacesAndColor(std::span<const PixelSample> samples, size_t each) {
    AddSurfaces(samples, each);
    const std::vector<Tally> tallies =
        seen_any_ ? LightOf(samples) : std::vector<Tally>(samples.size());
    for (size_t i = 0; i < samples.size(); i += each) {
      glm::dvec3 sum(0);
      for (const Tally& tally : std::span(tallies).subspan(i, each)) sum += tally.light;
      double* edge = PixelOf(samples[i]) + pass_.channels() - kEdgeChannels;
      edge[0] = 1;
      for (int c = 0; c < 3; ++c) edge[1 + c] += sight_.sign * sum[c] / static_cast<double>(each);
    }
  }

  void AddGuides(std::span<const PixelSample> samples, size_t each) {
    std::vector<Guide> guides(samples.size());
    rays_ += static_cast<double>(
        RESIDUA_BEST_BUILD(FindGuides)(sight_.world, sight_.view, samples, guides));
    for (size_t i = 0; i < samples.size(); i += each) {
      glm::dvec3 albedo(0);
      glm::dvec3 normal(0);
      for (const Guide& guide : std::span(guides).subspan(i, each)) {
        // A degenerate triangle must not spoil the film.
        if (!std::isfinite(glm::dot(guide.albedo, guide.normal))) continue;
        albedo += guide.albedo;
        normal += guide.normal;
      }
      const auto count = static_cast<double>(each);
      PutColor(normal / count, PutColor(albedo / count, PixelOf(samples[i])));
    }
  }

  void AddVariance(std::span<const PixelSample> samples, size_t each) {
    const std::vector<Tally> tallies = LightOf(samples);
    for (size_t i = 0; i < samples.size(); i += each) {
      PutColor(VarianceAmongRuns(std::span(tallies).subspan(i, each), layers_.samples()),
               PixelOf(samples[i]) + pass_.channels() - 3);
    }
  }

  const Sight& sight_;
  const v1::Pass& pass_;
  const v1::Layers& layers_;
  const CoveragePilot& pilot_;
  FilmSum& film_;
  std::unique_ptr<Estimator> plain_;
  int y_ = 0;
  double rays_ = 0;
  bool seen_any_ = false;  // Of the last samples. If not, they have no light either.
};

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
  std::vector<Sight> sights;
  for (const v1::StateRef* ref : {&pass.state(), &pass.parent()}) {
    if (!sights.empty() && !pass.has_parent()) break;
    ASSIGN_OR_RETURN(World world, stage.MakeWorld(*ref));
    sights.push_back({std::move(world), stage.ViewOf(stage.shot().StateAt(TimeOf(*ref))),
                      sights.empty() ? 1.0 : -1.0});
  }
  const FilmShape shape{sights[0].view.width, sights[0].view.height,
                        static_cast<int>(pass.channels())};
  const auto row_of = [&](uint64_t part) {
    return static_cast<int>(shape.height * part / pass.task_count());
  };
  const int first = row_of(task);
  const int end = row_of(task + 1);

  std::atomic<uint64_t> rays = 0;
  CoveragePilot pilot(shape.width, shape.height, first, end);
  if (pass.layers().edges()) {
    for (const Sight& sight : sights)
      rays += pilot.Trace(sight.world, sight.view, static_cast<uint32_t>(pass.seed()));
  }
  FilmSum film(shape);
  for (const Sight& sight : sights) {
    tbb::enumerable_thread_specific<RowTracer> tracers(
        [&] { return RowTracer(sight, pass, pilot, film); });
    tbb::parallel_for(first, end, [&](int y) {
      if (stop.stop_requested()) return;
      const FlushDenormals flush;
      rays += static_cast<uint64_t>(tracers.local().Trace(y));
    });
  }
  if (stop.stop_requested()) return absl::CancelledError("the task was stopped");
  return TaskResult{film.EncodeInParallel(), rays};
}

}  // namespace residua
