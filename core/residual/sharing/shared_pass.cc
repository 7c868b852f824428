#include "core/residual/sharing/shared_pass.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>

#include <cmath>

#include "core/base/status.h"
#include "core/contract/techniques.h"
#include "core/image/film.h"
#include "core/render/dispatch.h"
#include "core/render/hash.h"
#include "core/residual/in_order.h"
#include "core/residual/slices.h"
#include "core/scene/window.h"

namespace residua {

RESIDUA_DECLARE_FOR_TARGETS(std::unique_ptr<SharedPaths> MakeSharedPaths())

class SharedPassTracer::Prepared {
 public:
  absl::Status Prepare(Stage& stage, const v1::Pass& pass, const BlobReader& read) {
    const v1::RenderSettings& settings = stage.shot().settings();
    const Window window = WindowOf(settings);
    pass_ = pass;
    grid_ = {window.width, window.height, std::max(static_cast<int>(pass.cell_size()), 1)};
    const FilmShape stated{static_cast<int>(pass.width()), static_cast<int>(pass.height()),
                           static_cast<int>(pass.channels())};
    if (pass.paths_size() != 1 || !(pass.paths(0) > 0) || !pass.has_sharing() ||
        stated != shape()) {
      return absl::InvalidArgumentError("the pass does not fit its views and picture");
    }
    ASSIGN_OR_RETURN(const uint32_t slices, SliceCountOf(pass));
    if (!pass.blobs().empty()) {
      ASSIGN_OR_RETURN(const std::string bytes, read(pass.blobs(0)));
      RETURN_IF_ERROR(About("the sample map", CheckFilm(bytes, {grid_.columns(), grid_.rows(),
                                                                pass.sharing().keys_size()})));
      ASSIGN_OR_RETURN(map_, DecodeFilm(bytes));
    }
    ASSIGN_OR_RETURN(world_, stage.MakeWorld(pass.state()));
    for (uint32_t index = 0; index < slices; ++index) {
      const double offset = OffsetOf(pass.state(), {index, slices}, pass, settings);
      slices_.push_back(MakeSharing(stage, world_, pass, offset));
    }
    Cut();
    return absl::OkStatus();
  }

  const v1::Pass& pass() const { return pass_; }

  TaskResult Run(uint32_t task, const std::stop_token& stop) const {
    tbb::enumerable_thread_specific<std::unique_ptr<SharedPaths>> tracers(
        [] { return RESIDUA_BEST_BUILD(MakeSharedPaths)(); });
    FilmSum film(shape());
    double rays = 0;
    const auto trace = [&](size_t chunk) { return Trace(chunks_[chunk], *tracers.local()); };
    const auto add = [&](const SplatsOfChunk& result) {
      tbb::parallel_for(0, pass_.views_size(), [&](int view) {
        is_pilot() ? AddMoments(view, result.splats[view], film)
                   : AddLight(view, result.splats[view], film);
      });
      rays += result.rays;
    };
    TraceInOrder(chunks_.size() * task / pass_.task_count(),
                 chunks_.size() * (task + 1) / pass_.task_count(), /*ahead=*/2, stop, trace, add);
    if (is_pilot()) film.at(0)[kSharedRays] = rays;
    return {std::move(film).EncodeInParallel(), static_cast<uint64_t>(rays)};
  }

 private:
  // Some pixels of one key, at one instant.
  struct KeyChunk {
    uint32_t key = 0;
    Slice slice;
    uint32_t begin = 0;
    uint32_t end = 0;
  };

  struct SplatsOfChunk {
    std::vector<std::vector<SharedSplat>> splats;  // For each view.
    double rays = 0;
  };

  bool is_pilot() const { return pass_.pilot_run() > 0; }

  FilmShape shape() const {
    if (is_pilot()) {
      return {grid_.columns(), grid_.rows() * pass_.views_size(), kSharedPilotChannels};
    }
    return {grid_.width, grid_.height * pass_.views_size(), kSharingChannels};
  }

  void Cut() {
    constexpr double kRaysInChunk = 1024;
    const auto slices = static_cast<uint32_t>(slices_.size());
    const auto pixels = static_cast<uint32_t>(grid_.pixels());
    const auto step = static_cast<uint32_t>(
        std::clamp(kRaysInChunk * slices / pass_.paths(0), 1.0, 1.0 * pixels));
    for (uint32_t begin = 0; begin < pixels; begin += step) {
      for (uint32_t key = 0; key < slices_[0].keys.size(); ++key) {
        for (uint32_t index = 0; index < slices; ++index) {
          chunks_.push_back({key, {index, slices}, begin, std::min(begin + step, pixels)});
        }
      }
    }
  }

