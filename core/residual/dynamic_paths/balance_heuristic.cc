#include "core/residual/dynamic_paths/balance_heuristic.h"

namespace residua {
namespace {

// A walk as far as some vertex.
struct RunningProducts {
  // `starts` is the relative density of the starts that the step adds.
  Ending EndWith(const PathStep& step, double starts) const {
    Ending ending = so_far;
    ending.value *= step.value;
    ending.jacobian *= step.jacobian;
    if (starts > 0) ending.rivals += static_cast<float>(odds * starts);
    return ending;
  }

  void Follow(const PathStep& step, double starts) {
    so_far = EndWith(step, starts);
    odds *= step.odds;
  }

  Ending so_far;
  double odds = 1;
};

// A start on the step's edge makes the step's bounce the other way.
double StartsOn(const PathStep& step) {
  return double{step.odds} * (step.from_vertex + step.from_ghosts);
}

// Technique 3 starts on the edge that leads from its vertex toward the light. A walk toward the
// sensor has that edge behind it, so it makes the bounce there the same way.
double StartsOnInnerEdge(const PathStep& step, Heading heading) {
  if (heading == kTowardEmitter) return StartsOn(step);
  return step.from_vertex + double{step.odds} * step.from_ghosts;
}

// The approach as the path's last edge. Light sampling could have found it as well.
Ending EndOnEmitter(const RunningProducts& walk, const WalkVertex& vertex) {
  const Approach& approach = vertex.approach;
  const float share = approach.pdf > 0 ? approach.pdf / (approach.pdf + vertex.light_pdf) : 1;
  PathStep step = approach.step;
  step.value *= vertex.emitted * share;
  return walk.EndWith(step, double{step.odds} * share * approach.from_emitter * vertex.light_pdf);
}

}  // namespace

void ListEndings(const SampleBatch& batch, const PathSample& sample, Heading heading,
                 std::vector<Ending>& endings) {
  endings.clear();
  if (heading == kTowardSensor ? StartsAtSensor(batch.technique)
                               : StartsAtEmitter(batch.technique)) {
    endings.push_back({.pixel = sample.pixel});
    return;
  }
  RunningProducts walk;
  for (uint32_t index = sample.walks[heading]; index != kNoIndex;) {
    const WalkVertex& vertex = batch.vertices[index];
    if (!vertex.approach.step.carries()) return;
    walk.so_far.value *= vertex.transmittance;
    walk.so_far.survival *= vertex.approach.survival;
    if (vertex.emitted != glm::vec3(0)) endings.push_back(EndOnEmitter(walk, vertex));

    walk.Follow(vertex.approach.step, StartsOnInnerEdge(vertex.approach.step, heading));
    walk.so_far.bounces += 1;
    walk.so_far.place += 1;
    walk.so_far.pixel = vertex.pixel;
    if (vertex.connection.carries()) {
      endings.push_back(walk.EndWith(vertex.connection, StartsOn(vertex.connection)));
    }
    walk.so_far.place += 1;
    index = vertex.next;
  }
}

}  // namespace residua
