#include "core/residual/dynamic_paths/estimator.h"

#include <algorithm>
#include <cmath>

#include "core/render/dispatch.h"
#include "core/residual/dynamic_paths/balance_heuristic.h"
#include "core/residual/dynamic_paths/mappings.h"

namespace residua {
namespace {

// Enough to fill the walks' batches when most starts fail; few enough to stay in the cache.
constexpr uint32_t kSamplesAtOnce = 4096;

// A sample with the endings of its walks.
struct PathFamily {
  void Load(const SampleBatch& from, const PathSample& of) {
    batch = &from;
    sample = &of;
    ListEndings(from, of, kTowardSensor, sensor_ends);
    ListEndings(from, of, kTowardEmitter, emitter_ends);
  }

  const SampleBatch* batch = nullptr;
  const PathSample* sample = nullptr;
  std::vector<Ending> sensor_ends, emitter_ends;
};

// The light of the paths that share an ending on the sensor, without that ending's own value.
struct Gathered {
  void Add(const PathSample& sample, const Ending& sensor, const Ending& emitter, float share) {
    unweighted += emitter.value * share;
    weighted += emitter.value * (share * MisWeight(sample, sensor, emitter));
  }

  glm::vec3 unweighted{0};
  glm::vec3 weighted{0};
};

const Ending* ImageOf(const Ending& ending, const std::vector<Ending>& images) {
  const auto found = std::ranges::find(images, ending.place, &Ending::place);
  return found == images.end() ? nullptr : &*found;
}

class DynamicPathsEstimator : public Estimator {
 public:
  explicit DynamicPathsEstimator(const Subject& subject)
      : subject_(subject), change_(*subject.change), tracer_(MakeTechniqueTracer(subject)) {}

  double TraceSplats(int index, PathRange paths, std::vector<Splat>& splats) override {
    const auto technique = static_cast<PathTechnique>(index);
    if (change_.surface.empty() || (StartsOnGhost(technique) && !change_.edits.need_ghosts)) {
      return 0;
    }
    splats_ = &splats;
    double rays = 0;
    for (uint32_t done = 0; done < paths.count; done += kSamplesAtOnce) {
      const uint32_t count = std::min(kSamplesAtOnce, paths.count - done);
      tracer_->ChooseStarts(technique, {paths.sequence, paths.first + done, count}, sides_);
      if (technique == kPathTracing) {
        rays += TraceFromCameraOnBothSides();
      } else {
        for (SampleBatch& side : sides_) rays += TraceAndMap(side);
      }
    }
    return rays;
  }

 private:
  // Technique 7 maps by replay alone. A path and its image are then the same pair from either
  // side, so it is enough to give both sides the same random numbers.
  double TraceFromCameraOnBothSides() {
    if (!subject_.path_mapping) sides_[kBefore].sequence ^= 0x5bd1e995U;
    double rays = 0;
    for (SampleBatch& side : sides_) rays += tracer_->Trace(side, nullptr);
    for (size_t i = 0; i < sides_[kAfter].samples.size(); ++i) {
      first_splat_ = splats_->size();
      for (const SampleBatch& side : sides_) {
        if (!side.samples[i].carries()) continue;
        base_.Load(side, side.samples[i]);
        AddPaths(nullptr);
      }
    }
    return rays;
  }

  double TraceAndMap(SampleBatch& batch) {
    double rays = tracer_->Trace(batch, nullptr);
    images_of_.assign(batch.samples.size(), {});
    if (subject_.path_mapping) {
      rays += TraceImages(batch, batch.technique, images_[0]);
      if (StartsAtSensor(batch.technique)) {
        const bool ghost = StartsOnGhost(batch.technique);
        rays += TraceImages(batch, ghost ? kDynamicFromSensor : kGhostFromSensor, images_[1]);
      }
    }
    for (size_t i = 0; i < batch.samples.size(); ++i) {
      if (!batch.samples[i].carries()) continue;
      first_splat_ = splats_->size();
      base_.Load(batch, batch.samples[i]);
      const auto [images, image] = images_of_[i];
      if (image != nullptr) image_.Load(*images, *image);
      AddPaths(image != nullptr ? &image_ : nullptr);
    }
    return rays;
  }

