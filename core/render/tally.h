// What goes into the tracer for one path from the camera, and what comes out.
#pragma once

#include <cstdint>
#include <glm/vec3.hpp>

namespace residua {

struct PixelSample {
  uint16_t x = 0;
  uint16_t y = 0;
  uint32_t sequence = 0;  // The seed of the pixel's random numbers.
  uint32_t index = 0;     // Within that sequence.
};

struct alignas(16) Tally {
  glm::vec3 light{0};
  float rays = 0;  // The cost. Unlike time, it is the same in every run.
};

}  // namespace residua
