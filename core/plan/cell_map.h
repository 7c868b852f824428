// One number for each cell of the picture. The planner sees no finer than that.
#pragma once

#include <vector>

#include "core/contract/techniques.h"

namespace residua {

using CellMap = std::vector<float>;

inline constexpr int kSmallestCell = 4;  // Pixels along a side.

// Cells as small as pilots can afford: some thousands of them, whatever the picture's size.
CellGrid CellsFor(int width, int height);

// The mean over the picture's pixels.
double MeanOf(const CellMap& map, const CellGrid& grid);

// The mean of the cells within `radius` each way.
CellMap Blurred(const CellMap& map, const CellGrid& grid, int radius);

// sum += weight * term.
void AddTo(CellMap& sum, const CellMap& term, float weight);

// The squares of 16 pixels in which a patch of noise shows. A larger cell is a tile itself.
class Tiles {
 public:
  explicit Tiles(const CellGrid& grid);

  size_t count() const { return pixels_.size(); }
  size_t Of(size_t cell) const { return tile_of_[cell]; }
  CellMap MeansOf(const CellMap& map) const;

 private:
  CellGrid grid_;
  std::vector<uint32_t> tile_of_;
  CellMap pixels_;
};

// The value that `share` of the field's entries do not exceed.
float Quantile(CellMap map, double share);

}  // namespace residua
