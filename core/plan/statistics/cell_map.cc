#include "core/plan/statistics/cell_map.h"

#include "core/plan/statistics/cell_packet.h"

namespace residua {
namespace {

// One over the number of places within `radius` of `place`.
float ShareAround(int place, int length, int radius) {
  return 1 /
         static_cast<float>(std::min(place + radius, length - 1) - std::max(place - radius, 0) + 1);
}

// to[i] = from[i] + from[i + step] + ..., of `terms` terms. Running sums would lose small values
// beside large ones.
void SumsOf(const float* from, int step, int terms, std::span<float> to) {
  constexpr size_t kPackets = 4;  // Their additions overlap.
  std::array<packet::Floats, kPackets> sums;
  size_t i = 0;
  for (; i + kPackets * packet::kCells <= to.size(); i += kPackets * packet::kCells) {
    sums = {};
    const float* term = from + i;
    for (int k = 0; k < terms; ++k, term += step) {
#pragma GCC unroll 4
      for (size_t p = 0; p < kPackets; ++p) sums[p] += packet::Load(term + p * packet::kCells);
    }
    std::memcpy(&to[i], sums.data(), sizeof sums);
  }
  std::fill(to.begin() + static_cast<ptrdiff_t>(i), to.end(), 0.0F);
  for (int k = 0; k < terms; ++k, from += step) {
    for (size_t j = i; j < to.size(); ++j) to[j] += from[j];
  }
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
  const int columns = grid.columns();
  const int rows = grid.rows();
  CellMap shares(columns);
  for (int x = 0; x < columns; ++x) shares[x] = ShareAround(x, columns, radius);
  CellMap blurred(map.size());
  CellMap padded(columns + 2 * radius);  // A row's sums down the columns, between zeros.
  for (int y = 0; y < rows; ++y) {
    const int top = std::max(y - radius, 0);
    SumsOf(&map[static_cast<size_t>(top) * columns], columns, std::min(y + radius + 1, rows) - top,
           std::span(padded).subspan(radius, columns));
    const std::span row(&blurred[static_cast<size_t>(y) * columns], columns);
    SumsOf(padded.data(), 1, 2 * radius + 1, row);
    const float share = ShareAround(y, rows, radius);
    for (int x = 0; x < columns; ++x) row[x] *= share * shares[x];
  }
  return blurred;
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

std::vector<CellMap> ChannelsOf(const Film& film) {
  constexpr size_t kRun = 64;  // Of cells, which stay in the cache while each channel is read.
  const size_t cells = film.shape.pixels();
  std::vector<CellMap> maps(film.shape.channels);
  for (CellMap& map : maps) map.resize(cells);
  for (size_t first = 0; first < cells; first += kRun) {
    const size_t end = std::min(first + kRun, cells);
    for (size_t channel = 0; channel < maps.size(); ++channel) {
      for (size_t cell = first; cell < end; ++cell) maps[channel][cell] = film.at(cell)[channel];
    }
  }
  return maps;
}

CellMap ChannelOf(const Film& film, int channel) {
  CellMap map(film.shape.pixels());
  for (size_t cell = 0; cell < map.size(); ++cell) map[cell] = film.at(cell)[channel];
  return map;
}

}  // namespace residua
