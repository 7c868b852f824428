#include "core/plan/statistics/cell_map.h"

namespace residua {
namespace {

// Along one axis, whose `length` places lie `step` apart, in each of the runs that the map has.
// Running sums would lose small values beside large ones.
CellMap BlurAlong(const CellMap& map, int length, int step, int radius) {
  CellMap blurred(map.size());
  const int run = length * step;
  CellMap shares(run);
  for (int i = 0; i < run; ++i) {
    const int place = i / step;
    shares[i] = 1 / static_cast<float>(std::min(place + radius, length - 1) -
                                       std::max(place - radius, 0) + 1);
  }
  for (size_t first = 0; first < map.size(); first += run) {
    const float* from = &map[first];
    float* to = &blurred[first];
    for (int shift = -radius * step; shift <= radius * step; shift += step) {
      for (int i = std::max(-shift, 0); i < std::min(run, run - shift); ++i)
        to[i] += from[i + shift];
    }
    for (int i = 0; i < run; ++i) to[i] *= shares[i];
  }
  return blurred;
}

}  // namespace

CellGrid CellsFor(int width, int height) {
  CellGrid grid{width, height, tuning::kSmallestCell};
  while (grid.cells() > tuning::kMostCells) grid.cell_size *= 2;
  return grid;
}

double MeanOf(const CellMap& map, const CellGrid& grid) {
  double sum = 0;
  const float* value = map.data();
  for (int y = 0; y < grid.height; y += grid.cell_size) {
    double row = 0;
    for (int x = 0; x < grid.width; x += grid.cell_size) {
      row += double{*value++} * std::min(grid.cell_size, grid.width - x);
    }
    sum += row * std::min(grid.cell_size, grid.height - y);
  }
  return sum / static_cast<double>(grid.pixels());
}

CellMap Blurred(const CellMap& map, const CellGrid& grid, int radius) {
  if (radius == 0) return map;
  return BlurAlong(BlurAlong(map, grid.columns(), 1, radius), grid.rows(), grid.columns(), radius);
}

void AddTo(CellMap& sum, const CellMap& term, float weight) {
  for (size_t i = 0; i < sum.size(); ++i) sum[i] += weight * term[i];
}

CellMap Spread(const CellMap& map, std::span<const tuning::Blur> blurs, const CellGrid& grid) {
  CellMap spread(map.size());
  CellMap blurred = map;
  float rest = 1;
  for (const auto& [radius, share] : blurs) {
    blurred = Blurred(blurred, grid, radius);
    AddTo(spread, blurred, share);
    rest -= share;
  }
  return Scaled(std::move(spread), 1, rest * static_cast<float>(MeanOf(map, grid)));
}

CellMask Dilated(const CellMask& mask, const CellGrid& grid) {
  const CellMap near = Blurred({mask.begin(), mask.end()}, grid, 1);
  CellMask dilated(mask.size());
  for (size_t cell = 0; cell < mask.size(); ++cell) dilated[cell] = near[cell] > 0 ? 1 : 0;
  return dilated;
}

CellMap Scaled(CellMap map, float scale, float offset) {
  for (float& value : map) value = scale * value + offset;
  return map;
}

CellMap Product(CellMap a, const CellMap& b) {
  for (size_t i = 0; i < a.size(); ++i) a[i] *= b[i];
  return a;
}

CellMap Quotient(CellMap a, const CellMap& b) {
  for (size_t i = 0; i < a.size(); ++i) a[i] = b[i] > 0 ? a[i] / b[i] : 0;
  return a;
}

Tiles::Tiles(const CellGrid& grid) {
  const CellGrid tiles{grid.width, grid.height, std::max(tuning::kTileSize, grid.cell_size)};
  for (int y = 0; y < grid.height; y += grid.cell_size) {
    for (int x = 0; x < grid.width; x += grid.cell_size) tile_of_.push_back(tiles.CellOf(x, y));
  }
  for (size_t tile = 0; tile < tiles.cells(); ++tile) {
    pixels_.push_back(static_cast<float>(tiles.PixelsIn(tile)));
  }
  for (size_t cell = 0; cell < grid.cells(); ++cell) {
    share_.push_back(static_cast<float>(grid.PixelsIn(cell)) / pixels_[Of(cell)]);
  }
}

CellMap Tiles::MeansOf(const CellMap& map) const {
  CellMap means(count());
  for (size_t cell = 0; cell < map.size(); ++cell) {
    means[Of(cell)] += map[cell] * share_[cell];
  }
  return means;
}

float Quantile(CellMap map, double share) {
  const auto at = map.begin() + static_cast<ptrdiff_t>(share * static_cast<double>(map.size() - 1));
  std::nth_element(map.begin(), at, map.end());
  return *at;
}

Film Interleaved(std::span<const CellMap> maps, const CellGrid& grid) {
  Film film({grid.columns(), grid.rows(), static_cast<int>(maps.size())});
  for (size_t cell = 0; cell < grid.cells(); ++cell) {
    for (size_t i = 0; i < maps.size(); ++i) film.at(cell)[i] = maps[i][cell];
  }
  return film;
}

CellMap ChannelOf(const Film& film, int channel) {
  CellMap map(film.shape.pixels());
  for (size_t cell = 0; cell < map.size(); ++cell) map[cell] = film.at(cell)[channel];
  return map;
}

}  // namespace residua
