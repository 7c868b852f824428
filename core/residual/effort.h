// How many paths each technique of a pass traces.
#pragma once

#include <cmath>
#include <vector>

#include "core/contract/techniques.h"
#include "core/image/film.h"

namespace residua {

struct Effort {
  // The expected number for a pixel, of a technique that starts at the camera. From one up it is
  // whole; below one it is the chance of a single path.
  float PathsAt(int technique, int x, int y) const {
    const float scale = map.values.empty() ? 1 : map.at(grid.CellOf(x, y))[technique];
    const float count = scale * static_cast<float>(paths[technique]);
    return count < 1 ? count : std::rint(count);
  }

  float FireflyLimitAt(int x, int y) const {
    return map.at(grid.CellOf(x, y))[map.shape.channels - 1];
  }

  // The pixels of a row from `x` up to this one get the same.
  int EndOfRun(int x) const {
    return map.values.empty() ? grid.width : (x / grid.cell_size + 1) * grid.cell_size;
  }

  CellGrid grid;
  std::vector<double> paths;  // As in v1::Pass. A splatting technique's is whole in each slice.
  Film map;                   // Empty where all pixels get the same.
  // In a last channel of the map: the most that one path may add to a pixel before it is spread.
  bool has_firefly_limits = false;
};

}  // namespace residua
