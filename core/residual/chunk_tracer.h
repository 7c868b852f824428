// Tracing one chunk: from pixels to samples, and from their tallies to values for the film.
#pragma once

#include <optional>

#include "core/residual/fireflies.h"
#include "core/residual/schedule.h"
#include "residua/v1/plan.pb.h"

namespace residua {

// What a chunk adds to one pixel. All but the light is a pilot's: see PilotChannel.
struct Deposit {
  uint32_t pixel = 0;
  glm::vec3 light{0};
  glm::vec3 variance{0};
  glm::vec3 run_variance{0};
  float rays = 0;
  uint32_t layer = 0;  // As in Splat.
  float chance = 1;    // With which the pixel was traced.
  float shared = 0;    // See kSharingChannels, or for a pilot kPilotSharedVariance.
  float sharp = 0;     // See kPilotSharpHits.
};

struct ChunkResult {
  int technique = 0;
  std::vector<Deposit> deposits;
  double rays = 0;
};

// It holds one thread's working memory. The subject and the pass must outlive it.
class ChunkTracer {
 public:
  ChunkTracer(const Subject& subject, const v1::Pass& pass);

  ChunkResult Trace(const Chunk& chunk);

 private:
  // Samples of one pixel that are spread together. A pilot has two for each pixel.
  struct Run {
    uint32_t pixel;
    uint32_t length;
    float chance;  // That the pixel is traced at all.
    glm::dvec3 light{0};
    glm::dvec3 squares{0};
    double rays = 0;
    uint32_t shared = 0;
    uint32_t sharp = 0;
  };

  // Pixels of one row that get the same paths.
  void QueueRun(const Chunk& chunk, int left, int right, int y);
  void QueuePixel(const Chunk& chunk, uint16_t x, uint16_t y, uint32_t length, float chance);
  void TraceQueue(const Chunk& chunk);
  ChunkResult TracePixels(const Chunk& chunk);
  ChunkResult TraceSplats(const Chunk& chunk);
  void AddSightings(PathRange paths, ChunkResult& result);
  uint32_t SeedOf(int technique, uint32_t stream) const;

  const Subject& subject_;
  const v1::Pass& pass_;
  std::unique_ptr<Estimator> estimator_;
  std::optional<FireflySpreader> fireflies_;
  // Of a pixel's two runs, of the choice of pixels, and of their times.
  std::array<uint32_t, 4> seeds_{};
  std::vector<Run> runs_;
  std::vector<PixelSample> queue_;
  std::vector<uint32_t> run_of_sample_;
  std::vector<Tally> tallies_;
  std::vector<Splat> splats_;
};

}  // namespace residua