  SplatsOfChunk Trace(const KeyChunk& chunk, SharedPaths& paths) const {
    const uint32_t seed = Hash(Hash(pass_.seed() >> 32, pass_.seed()), chunk.key);
    const uint32_t run = is_pilot() ? 2 : 1;
    std::vector<PixelSample> samples;
    std::vector<float> scales;
    for (uint32_t pixel = chunk.begin; pixel < chunk.end; ++pixel) {
      const uint32_t sequence = Hash(seed, pixel);
      // It is rounded at random, so that every pixel expects the same number.
      const auto count = static_cast<uint32_t>(pass_.paths(0) / run + ToUnit(Hash(sequence, 1)));
      const auto [first, end] = chunk.slice.ShareOf(count, Hash(sequence, 2));
      const auto x = static_cast<uint16_t>(pixel % grid_.width);
      const auto y = static_cast<uint16_t>(pixel / grid_.width);
      for (uint32_t index = first; index < end; ++index) {
        for (uint32_t i = 0; i < run; ++i) samples.push_back({x, y, Hash(sequence, 3 + i), index});
      }
      scales.resize(samples.size(),
                    map_.values.empty() ? 1 : map_.at(grid_.CellOf(x, y))[chunk.key]);
    }
    SplatsOfChunk result{std::vector<std::vector<SharedSplat>>(pass_.views_size())};
    result.rays =
        paths.Trace(slices_[chunk.slice.index], chunk.key, samples, scales, result.splats);
    return result;
  }

  void AddLight(int view, std::span<const SharedSplat> splats, FilmSum& film) const {
    const double per_ray = 1 / pass_.paths(0);
    for (const SharedSplat& splat : splats) {
      double* pixel = film.at(splat.x, view * grid_.height + splat.y);
      for (int c = 0; c < 3; ++c) pixel[c] += per_ray * splat.weight * splat.light[c];
      pixel[3] += per_ray * splat.weight;
    }
  }

  void AddMoments(int view, std::span<const SharedSplat> splats, FilmSum& film) const {
    constexpr double kMostSpread = 1e28;  // It must not overflow the film.
    const double per_ray = 1 / pass_.paths(0);
    for (size_t i = 0; i < splats.size(); ++i) {
      const SharedSplat& splat = splats[i];
      double* cell =
          film.at(splat.x / grid_.cell_size, view * grid_.rows() + splat.y / grid_.cell_size);
      const double weight = per_ray * splat.weight;
      for (int c = 0; c < 3; ++c) cell[kSumOfLight + c] += weight * splat.light[c];
      cell[kSumOfSquaredWeights] += weight * weight;
      if (i == 0 || splats[i - 1].sample != (splat.sample ^ 1)) continue;
      const double both = weight * per_ray * splats[i - 1].weight;
      const glm::dvec3 apart = splat.light - splats[i - 1].light;
      for (int c = 0; c < 3; ++c) {
        cell[kSumOfSpreads + c] += std::min(both * apart[c] * apart[c], kMostSpread);
      }
      cell[kSumOfPairWeights] += 2 * both;
    }
  }

  v1::Pass pass_;
  CellGrid grid_;
  Film map_;  // Of cells, with a channel for each key that scales its bounces. It may be empty.
  World world_;
  std::vector<Sharing> slices_;
  std::vector<KeyChunk> chunks_;
};

SharedPassTracer::SharedPassTracer() = default;
SharedPassTracer::~SharedPassTracer() = default;

absl::StatusOr<TaskResult> SharedPassTracer::Run(Stage& stage, const v1::Pass& pass, uint32_t task,
                                                 const BlobReader& read,
                                                 const std::stop_token& stop) {
  if (!prepared_ || prepared_->pass().SerializeAsString() != pass.SerializeAsString()) {
    prepared_.reset();
    auto prepared = std::make_unique<Prepared>();
    RETURN_IF_ERROR(prepared->Prepare(stage, pass, read));
    prepared_ = std::move(prepared);
  }
  TaskResult result = prepared_->Run(task, stop);
  if (stop.stop_requested()) return absl::CancelledError("the task was stopped");
  return result;
}

}  // namespace residua
