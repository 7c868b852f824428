#include "core/residual/dynamic_paths/balance_heuristic.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <numeric>

namespace residua {
namespace {

// Edge 0 leaves the camera, edge i leaves vertex i, and the last edge ends on a light.
struct PathPdfs {
  int last() const { return static_cast<int>(forward.size()) - 1; }
  float Ghosts(int edge) const { return std::reduce(ghosts[edge].begin(), ghosts[edge].end()); }

  // Of the bounces, for a start on `edge`.
  double OfWalks(int edge) const {
    double product = 1;
    for (int i = 1; i <= last(); ++i) product *= i <= edge ? backward[i] : forward[i];
    return product;
  }

  // Of each vertex's bounce toward the light and toward the camera.
  std::vector<float> forward, backward;
  // Of starting on each edge: from its dynamic vertex or the camera, and from each of its ghosts.
  std::vector<float> from_vertex;
  std::vector<std::vector<float>> ghosts;
};

PathPdfs AnyPath() {
  const auto pdf = [] { return std::exp2(*rc::gen::inRange(-40, 40) / 8.0F); };
  PathPdfs path;
  const int bounces = *rc::gen::inRange(1, 9);
  for (int edge = 0; edge <= bounces; ++edge) {
    path.forward.push_back(pdf());
    path.backward.push_back(pdf());
    const bool is_technique_two = edge == 1 && bounces > 1;
    path.from_vertex.push_back(
        edge == 0 || (!is_technique_two && *rc::gen::arbitrary<bool>()) ? pdf() : 0);
    path.ghosts.emplace_back(*rc::gen::inRange(0, 4));
    std::ranges::generate(path.ghosts.back(), pdf);
  }
  return path;
}

// Records the walk that leaves `start` as the tracer would.
uint32_t AddWalk(const PathPdfs& path, int start, Heading heading, SampleBatch& batch) {
  const bool to_light = heading == kTowardEmitter;
  const int end = to_light ? path.last() : 1;
  const auto first = static_cast<uint32_t>(batch.vertices.size());
  batch.vertices.emplace_back();
  for (int i = to_light ? start + 1 : start;; i += to_light ? 1 : -1) {
    const int edge = to_light ? i : i - 1;
    const float odds = path.backward[i] / path.forward[i];
    PathStep step{glm::vec3(1), to_light ? odds : 1 / odds, path.from_vertex[edge],
                  path.Ghosts(edge)};
    if (i == end) {
      batch.vertices.back().connection = step;
      return first;
    }
    if (!to_light) step.from_vertex = i < path.last() ? path.from_vertex[i] : 0;
    batch.vertices.back().next = batch.vertices.size();
    batch.vertices.emplace_back().approach.step = step;
  }
}

float WeightOfStart(const PathPdfs& path, int edge, float own_pdf) {
  const bool inner = edge > 0 && edge < path.last();
  SampleBatch batch{.technique = inner       ? kGhostTwoEnds
                                 : edge == 0 ? kGhostFromSensor
                                             : kGhostFromEmitter};
  PathSample sample{.own_pdf = own_pdf,
                    .all_pdfs = path.Ghosts(edge) + (inner ? 0 : path.from_vertex[edge])};
  if (edge > 0) sample.walks[kTowardSensor] = AddWalk(path, edge, kTowardSensor, batch);
  if (edge < path.last()) sample.walks[kTowardEmitter] = AddWalk(path, edge, kTowardEmitter, batch);
  std::vector<Ending> sensor;
  std::vector<Ending> emitter;
  ListEndings(batch, sample, kTowardSensor, sensor);
  ListEndings(batch, sample, kTowardEmitter, emitter);
  RC_ASSERT(sensor.size() == 1U && emitter.size() == 1U);
  RC_ASSERT(static_cast<int>(sensor[0].bounces + emitter[0].bounces) == path.last());
  return MisWeight(sample, sensor[0], emitter[0]);
}

TEST(BalanceHeuristic, WeightsOfAPathSumToOneAndFollowItsPdfs) {
  EXPECT_TRUE(rc::check([] {
    const PathPdfs path = AnyPath();
    double all_pdfs = 0;
    for (int edge = 0; edge <= path.last(); ++edge) {
      all_pdfs += (path.from_vertex[edge] + path.Ghosts(edge)) * path.OfWalks(edge);
    }
    double sum = 0;
    for (int edge = 0; edge <= path.last(); ++edge) {
      std::vector<float> starts = path.ghosts[edge];
      starts.push_back(path.from_vertex[edge]);
      for (const float own : starts) {
        if (own == 0) continue;
        const double weight = WeightOfStart(path, edge, own);
        RC_ASSERT(std::abs(weight * all_pdfs / (own * path.OfWalks(edge)) - 1) < 1e-4);
        sum += weight;
      }
    }
    RC_ASSERT(std::abs(sum - 1) < 1e-4);
  }));
}

}  // namespace
}  // namespace residua
