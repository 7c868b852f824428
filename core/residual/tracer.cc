#include "core/residual/tracer.h"

#include <tbb/enumerable_thread_specific.h>

#include <cmath>
#include <optional>

#include "core/base/status.h"
#include "core/residual/chunk_tracer.h"
#include "core/residual/in_order.h"
#include "core/residual/layer_tracer.h"
#include "core/residual/sharing/shared_pass.h"
#include "core/scene/window.h"

namespace residua {
namespace {

FilmShape ShapeOf(const v1::Pass& pass) {
  return {static_cast<int>(pass.width()), static_cast<int>(pass.height()),
          static_cast<int>(pass.channels())};
}

absl::StatusOr<Effort> EffortOf(const v1::Pass& pass, uint32_t slices,
                                const v1::RenderSettings& settings, const BlobReader& read) {
  const TechniqueCounts techniques = TechniquesOf(pass.estimator());
  const Window window = WindowOf(settings);
  Effort effort{
      .grid = {window.width, window.height, std::max(static_cast<int>(pass.cell_size()), 1)},
      .paths = {pass.paths().begin(), pass.paths().end()}};
  const CellGrid& grid = effort.grid;
  int channels = 3 + (pass.technique_layers() ? kTechniqueChannels : 0);
  if (pass.has_sharing()) channels = kSharingChannels;
  FilmShape shape{grid.width, grid.height, channels};
  if (pass.pilot_run() > 0) {
    shape = {grid.columns(), grid.rows(),
             pass.has_sharing() ? kUnsharedPilotChannels : PilotChannelsOf(pass.estimator())};
  }
  if (pass.paths_size() != techniques.total() || ShapeOf(pass) != shape) {
    return absl::InvalidArgumentError("the pass does not fit its estimator and picture");
  }
  for (int i = techniques.from_camera; i < techniques.total(); ++i) {
    effort.paths[i] = slices * std::ceil(effort.paths[i] / slices);
  }
  if (pass.blobs().empty()) return effort;
  ASSIGN_OR_RETURN(const std::string bytes, read(pass.blobs(0)));
  ASSIGN_OR_RETURN(const FilmShape stated, ShapeOfFilm(bytes));
  effort.has_firefly_limits =
      stated.channels > techniques.from_camera && SpreadsFireflies(pass.role(), pass.estimator());
  const int in_map = techniques.from_camera + (effort.has_firefly_limits ? 1 : 0);
  RETURN_IF_ERROR(About("the sample map", CheckFilm(bytes, {grid.columns(), grid.rows(), in_map})));
  ASSIGN_OR_RETURN(effort.map, DecodeFilm(bytes));
  return effort;
}

void AddToFilm(const ChunkResult& result, const v1::Pass& pass, const CellGrid& grid,
               FilmSum& film) {
  for (const Deposit& deposit : result.deposits) {
    if (pass.pilot_run() == 0) {
      double* pixel = film.at(deposit.pixel) + 3 * deposit.layer;
      for (int c = 0; c < 3; ++c) pixel[c] += deposit.light[c];
      if (pass.has_sharing()) pixel[3] += deposit.shared;
      continue;
    }
    const auto at = static_cast<int>(deposit.pixel);
    double* cell = film.at(grid.CellOf(at % grid.width, at / grid.width)) +
                   static_cast<ptrdiff_t>(result.technique) * kPilotChannels;
    for (int c = 0; c < 3; ++c) {
      cell[kPilotMean + c] += deposit.light[c];
      // The square of a firefly must not overflow the film.
      cell[kPilotVariance + c] += std::clamp(deposit.variance[c], 0.0F, 1e30F);
      cell[kPilotRunVariance + c] += std::min(deposit.run_variance[c], 1e30F);
    }
    cell[kPilotRays] += deposit.rays;
    if (pass.estimator() != v1::ESTIMATOR_UNSPECIFIED) continue;
    if (pass.has_sharing()) {
      cell[kPilotSharpHits] += deposit.sharp;
      cell[kPilotSharedVariance] += deposit.shared;
    }
    cell[kPilotPixels] += 1 / deposit.chance;
    for (int c = 0; c < 3; ++c) {
      const float weight = ErrorWeight(deposit.light[c] * deposit.chance);
      cell[kPilotWeight] += weight / deposit.chance;
      cell[kPilotError] += weight * std::clamp(deposit.variance[c], 0.0F, 1e30F);
    }
  }
}

// One slice of a pass, ready to trace.
struct PreparedSlice {
  std::optional<World> world;
  std::optional<Sharing> sharing;
  std::optional<Change> change;
  Subject subject;
  std::vector<Chunk> chunks;
};

// Its tasks often come one after another.
struct PreparedPass {
  std::string description;
  uint32_t slices = 1;
  Effort effort;
  std::unique_ptr<PreparedSlice> latest;
};

// Returns their cost in rays.
double TraceChunks(const Subject& subject, const v1::Pass& pass, std::span<const Chunk> chunks,
                   const std::stop_token& stop, FilmSum& film) {
  tbb::enumerable_thread_specific<ChunkTracer> tracers(std::cref(subject), std::cref(pass));
  double rays = 0;
  const auto trace = [&](size_t chunk) { return tracers.local().Trace(chunks[chunk]); };
  const auto add = [&](const ChunkResult& result) {
    AddToFilm(result, pass, subject.effort->grid, film);
    rays += result.rays;
  };
  TraceInOrder(0, chunks.size(), /*ahead=*/4, stop, trace, add);
  return rays;
}

class StageTracer : public Tracer {
 public:
  explicit StageTracer(std::unique_ptr<Stage> stage) : stage_(std::move(stage)) {}