  double TraceImages(const SampleBatch& batch, PathTechnique partner, SampleBatch& images) {
    if (subject_.effort->paths[partner] == 0) return 0;
    MapStarts(change_, batch, partner, images);
    const double rays = tracer_->Trace(images, &batch);
    for (const PathSample& image : images.samples) {
      if (image.carries() && !RejectsStart(images, image)) {
        images_of_[image.base] = {&images, &image};
      }
    }
    return rays;
  }

  // Each path p of the base, with its image q, adds (w f(p) - w f(q) |T'|) / (d(p) + d(q) |T'|).
  // With J = d(q) |T'| / d(p) that is p's own estimate by 1 / (1 + J), and q's by J / (1 + J).
  void AddPaths(const PathFamily* image) {
    const std::vector<double>& counts = subject_.effort->paths;
    const auto count_ratio = static_cast<float>(
        image != nullptr ? counts[image->batch->technique] / counts[base_.batch->technique] : 0);
    for (const Ending& sensor : base_.sensor_ends) {
      const Ending* mapped_sensor = image ? ImageOf(sensor, image->sensor_ends) : nullptr;
      Gathered own;
      Gathered mapped;
      for (const Ending& emitter : base_.emitter_ends) {
        if (sensor.bounces + emitter.bounces > change_.after.max_depth) break;
        const float roulette = 1 / (sensor.survival * emitter.survival);
        float share = 1;
        if (const Ending* mapped_emitter =
                mapped_sensor ? ImageOf(emitter, image->emitter_ends) : nullptr) {
          const float jacobian =
              image->sample->jacobian * mapped_sensor->jacobian * mapped_emitter->jacobian;
          if (!RejectsJacobian(jacobian)) {
            share = 1 / (1 + jacobian * count_ratio);
            mapped.Add(*image->sample, *mapped_sensor, *mapped_emitter,
                       jacobian * count_ratio * share * roulette);
          }
        }
        own.Add(*base_.sample, sensor, emitter, share * roulette);
      }
      AddSplats(base_, sensor, own);
      if (mapped_sensor != nullptr) AddSplats(*image, *mapped_sensor, mapped);
    }
  }

  void AddSplats(const PathFamily& family, const Ending& sensor, const Gathered& light) {
    const glm::vec3 scale =
        family.sample->value * sensor.value * (family.batch->side == kAfter ? 1.0F : -1.0F);
    AddSplat({sensor.pixel, light.weighted * scale});
    if (!subject_.technique_layers) return;
    AddSplat({sensor.pixel, light.unweighted * scale, UnweightedLayer(family.batch->technique)});
    AddSplat({sensor.pixel, light.weighted * scale, WeightedLayer(family.batch->technique)});
  }

  // A pilot squares each splat, so what one sample puts on one pixel must be one splat.
  void AddSplat(const Splat& splat) {
    const glm::vec3& light = splat.light;
    if (light == glm::vec3(0) || !std::isfinite(light.r + light.g + light.b)) return;
    for (Splat& earlier : std::span(*splats_).subspan(first_splat_)) {
      if (earlier.pixel == splat.pixel && earlier.layer == splat.layer) {
        earlier.light += light;
        return;
      }
    }
    splats_->push_back(splat);
  }

  const Subject& subject_;
  const Change& change_;
  std::unique_ptr<TechniqueTracer> tracer_;
  std::array<SampleBatch, 2> sides_, images_;
  std::vector<std::pair<const SampleBatch*, const PathSample*>> images_of_;
  PathFamily base_, image_;
  std::vector<Splat>* splats_ = nullptr;
  size_t first_splat_ = 0;  // Of the present sample.
};

}  // namespace

RESIDUA_DECLARE_FOR_TARGETS(
    std::unique_ptr<TechniqueTracer> MakeSevenTechniques(const Subject& subject))

std::unique_ptr<TechniqueTracer> MakeTechniqueTracer(const Subject& subject) {
  return RESIDUA_BEST_BUILD(MakeSevenTechniques)(subject);
}

std::unique_ptr<Estimator> MakeDynamicPathsEstimator(const Subject& subject) {
  return std::make_unique<DynamicPathsEstimator>(subject);
}

}  // namespace residua
