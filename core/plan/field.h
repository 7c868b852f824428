// One number for each cell of the picture. The planner sees no finer than that.
#pragma once

#include <vector>

#include "core/residual/techniques.h"

namespace residua {

using Field = std::vector<float>;

// Cells as small as pilots can afford: some thousands of them, whatever the picture's size.
CellGrid CellsFor(int width, int height);

// The mean over the picture's pixels.
double MeanOf(const Field& field, const CellGrid& grid);

// The mean of the cells within `radius` each way.
Field Blurred(const Field& field, const CellGrid& grid, int radius);

// sum += weight * term.
void AddTo(Field& sum, const Field& term, float weight);

// The squares of 16 pixels in which a patch of noise shows. A larger cell is a tile itself.
class Tiles {
 public:
  explicit Tiles(const CellGrid& grid);

  size_t count() const { return pixels_.size(); }
  size_t Of(size_t cell) const { return tile_of_[cell]; }
  Field MeansOf(const Field& field) const;

 private:
  CellGrid grid_;
  std::vector<uint32_t> tile_of_;
  Field pixels_;
};

// The value that `share` of the field's entries do not exceed.
float Quantile(Field field, double share);

}  // namespace residua
