// From samples to a band of a frame's layers. A pixel's samples may come in several parts.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/image/film.h"
#include "core/render/first_hit.h"
#include "core/render/tally.h"
#include "residua/v1/plan.pb.h"

namespace residua {

// The variance is taken among this many runs, each stratified within itself.
inline constexpr int kVarianceRuns = 4;

// A `weight` is that of one sample in its pixel. Threads may add to different rows at once.
class LayerSums {
 public:
  // For the rows from `first` up to `end`.
  LayerSums(const v1::Layers& layers, const FilmShape& shape, int first, int end);

  void AddSurface(const PixelSample& sample, const FirstHit& hit, double weight);
  void AddEdgeColor(const PixelSample& sample, const glm::vec3& light, double weight);
  void AddGuide(const PixelSample& sample, const Guide& guide, double weight);
  void AddToVariance(const PixelSample& sample, int run, const glm::vec3& light);

  // Has the channels of ChannelsOf.
  FilmSum Finish() &&;

 private:
  using Mattes = std::vector<std::pair<uint32_t, double>>;  // Objects, and their coverage.
  struct Runs {
    std::array<glm::dvec3, kVarianceRuns> sums{};
    glm::dvec3 squares{0};
  };

  double* PixelOf(const PixelSample& sample) { return film_.at(sample.y * width_ + sample.x); }
  size_t InBand(const PixelSample& sample) const { return sample.y * width_ + sample.x - first_; }
  glm::dvec3 VarianceOf(const Runs& runs) const;

  const v1::Layers& layers_;
  FilmSum film_;
  uint32_t width_;
  uint32_t first_;  // The band's first pixel.
  int channels_;
  // Each layer's first channel, or -1.
  int alpha_, depth_, normal_, albedo_, matte_, variance_;
  std::vector<Mattes> mattes_;
  std::vector<Runs> runs_;
};

}  // namespace residua
