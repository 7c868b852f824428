#include "core/plan/cell_map.h"

namespace residua {
namespace {

constexpr size_t kMostCells = 10'000;
constexpr int kTileSize = 16;

// Blurs `lines` runs of `length` values. Running sums would lose small values beside large ones.
CellMap BlurAlong(const CellMap& map, int lines, int line_step, int length, int step, int radius) {
  CellMap blurred(map.size());
  for (int line = 0; line < lines; ++line) {
    for (int i = 0; i < length; ++i) {
      const int first = std::max(i - radius, 0);
      const int last = std::min(i + radius, length - 1);
      float sum = 0;
      for (int j = first; j <= last; ++j) sum += map[line * line_step + j * step];
      blurred[line * line_step + i * step] = sum / static_cast<float>(last - first + 1);
    }
  }
  return blurred;
}

}  // namespace

CellGrid CellsFor(int width, int height) {
  CellGrid grid{width, height, kSmallestCell};
  while (grid.cells() > kMostCells) grid.cell_size *= 2;
  return grid;
}

double MeanOf(const CellMap& map, const CellGrid& grid) {
  double sum = 0;
  for (size_t cell = 0; cell < map.size(); ++cell) {
    sum += double{map[cell]} * grid.PixelsIn(cell);
  }
  return sum / static_cast<double>(grid.pixels());
}

CellMap Blurred(const CellMap& map, const CellGrid& grid, int radius) {
  const int columns = grid.columns();
  const int rows = grid.rows();
  return BlurAlong(BlurAlong(map, rows, columns, columns, 1, radius), columns, 1, rows, columns,
                   radius);
}

void AddTo(CellMap& sum, const CellMap& term, float weight) {
  for (size_t i = 0; i < sum.size(); ++i) sum[i] += weight * term[i];
}

Tiles::Tiles(const CellGrid& grid) : grid_(grid) {
  const CellGrid tiles{grid.width, grid.height, std::max(kTileSize, grid.cell_size)};
  for (int y = 0; y < grid.height; y += grid.cell_size) {
    for (int x = 0; x < grid.width; x += grid.cell_size) tile_of_.push_back(tiles.CellOf(x, y));
  }
  for (size_t tile = 0; tile < tiles.cells(); ++tile) {
    pixels_.push_back(static_cast<float>(tiles.PixelsIn(tile)));
  }
}

CellMap Tiles::MeansOf(const CellMap& map) const {
  CellMap means(count());
  for (size_t cell = 0; cell < map.size(); ++cell) {
    means[Of(cell)] += map[cell] * static_cast<float>(grid_.PixelsIn(cell)) / pixels_[Of(cell)];
  }
  return means;
}

float Quantile(CellMap map, double share) {
  const auto at = map.begin() + static_cast<ptrdiff_t>(share * static_cast<double>(map.size() - 1));
  std::nth_element(map.begin(), at, map.end());
  return *at;
}

}  // namespace residua
