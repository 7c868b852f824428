#include "core/residual/chunk_tracer.h"

#include <cmath>
#include <glm/common.hpp>

#include "core/render/hash.h"

namespace residua {
namespace {

constexpr size_t kQueueSize = 32768;

// A number in [0, 1) for each pixel, uniform over the seeds. The pixels below any threshold are
// evenly spread: it is a Bayer matrix, shifted at random in each block of 16 by 16.
float Dither(uint32_t x, uint32_t y, uint32_t seed) {
  static constexpr auto kRanks = [] {
    std::array<uint8_t, 256> ranks{};
    for (uint32_t i = 0; i < ranks.size(); ++i) {
      for (int bit = 0; bit < 4; ++bit) {
        ranks[i] = (ranks[i] << 2) | ((((i ^ (i >> 4)) >> bit) & 1) << 1) | ((i >> (4 + bit)) & 1);
      }
    }
    return ranks;
  }();
  const uint32_t rank = kRanks[(y & 15) << 4 | (x & 15)];
  return ToUnit((rank << 24) + Hash(seed, (x >> 4) | ((y >> 4) << 16)));
}

}  // namespace

ChunkTracer::ChunkTracer(const Subject& subject, const v1::Pass& pass)
    : subject_(subject), pass_(pass), estimator_(MakeEstimator(subject)) {
  if (subject.effort->has_firefly_limits) fireflies_.emplace(subject, *estimator_);
}

uint32_t ChunkTracer::SeedOf(int technique, uint32_t stream) const {
  return Hash(Hash(Hash(pass_.seed() >> 32, pass_.seed()), technique), stream);
}

ChunkResult ChunkTracer::Trace(const Chunk& chunk) {
  return chunk.technique < TechniquesOf(subject_.estimator).from_camera ? TracePixels(chunk)
                                                                        : TraceSplats(chunk);
}

void ChunkTracer::QueueRun(const Chunk& chunk, int left, int right, int y) {
  const float runs = pass_.pilot_run() > 0 ? 2 : 1;
  const float wanted = subject_.effort->PathsAt(chunk.technique, left, y) / runs;
  const uint32_t length = std::max({1U, pass_.pilot_run(), static_cast<uint32_t>(wanted)});
  const float chance = std::min(wanted / static_cast<float>(length), 1.0F);
  for (int x = left; x < right && chance > 0; ++x) {
    if (chance >= 1 || Dither(x, y, seeds_[2]) < chance) QueuePixel(chunk, x, y, length, chance);
  }
}

void ChunkTracer::QueuePixel(const Chunk& chunk, uint16_t x, uint16_t y, uint32_t length,
                             float chance) {
  const uint32_t pixel = static_cast<uint32_t>(subject_.effort->grid.width) * y + x;
  const uint32_t runs = pass_.pilot_run() > 0 ? 2 : 1;
  std::pair indices(0U, length);
  if (subject_.slice.count > 1) {
    // A pilot compares a pixel's paths with one another, so they all go to one slice.
    const bool pilot = pass_.pilot_run() > 0;
    const auto own = subject_.slice.ShareOf(pilot ? 1 : length, Hash(seeds_[3], pixel));
    if (own.first == own.second) return;
    if (!pilot) indices = own;
  }
  for (uint32_t run = 0; run < runs; ++run) {
    const uint32_t sequence = Hash(seeds_[run], pixel);
    runs_.push_back({pixel, length, chance});
    for (uint32_t index = indices.first; index < indices.second; ++index) {
      queue_.push_back({x, y, sequence, index});
      run_of_sample_.push_back(runs_.size() - 1);
      if (queue_.size() == kQueueSize) TraceQueue(chunk);
    }
  }
}

void ChunkTracer::TraceQueue(const Chunk& chunk) {
  tallies_.assign(queue_.size(), {});
  estimator_->TraceFromCamera(chunk.technique, queue_, tallies_);
  if (fireflies_) fireflies_->SpreadSamples(chunk.technique, queue_, tallies_, splats_);
  for (size_t i = 0; i < tallies_.size(); ++i) {
    Run& run = runs_[run_of_sample_[i]];
    const glm::dvec3 light = tallies_[i].light;
    run.light += light;
    run.squares += light * light;
    run.rays += tallies_[i].rays;
  }
  for (const size_t i : estimator_->shared_samples()) ++runs_[run_of_sample_[i]].shared;
  for (const size_t i : estimator_->sharp_samples()) ++runs_[run_of_sample_[i]].sharp;
  queue_.clear();
  run_of_sample_.clear();
}

ChunkResult ChunkTracer::TracePixels(const Chunk& chunk) {
  runs_.clear();
  splats_.clear();
  for (uint32_t i = 0; i < seeds_.size(); ++i) seeds_[i] = SeedOf(chunk.technique, i);
  const PixelBox box = PixelsOf(subject_, chunk.technique);
  const int width = subject_.effort->grid.width;
  const auto begin = static_cast<int>(chunk.begin);
  const auto end = static_cast<int>(chunk.end);
  for (int y = begin / width; y * width < end; ++y) {
    const int right = std::min(box.right, end - y * width);
    for (int x = std::max(box.left, begin - y * width); x < right;) {
      const int next = std::min(subject_.effort->EndOfRun(x), right);
      QueueRun(chunk, std::exchange(x, next), next, y);
    }
  }
  TraceQueue(chunk);

  ChunkResult result{chunk.technique};
  for (const Splat& splat : splats_) {
    const auto pixel = static_cast<int>(splat.pixel);
    const glm::vec3 variance =
        splat.light * splat.light *
        subject_.effort->PathsAt(chunk.technique, pixel % width, pixel / width);
    result.deposits.push_back({splat.pixel, splat.light, variance, variance});
  }
  for (const Run& run : runs_) result.rays += run.rays;
  const bool pilot = pass_.pilot_run() > 0;
  for (size_t i = 0; i < runs_.size(); i += pilot ? 2 : 1) {
    const Run& a = runs_[i];
    const double weight = 1 / (double{a.chance} * a.length);
    if (pilot) {
      const Run& b = runs_[i + 1];
      const glm::dvec3 difference = a.light - b.light;
      const glm::dvec3 sum = a.light + b.light;
      const double paths = 2.0 * a.length;
      const glm::dvec3 squares = a.squares + b.squares;
      const glm::dvec3 variance =
          pass_.has_parent() ? squares / paths : (squares - sum * sum / paths) / (paths - 1);
      result.deposits.push_back({a.pixel, sum * (weight / 2), variance / double{a.chance},
                                 difference * difference * (weight / 2),
                                 static_cast<float>((a.rays + b.rays) * weight / 2), 0, a.chance});
      result.deposits.back().sharp = static_cast<float>(a.sharp + b.sharp);
      result.deposits.back().shared =
          static_cast<float>(std::pow(1.0 * a.shared - b.shared, 2) * weight / 2);
    } else if (a.light != glm::dvec3(0) || a.shared > 0) {
      result.deposits.push_back({.pixel = a.pixel,
                                 .light = a.light * weight,
                                 .shared = static_cast<float>(a.shared * weight)});
    }
  }
  return result;
}

ChunkResult ChunkTracer::TraceSplats(const Chunk& chunk) {
  // A sequence has 2^24 numbers that a float can tell apart. The lattice is not made for the way
  // `dynamic-paths` combines them, and one long sequence would leave a pattern. No chunk is longer.
  const int bits = subject_.estimator == v1::ESTIMATOR_DYNAMIC_PATHS ? 14 : 24;
  const PathRange paths{SeedOf(chunk.technique, chunk.begin >> bits),
                        static_cast<uint32_t>(chunk.begin & ((1 << bits) - 1)),
                        static_cast<uint32_t>(chunk.end - chunk.begin)};
  splats_.clear();
  ChunkResult result{chunk.technique};
  result.rays = estimator_->TraceSplats(chunk.technique, paths, splats_);
  if (fireflies_ && chunk.technique == kFromChange) {
    result.rays += fireflies_->SpreadLines(paths, splats_);
  }
  const auto all_paths = static_cast<float>(subject_.effort->paths[chunk.technique]);
  result.deposits.reserve(splats_.size() + 1);
  for (Splat& splat : splats_) {
    splat.light *= subject_.change->view.exposure;
    const glm::vec3 gained = glm::max(splat.light, 0.0F);
    result.deposits.push_back({splat.pixel, splat.light, gained * gained * splat.rarity,
                               splat.light * splat.light * all_paths, 0, splat.layer});
  }
  result.deposits.push_back({.rays = static_cast<float>(result.rays) / all_paths});
  if (pass_.pilot_run() > 0 && subject_.estimator == v1::ESTIMATOR_FIRST_CHANGE &&
      chunk.technique == kFromLight) {
    AddSightings(paths, result);
  }
  return result;
}

// They take the place of this technique's variance: see kPilotVariance.
void ChunkTracer::AddSightings(PathRange paths, ChunkResult& result) {
  constexpr double kPointsForEachCell = 2;
  constexpr double kFewestPoints = 1024;
  const Effort& effort = *subject_.effort;
  const double points =
      std::max(kPointsForEachCell * static_cast<double>(effort.grid.cells()), kFewestPoints);
  paths.count = static_cast<uint32_t>(
      std::ceil(paths.count * std::min(points / effort.paths[kFromLight], 1.0)));
  std::vector<uint32_t> pixels;
  result.rays += estimator_->FindSightings(paths, pixels);
  for (Deposit& deposit : result.deposits) deposit.variance = glm::vec3(0);
  for (const uint32_t pixel : pixels) {
    result.deposits.push_back({.pixel = pixel, .variance = glm::vec3(1)});
  }
}

}  // namespace residua
