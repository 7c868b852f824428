#include "core/residual/layer_tracer.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>

#include <atomic>
#include <cmath>

#include "core/contract/layer_names.h"
#include "core/render/denormals.h"
#include "core/render/dispatch.h"
#include "core/render/first_hit.h"
#include "core/render/hash.h"
#include "core/residual/estimator.h"

namespace residua {

RESIDUA_DECLARE_FOR_TARGETS(void FindFirstHits(const World& world, const View& view,
                                               std::span<const PixelSample> samples,
                                               std::span<FirstHit> found))

namespace {

constexpr double kDepthOfSky = 1e10;
// The variance is taken among this many runs, each stratified within itself.
constexpr int kVarianceRuns = 4;
constexpr int kPixelsAtOnce = 64;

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

// For pixels `first` and after of a row: their runs, one after another.
std::vector<PixelSample> SamplesOf(uint32_t seed, int first, int end, int y, int runs,
                                   uint32_t length) {
  std::vector<PixelSample> samples;
  for (int x = first; x < end; ++x) {
    for (int run = 0; run < runs; ++run) {
      const uint32_t sequence = Hash(Hash(seed, run), (y << 16) | x);
      for (uint32_t index = 0; index < length; ++index) {
        samples.push_back({static_cast<uint16_t>(x), static_cast<uint16_t>(y), sequence, index});
      }
    }
  }
  return samples;
}

// Returns the cost in rays.
double TraceLayerRow(const World& world, const View& view, const v1::Pass& pass, int y,
                     Estimator& plain, FilmSum& film) {
  const v1::Layers& layers = pass.layers();
  const auto seed = static_cast<uint32_t>(pass.seed());
  double rays = 0;
  for (int first = 0; first < view.width; first += kPixelsAtOnce) {
    const int end = std::min(first + kPixelsAtOnce, view.width);
    const auto pixel = [&](size_t i) { return film.at(y * view.width + first + i); };
    auto samples = SamplesOf(seed, first, end, y, 1, layers.rays());
    std::vector<FirstHit> hits(samples.size());
    RESIDUA_BEST_BUILD(FindFirstHits)(world, view, samples, hits);
    rays += static_cast<double>(hits.size());
    for (size_t i = 0; i * layers.rays() < hits.size(); ++i) {
      PutSurfaceLayers(layers, std::span(hits).subspan(i * layers.rays(), layers.rays()), pixel(i));
    }
    if (!Wants(layers, v1::AOV_VARIANCE)) continue;

    samples = SamplesOf(seed, first, end, y, kVarianceRuns, layers.variance_run());
    std::vector<Tally> tallies(samples.size());
    plain.TraceFromCamera(0, 0, samples, tallies);
    for (const Tally& tally : tallies) rays += tally.rays;
    const size_t paths = size_t{kVarianceRuns} * layers.variance_run();
    for (size_t i = 0; i * paths < tallies.size(); ++i) {
      PutColor(VarianceAmongRuns(std::span(tallies).subspan(i * paths, paths), layers.samples()),
               pixel(i) + pass.channels() - 3);
    }
  }
  return rays;
}

}  // namespace

absl::StatusOr<TaskResult> TraceLayers(const World& world, const View& view, const v1::Pass& pass,
                                       uint32_t task, const std::stop_token& stop) {
  const FilmShape shape{view.width, view.height,
                        static_cast<int>(ChannelsOf(pass.layers()).size())};
  if (static_cast<int>(pass.channels()) != shape.channels || pass.layers().rays() == 0 ||
      pass.layers().variance_run() == 0) {
    return absl::InvalidArgumentError("the pass does not fit its layers");
  }
  tbb::enumerable_thread_specific<std::unique_ptr<Estimator>> plain([&] {
    return MakeEstimator({.world = &world, .views = {&view, 1}});
  });
  FilmSum film(shape);
  std::atomic<uint64_t> rays = 0;
  const uint64_t rows = shape.height;
  tbb::parallel_for(
      rows * task / pass.task_count(), rows * (task + 1) / pass.task_count(), [&](uint64_t y) {
        if (stop.stop_requested()) return;
        const FlushDenormals flush;
        rays += static_cast<uint64_t>(
            TraceLayerRow(world, view, pass, static_cast<int>(y), *plain.local(), film));
      });
  if (stop.stop_requested()) return absl::CancelledError("the task was stopped");
  return TaskResult{film.EncodeInParallel(), rays};
}

}  // namespace residua