  absl::StatusOr<TaskResult> Run(const v1::Pass& pass, uint32_t task, const BlobReader& read,
                                 const std::stop_token& stop) override {
    if (task >= pass.task_count()) return absl::InvalidArgumentError("the pass has no such task");
    if (pass.has_layers()) {
      return TraceLayers(*stage_, pass, task, stop);
    }
    if (pass.has_sharing() &&
        (pass.sharing().keys().empty() || pass.sharing().keys_size() > int{kMostKeys})) {
      return absl::InvalidArgumentError("the pass has no key views, or too many");
    }
    if (pass.role() == v1::ROLE_SHARED) return shared_.Run(*stage_, pass, task, read, stop);
    if (!prepared_ || prepared_->description != pass.SerializeAsString()) {
      prepared_.reset();
      ASSIGN_OR_RETURN(prepared_, Prepare(pass, read));
    }
    // The slices' chunks stand in one row, of which each task has an equal part. So a task builds
    // the trees of few slices. Places in that row are counted in parts of a slice.
    const uint64_t parts = pass.task_count();
    const uint64_t end = (uint64_t{task} + 1) * prepared_->slices;
    FilmSum film(ShapeOf(pass));
    double rays = 0;
    for (uint64_t at = end - prepared_->slices; at < end && !stop.stop_requested();) {
      const auto index = static_cast<uint32_t>(at / parts);
      std::unique_ptr<PreparedSlice>& slice = prepared_->latest;
      if (!slice || slice->subject.slice.index != index) {
        slice.reset();
        ASSIGN_OR_RETURN(slice, PrepareSlice(pass, {index, prepared_->slices}));
      }
      const auto chunk_at = [&](uint64_t place) {
        return slice->chunks.data() + slice->chunks.size() * (place - index * parts) / parts;
      };
      const uint64_t next = std::min(end, (index + 1) * parts);
      rays += TraceChunks(slice->subject, pass, {chunk_at(at), chunk_at(next)}, stop, film);
      at = next;
    }
    if (stop.stop_requested()) return absl::CancelledError("the task was stopped");
    return TaskResult{std::move(film).EncodeInParallel(), static_cast<uint64_t>(rays)};
  }

 private:
  const v1::RenderSettings& settings() const { return stage_->shot().settings(); }

  absl::StatusOr<std::unique_ptr<PreparedPass>> Prepare(const v1::Pass& pass,
                                                        const BlobReader& read) const {
    const bool plain = pass.estimator() == v1::ESTIMATOR_UNSPECIFIED;
    if (plain == pass.has_parent() || pass.estimator() == v1::ESTIMATOR_AUTO ||
        !v1::Estimator_IsValid(pass.estimator())) {
      return absl::InvalidArgumentError("the pass names no estimator that fits it");
    }
    if (pass.views_size() != (pass.has_sharing() ? 1 : 0) || (pass.has_sharing() && !plain)) {
      return absl::InvalidArgumentError("only a plate that shares its paths can have other views");
    }
    auto prepared = std::make_unique<PreparedPass>();
    prepared->description = pass.SerializeAsString();
    ASSIGN_OR_RETURN(prepared->slices, SliceCountOf(pass));
    ASSIGN_OR_RETURN(prepared->effort, EffortOf(pass, prepared->slices, settings(), read));
    return prepared;
  }

  absl::StatusOr<std::unique_ptr<PreparedSlice>> PrepareSlice(const v1::Pass& pass,
                                                              const Slice& slice) const {
    auto prepared = std::make_unique<PreparedSlice>();
    prepared->subject = {.estimator = pass.estimator(),
                         .effort = &prepared_->effort,
                         .slice = slice,
                         .path_mapping = !settings().no_path_mapping(),
                         .technique_layers = pass.technique_layers() && pass.pilot_run() == 0};
    const double offset = OffsetOf(pass.state(), slice, pass, settings());
    if (!pass.has_parent()) {
      ASSIGN_OR_RETURN(World world,
                       stage_->MakeWorld(pass.state(), pass.has_sharing() ? 0 : offset));
      prepared->subject.world = &prepared->world.emplace(std::move(world));
      if (pass.has_sharing()) {
        prepared->subject.sharing =
            &prepared->sharing.emplace(MakeSharing(*stage_, *prepared->world, pass, offset));
        prepared->subject.view = prepared->sharing->views[0];
      } else {
        prepared->subject.view =
            stage_->ViewAt(pass.state().frame(), pass.state().subframe(), offset);
      }
    } else {
      ASSIGN_OR_RETURN(Change change,
                       MakeChange(*stage_, pass.parent(), pass.state(),
                                  OffsetOf(pass.parent(), slice, pass, settings()), offset));
      if (change.camera_or_lights_changed && pass.estimator() != v1::ESTIMATOR_CORRELATED) {
        return absl::InvalidArgumentError(
            "the camera or a light changed, which only the correlated estimator can follow");
      }
      prepared->subject.change = &prepared->change.emplace(std::move(change));
    }
    prepared->chunks = CutIntoChunks(
        prepared->subject, pass.estimated_rays() / std::max(pass.task_count(), slice.count));
    return prepared;
  }

  std::unique_ptr<Stage> stage_;
  std::unique_ptr<PreparedPass> prepared_;
  SharedPassTracer shared_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Tracer>> Tracer::Create(std::shared_ptr<const Shot> shot,
                                                       const v1::Layout& layout) {
  ASSIGN_OR_RETURN(auto stage, Stage::Create(std::move(shot), layout));
  return std::make_unique<StageTracer>(std::move(stage));
}

}  // namespace residua
