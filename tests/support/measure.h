// Single passes, and the figures by which pictures are compared.
#pragma once

#include <algorithm>
#include <cmath>
#include <ctime>

#include "core/contract/techniques.h"
#include "core/plan/survey.h"
#include "core/scene/local_shot.h"
#include "core/scene/window.h"
#include "tests/support/local_job.h"

namespace residua {

inline double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

inline v1::RenderSettings SettingsFor(int width, int height, const std::vector<int>& frames,
                                      int max_depth = 8) {
  v1::RenderSettings settings;
  settings.set_width(width);
  settings.set_height(height);
  settings.mutable_frames()->Add(frames.begin(), frames.end());
  settings.set_max_depth(max_depth);
  return settings;
}

inline void SetSky(v1::RenderSettings& settings, float radiance) {
  v1::Rgb& color = *settings.mutable_environment()->mutable_color();
  color.set_r(radiance);
  color.set_g(radiance);
  color.set_b(radiance);
}

inline std::shared_ptr<const Shot> LoadOrThrow(const std::filesystem::path& path,
                                               const v1::RenderSettings& settings) {
  return OrThrow(LoadLocalShot(path, settings)).shot;
}

// Traces passes over a shot's frames, with the same paths in every pixel.
class PassRunner {
 public:
  explicit PassRunner(std::shared_ptr<const Shot> shot)
      : shot_(std::move(shot)),
        survey_(SurveyShot(*shot_)),
        tracer_(OrThrow(Tracer::Create(shot_, survey_.layout))) {}

  // With as many slices of the shutter as a plan would give it.
  v1::StateRef StateOf(int frame) const {
    const auto found = std::ranges::find(survey_.states, frame, &v1::StateRef::frame);
    v1::StateRef state = found != survey_.states.end() ? *found : v1::StateRef();
    state.set_frame(frame);
    return state;
  }

  v1::Pass PlainPass(int frame, double samples, uint64_t seed) const {
    v1::Pass pass;
    pass.set_task_count(1);
    pass.set_width(WindowOf(shot_->settings()).width);
    pass.set_height(WindowOf(shot_->settings()).height);
    pass.set_channels(3);
    *pass.mutable_state() = StateOf(frame);
    pass.set_seed(seed);
    pass.add_paths(samples);
    return pass;
  }

  // `paths` are for each pixel, also those of the techniques that splat. A single count serves all.
  v1::Pass ResidualPass(int from, int to, v1::Estimator estimator, std::vector<double> paths,
                        uint64_t seed) const {
    v1::Pass pass = PlainPass(to, 0, seed);
    *pass.mutable_parent() = StateOf(from);
    pass.set_estimator(estimator);
    pass.clear_paths();
    const TechniqueCounts techniques = TechniquesOf(estimator);
    paths.resize(techniques.total(), paths[0]);
    for (int i = 0; i < techniques.total(); ++i) {
      pass.add_paths(paths[i] * (i < techniques.from_camera ? 1 : pass.width() * pass.height()));
    }
    return pass;
  }

  Film Run(const v1::Pass& pass) { return OrThrow(DecodeFilm(RunPass(*tracer_, pass).film)); }
  Film Plain(int frame, double samples, uint64_t seed = 0) {
    return Run(PlainPass(frame, samples, seed));
  }
  Tracer& tracer() { return *tracer_; }

 private:
  std::shared_ptr<const Shot> shot_;
  Survey survey_;
  std::unique_ptr<Tracer> tracer_;
};

// a + weight * b.
inline Film Plus(Film a, const Film& b, float weight = 1) {
  for (size_t i = 0; i < a.values.size(); ++i) a.values[i] += weight * b.values[i];
  return a;
}

// Of one channel, or of all three.
inline double MeanOf(const Film& film, int channel = -1) {
  double sum = 0;
  for (size_t pixel = 0; pixel < film.shape.pixels(); ++pixel) {
    const float* rgb = film.at(pixel);
    sum += channel >= 0 ? rgb[channel] : (rgb[0] + rgb[1] + rgb[2]) / 3;
  }
  return sum / static_cast<double>(film.shape.pixels());
}

struct Error {
  double mean = 0;  // relMSE.
  double tile = 0;  // The same in the 99th-percentile tile of 16 by 16 pixels.
};

// The error of either of two pictures that differ in their seed alone.
inline Error ErrorOfTwins(const Film& a, const Film& b, const Film& reference) {
  const int columns = a.shape.width / 16;
  const int rows = a.shape.height / 16;
  std::vector<double> tiles(std::max(columns * rows, 1));
  Error error;
  for (int pixel = 0; pixel < static_cast<int>(a.shape.pixels()); ++pixel) {
    double relative = 0;
    for (int c = 0; c < 3; ++c) {
      relative += std::pow(a.at(pixel)[c] - b.at(pixel)[c], 2) / 6 /
                  (std::pow(reference.at(pixel)[c], 2) + 0.01);
    }
    error.mean += relative / static_cast<double>(a.shape.pixels());
    const int x = pixel % a.shape.width / 16;
    const int y = pixel / a.shape.width / 16;
    if (x < columns && y < rows) tiles[y * columns + x] += relative / 256;
  }
  std::ranges::sort(tiles);
  const double place = 0.99 * static_cast<double>(tiles.size() - 1);
  const auto below = static_cast<size_t>(place);
  error.tile = std::lerp(tiles[below], tiles[std::min(below + 1, tiles.size() - 1)],
                         place - static_cast<double>(below));
  return error;
}

}  // namespace residua
