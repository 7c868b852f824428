#include "core/residual/tracer.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <cmath>
#include <optional>

#include "core/base/status.h"
#include "core/render/denormals.h"
#include "core/residual/chunk_tracer.h"
#include "core/residual/layer_tracer.h"
#include "core/scene/window.h"

namespace residua {
namespace {

FilmShape ShapeOf(const v1::Pass& pass) {
  return {static_cast<int>(pass.width()), static_cast<int>(pass.height()),
          static_cast<int>(pass.channels())};
}

absl::StatusOr<Effort> EffortOf(const v1::Pass& pass, const v1::RenderSettings& settings,
                                const BlobReader& read) {
  const TechniqueCounts techniques = TechniquesOf(pass.estimator());
  const Window window = WindowOf(settings);
  Effort effort{
      .grid = {window.width, window.height, std::max(static_cast<int>(pass.cell_size()), 1)},
      .paths = {pass.paths().begin(), pass.paths().end()}};
  const CellGrid& grid = effort.grid;
  const int channels =
      3 * std::max(pass.views_size(), 1) + (pass.technique_layers() ? kTechniqueChannels : 0);
  const FilmShape shape = pass.pilot_run() > 0 ? FilmShape{grid.columns(), grid.rows(),
                                                           PilotChannelsOf(pass.estimator())}
                                               : FilmShape{grid.width, grid.height, channels};
  if (pass.paths_size() != techniques.total() || ShapeOf(pass) != shape) {
    return absl::InvalidArgumentError("the pass does not fit its estimator and picture");
  }
  for (int i = techniques.from_camera; i < techniques.total(); ++i) {
    effort.paths[i] = std::ceil(effort.paths[i]);
  }
  if (pass.blobs().empty()) return effort;
  ASSIGN_OR_RETURN(const std::string bytes, read(pass.blobs(0)));
  RETURN_IF_ERROR(About("the sample map",
                        CheckFilm(bytes, {grid.columns(), grid.rows(), techniques.from_camera})));
  ASSIGN_OR_RETURN(effort.map, DecodeFilm(bytes));
  return effort;
}

void AddToFilm(const ChunkResult& result, const v1::Pass& pass, const CellGrid& grid,
               FilmSum& film) {
  for (const Deposit& deposit : result.deposits) {
    if (pass.pilot_run() == 0) {
      double* pixel = film.at(deposit.pixel) + 3 * deposit.layer;
      for (int c = 0; c < 3; ++c) pixel[c] += deposit.light[c];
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
    cell[kPilotPixels] += 1 / deposit.chance;
    for (int c = 0; c < 3; ++c) {
      const float weight = ErrorWeight(deposit.light[c] * deposit.chance);
      cell[kPilotWeight] += weight / deposit.chance;
      cell[kPilotError] += weight * std::clamp(deposit.variance[c], 0.0F, 1e30F);
    }
  }
}

// A pass that is ready to trace. Its tasks often come one after another.
struct PreparedPass {
  std::string description;
  std::optional<World> world;
  std::vector<View> views;
  std::optional<Change> change;
  Effort effort;
  Subject subject;
  std::vector<Chunk> chunks;
};

class StageTracer : public Tracer {
 public:
  explicit StageTracer(std::unique_ptr<Stage> stage) : stage_(std::move(stage)) {}

  absl::StatusOr<TaskResult> Run(const v1::Pass& pass, uint32_t task, const BlobReader& read,
                                 const std::stop_token& stop) override {
    if (task >= pass.task_count()) return absl::InvalidArgumentError("the pass has no such task");
    if (pass.has_layers()) {
      return TraceLayers(*stage_, pass, task, stop);
    }
    if (!prepared_ || prepared_->description != pass.SerializeAsString()) {
      prepared_.reset();
      ASSIGN_OR_RETURN(prepared_, Prepare(pass, read));
    }
    const std::vector<Chunk>& chunks = prepared_->chunks;
    size_t next = chunks.size() * task / pass.task_count();
    const size_t end = chunks.size() * (task + 1) / pass.task_count();

    // Chunks are traced in any order and added in their own, to one film.
    tbb::enumerable_thread_specific<ChunkTracer> tracers(std::cref(prepared_->subject),
                                                         std::cref(pass));
    FilmSum film(ShapeOf(pass));
    double rays = 0;
    const auto hand_out = [&](tbb::flow_control& control) {
      if (next == end || stop.stop_requested()) control.stop();
      return next++;
    };
    const auto trace = [&](size_t chunk) {
      const FlushDenormals flush;
      return tracers.local().Trace(chunks[chunk]);
    };
    const auto add = [&](const ChunkResult& result) {
      AddToFilm(result, pass, prepared_->effort.grid, film);
      rays += result.rays;
    };
    tbb::parallel_pipeline(
        size_t{4} * tbb::this_task_arena::max_concurrency(),
        tbb::make_filter<void, size_t>(tbb::filter_mode::serial_in_order, hand_out) &
            tbb::make_filter<size_t, ChunkResult>(tbb::filter_mode::parallel, trace) &
            tbb::make_filter<ChunkResult, void>(tbb::filter_mode::serial_in_order, add));
    if (stop.stop_requested()) return absl::CancelledError("the task was stopped");
    return TaskResult{film.EncodeInParallel(), static_cast<uint64_t>(rays)};
  }

 private:
  absl::StatusOr<std::unique_ptr<PreparedPass>> Prepare(const v1::Pass& pass,
                                                        const BlobReader& read) const {
    const bool plain = pass.estimator() == v1::ESTIMATOR_UNSPECIFIED;
    if (plain == pass.has_parent() || pass.estimator() == v1::ESTIMATOR_AUTO ||
        !v1::Estimator_IsValid(pass.estimator())) {
      return absl::InvalidArgumentError("the pass names no estimator that fits it");
    }
    if (!pass.views().empty() && (!plain || pass.pilot_run() > 0)) {
      return absl::InvalidArgumentError(
          "only plain path tracing that is no pilot can have several views");
    }
    auto prepared = std::make_unique<PreparedPass>();
    prepared->description = pass.SerializeAsString();
    ASSIGN_OR_RETURN(prepared->effort, EffortOf(pass, stage_->shot().settings(), read));
    prepared->subject = {.estimator = pass.estimator(),
                         .effort = &prepared->effort,
                         .path_mapping = !stage_->shot().settings().no_path_mapping(),
                         .technique_layers = pass.technique_layers() && pass.pilot_run() == 0};
    if (plain) {
      ASSIGN_OR_RETURN(World world, stage_->MakeWorld(pass.state()));
      prepared->subject.world = &prepared->world.emplace(std::move(world));
      prepared->views = stage_->ViewsOf(pass);
      prepared->subject.views = prepared->views;
    } else {
      ASSIGN_OR_RETURN(Change change, MakeChange(*stage_, pass.parent(), pass.state()));
      if (change.camera_or_lights_changed && pass.estimator() != v1::ESTIMATOR_CORRELATED) {
        return absl::InvalidArgumentError(
            "the camera or a light changed, which only the correlated estimator can follow");
      }
      prepared->subject.change = &prepared->change.emplace(std::move(change));
    }
    prepared->chunks = CutIntoChunks(prepared->subject, pass.estimated_rays() / pass.task_count());
    return prepared;
  }

  std::unique_ptr<Stage> stage_;
  std::unique_ptr<PreparedPass> prepared_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Tracer>> Tracer::Create(std::shared_ptr<const Shot> shot,
                                                       const v1::Layout& layout) {
  ASSIGN_OR_RETURN(auto stage, Stage::Create(std::move(shot), layout));
  return std::make_unique<StageTracer>(std::move(stage));
}

}  // namespace residua
