// The balance heuristic over every place where a path could have started: each of its dynamic
// vertices, each of its ghost crossings, and the camera.
//
// Starting somewhere else turns round the bounces between there and the actual start. So the other
// start's density, relative to the walks' own, is that of starting there times a running product
// of those bounces' odds. The sum of them all splits into one term for each walk, and weighing a
// whole path takes two additions.
#pragma once

#include "core/residual/dynamic_paths/samples.h"

namespace residua {

// One way in which a walk can end on the sensor or on an emitter.
struct Ending {
  uint32_t place = 0;    // Rises along the walk, and is the same for an ending and its image.
  uint32_t bounces = 0;  // Scattering vertices.
  uint32_t pixel = 0;
  glm::vec3 value{1};
  float rivals = 0;  // The relative densities of all the starts along it.
  float jacobian = 1;
  float survival = 1;
};

// Those that carry light, in the order of their places.
void ListEndings(const SampleBatch& batch, const PathSample& sample, Heading heading,
                 std::vector<Ending>& endings);

inline float MisWeight(const PathSample& sample, const Ending& sensor, const Ending& emitter) {
  return sample.own_pdf / (sample.all_pdfs + sensor.rivals + emitter.rivals);
}

}  // namespace residua
