#include "core/residual/layer_sums.h"

#include <cmath>
#include <glm/common.hpp>
#include <glm/geometric.hpp>

#include "core/contract/layer_names.h"

namespace residua {
namespace {

constexpr double kDepthOfSky = 1e10;

int ChannelNamed(const v1::Layers& layers, const std::string& name) {
  const std::vector<std::string> names = ChannelsOf(layers);
  const auto found = std::ranges::find(names, name);
  return found == names.end() ? -1 : static_cast<int>(found - names.begin());
}

void AddColor(const glm::dvec3& color, double* to) {
  for (int c = 0; c < 3; ++c) to[c] += color[c];
}

}  // namespace

LayerSums::LayerSums(const v1::Layers& layers, const FilmShape& shape, int first, int end)
    : layers_(layers),
      film_(shape),
      width_(shape.width),
      first_(first * shape.width),
      channels_(shape.channels),
      alpha_(ChannelNamed(layers, "A")),
      depth_(ChannelNamed(layers, "Z")),
      normal_(ChannelNamed(layers, "normal.X")),
      albedo_(ChannelNamed(layers, "albedo.R")),
      matte_(ChannelNamed(layers, "object0.id")),
      variance_(ChannelNamed(layers, "variance.R")) {
  const uint32_t pixels = (end - first) * width_;
  if (matte_ >= 0) mattes_.resize(pixels);
  if (variance_ >= 0) runs_.resize(pixels);
  for (uint32_t i = 0; depth_ >= 0 && i < pixels; ++i) film_.at(first_ + i)[depth_] = kDepthOfSky;
}

void LayerSums::AddSurface(const PixelSample& sample, const FirstHit& hit, double weight) {
  if (hit.object == kNoObject) return;
  double* pixel = PixelOf(sample);
  if (alpha_ >= 0) pixel[alpha_] += weight;
  if (depth_ >= 0) pixel[depth_] = std::min<double>(pixel[depth_], hit.depth);
  if (normal_ >= 0) AddColor(glm::dvec3(hit.normal) * weight, pixel + normal_);
  if (albedo_ >= 0) AddColor(glm::dvec3(hit.albedo) * weight, pixel + albedo_);
  if (matte_ < 0) return;
  Mattes& mattes = mattes_[InBand(sample)];
  auto found = std::ranges::find(mattes, hit.object, &Mattes::value_type::first);
  if (found == mattes.end()) found = mattes.insert(found, {hit.object, 0});
  found->second += weight;
}

void LayerSums::AddEdgeColor(const PixelSample& sample, const glm::vec3& light, double weight) {
  double* edge = PixelOf(sample) + channels_ - kEdgeChannels;
  edge[0] = 1;
  AddColor(glm::dvec3(light) * weight, edge + 1);
}

void LayerSums::AddGuide(const PixelSample& sample, const Guide& guide, double weight) {
  // A degenerate triangle must not spoil the film.
  if (!std::isfinite(glm::dot(guide.albedo, guide.normal))) return;
  AddColor(glm::dvec3(guide.albedo) * weight, PixelOf(sample));
  AddColor(glm::dvec3(guide.normal) * weight, PixelOf(sample) + 3);
}

void LayerSums::AddToVariance(const PixelSample& sample, int run, const glm::vec3& light) {
  Runs& runs = runs_[InBand(sample)];
  runs.sums[run] += light;
  runs.squares += glm::dvec3(light) * glm::dvec3(light);
}

// Of one path in a run of the job's length. What stratification gains over single paths in the
// short runs that were traced is taken to go on growing as a power of a run's length.
glm::dvec3 LayerSums::VarianceOf(const Runs& runs) const {
  const double run = layers_.variance_run();
  const double paths = run * kVarianceRuns;
  glm::dvec3 mean(0);
  for (const glm::dvec3& sum : runs.sums) mean += sum / paths;
  glm::dvec3 in_runs(0);
  for (const glm::dvec3& sum : runs.sums) {
    in_runs += (sum - run * mean) * (sum - run * mean) / (run * (kVarianceRuns - 1));
  }
  const glm::dvec3 single = (runs.squares - paths * mean * mean) / (paths - 1);
  for (int c = 0; c < 3 && run > 1; ++c) {
    if (in_runs[c] >= single[c]) continue;
    in_runs[c] *=
        std::pow(in_runs[c] / single[c], std::log(layers_.samples() / run) / std::log(run));
  }
  return glm::min(in_runs, 1e30);
}

FilmSum LayerSums::Finish() && {
  for (uint32_t i = 0; i < mattes_.size(); ++i) {
    std::ranges::stable_sort(mattes_[i], std::greater(), &Mattes::value_type::second);
    mattes_[i].resize(std::min<size_t>(mattes_[i].size(), kMatteRanks));
    double* to = film_.at(first_ + i) + matte_;
    for (const auto& [object, coverage] : mattes_[i]) {
      *to++ = object + 1;
      *to++ = coverage;
    }
  }
  for (uint32_t i = 0; i < runs_.size(); ++i) {
    AddColor(VarianceOf(runs_[i]), film_.at(first_ + i) + variance_);
  }
  return std::move(film_);
}

}  // namespace residua
