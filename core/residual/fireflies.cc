#include "core/residual/fireflies.h"

#include <algorithm>
#include <glm/common.hpp>

namespace residua {
namespace {

// Kin are a square of this many pixels, or directions, each way.
constexpr uint32_t kKinSide = 8;

float PeakOf(const glm::vec3& light) {
  const glm::vec3 size = glm::abs(light);
  return std::max({size.r, size.g, size.b});
}

// Flips of three neighbouring bits in each of a direction's two numbers, `skipped` below the top.
constexpr std::array<LineTurn, size_t{kKinSide} * kKinSide> TurnsBelow(int skipped) {
  std::array<LineTurn, size_t{kKinSide} * kKinSide> turns{};
  for (uint32_t i = 0; i < turns.size(); ++i) {
    turns[i] = {i % kKinSide << (29 - skipped), i / kKinSide << (29 - skipped)};
  }
  return turns;
}

// A mover sends a highlight that it has caught in all directions. One that lies beyond it is lost
// unless the line turns by a few degrees at most.
constexpr auto kWideTurns = TurnsBelow(0);
constexpr auto kSlightTurns = TurnsBelow(5);

}  // namespace

// kSeen has the job's samples wherever it finds much.
FireflySpreader::FireflySpreader(const Subject& subject, Estimator& estimator)
    : effort_(*subject.effort),
      change_(subject.change),
      technique_(change_ != nullptr ? kPrefix : 0),
      estimator_(estimator) {}

bool FireflySpreader::IsFirefly(const PixelSample& sample, const Tally& tally) const {
  return tally.light != glm::vec3(0) &&
         PeakOf(tally.light) > effort_.PathsAt(technique_, sample.x, sample.y) *
                                   effort_.FireflyLimitAt(sample.x, sample.y);
}

void FireflySpreader::SpreadSamples(int technique, std::span<const PixelSample> samples,
                                    std::span<Tally> tallies, std::vector<Splat>& splats) {
  if (technique != technique_) return;
  for (size_t i = 0; i < samples.size(); ++i) {
    if (!IsFirefly(samples[i], tallies[i])) continue;
    tallies[i].light = glm::vec3(0);
    tallies[i].rays += AddKinOf(samples[i], splats);
  }
}

// Pixels are kin only if they draw the same places of their sequences.
float FireflySpreader::AddKinOf(const PixelSample& firefly, std::vector<Splat>& splats) {
  const auto paths_of = [&](const PixelSample& at) {
    return effort_.PathsAt(technique_, at.x, at.y);
  };
  std::vector<PixelSample> kin;
  for (uint32_t i = 0; i < kKinSide * kKinSide; ++i) {
    PixelSample other = firefly;
    other.x = static_cast<uint16_t>(firefly.x / kKinSide * kKinSide + i % kKinSide);
    other.y = static_cast<uint16_t>(firefly.y / kKinSide * kKinSide + i / kKinSide);
    if (other.x < effort_.grid.width && other.y < effort_.grid.height &&
        std::ceil(paths_of(other)) == std::ceil(paths_of(firefly))) {
      kin.push_back(other);
    }
  }
  std::vector<Tally> tallies(kin.size());
  estimator_.TraceFromCamera(technique_, kin, tallies);
  const size_t first = splats.size();
  float rays = 0;
  float density = 0;
  for (size_t i = 0; i < kin.size(); ++i) {
    rays += tallies[i].rays;
    if (!IsFirefly(kin[i], tallies[i])) continue;
    density += paths_of(kin[i]);
    splats.push_back(
        {static_cast<uint32_t>(effort_.grid.width) * kin[i].y + kin[i].x, tallies[i].light});
  }
  for (Splat& splat : std::span(splats).subspan(first)) splat.light /= density;
  return rays;
}

// A line's first splat that is over its limit decides.
std::vector<FireflySpreader::Source> FireflySpreader::SourcesOf(std::span<const Splat> splats,
                                                                size_t lines) const {
  std::vector<Source> sources(lines, Source::kNone);
  for (const Splat& splat : splats) {
    const auto pixel = static_cast<int>(splat.pixel);
    const int width = effort_.grid.width;
    if (sources[splat.path] == Source::kNone &&
        change_->view.exposure * PeakOf(splat.light) >
            effort_.FireflyLimitAt(pixel % width, pixel / width)) {
      const bool gained = splat.light.r + splat.light.g + splat.light.b > 0;
      sources[splat.path] = gained != splat.from_ghost ? Source::kAtStart : Source::kBeyond;
    }
  }
  return sources;
}

double FireflySpreader::SpreadLines(PathRange paths, std::vector<Splat>& splats) {
  const std::vector<Source> sources = SourcesOf(splats, paths.count);
  std::erase_if(splats, [&](const Splat& splat) { return sources[splat.path] != Source::kNone; });
  double rays = 0;
  for (uint32_t i = 0; i < paths.count; ++i) {
    if (sources[i] == Source::kNone) continue;
    rays += AddKinOf({paths.sequence, paths.first + i}, sources[i], splats);
  }
  return rays;
}

double FireflySpreader::AddKinOf(PathRange firefly, Source source, std::vector<Splat>& splats) {
  firefly.turns = source == Source::kAtStart ? kWideTurns : kSlightTurns;
  firefly.count = firefly.turns.size();
  std::vector<Splat> of_kin;
  const double rays = estimator_.TraceSplats(kFromChange, firefly, of_kin);
  const std::vector<Source> sources = SourcesOf(of_kin, firefly.count);
  const auto sharers = static_cast<float>(std::ranges::count(sources, source));
  for (const Splat& splat : of_kin) {
    if (sources[splat.path] != source) continue;
    splats.push_back({splat.pixel, splat.light / sharers, 0, splat.rarity * sharers});
  }
  return rays;
}

}  // namespace residua
