// One number for each cell of the picture. The planner sees no finer than that.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "core/contract/techniques.h"
#include "core/image/film.h"
#include "core/plan/constants.h"

namespace residua {

using CellMap = std::vector<float>;
using ColorMap = std::array<CellMap, 3>;
using CellMask = std::vector<uint8_t>;

// Cells as small as pilots can afford: some thousands of them, whatever the picture's size.
CellGrid CellsFor(int width, int height);

// The mean over the picture's pixels.
double MeanOf(const CellMap& map, const CellGrid& grid);

// The mean of the cells within `radius` each way.
CellMap Blurred(const CellMap& map, const CellGrid& grid, int radius);

// A mixture of ever wider blurs. What their shares leave of one is spread over the whole picture.
CellMap Spread(const CellMap& map, std::span<const tuning::Blur> blurs, const CellGrid& grid);

// The cells of the mask and those that touch them.
CellMask Dilated(const CellMask& mask, const CellGrid& grid);

// sum += weight * term.
void AddTo(CellMap& sum, const CellMap& term, float weight = 1);
CellMap Scaled(CellMap map, float scale, float offset = 0);
CellMap Product(CellMap a, const CellMap& b);
// Zero where the divisor is.
CellMap Quotient(CellMap a, const CellMap& b);

// The squares in which a patch of noise shows. A larger cell is a tile itself.
class Tiles {
 public:
  explicit Tiles(const CellGrid& grid);

  size_t count() const { return pixels_.size(); }
  size_t Of(size_t cell) const { return tile_of_[cell]; }
  CellMap MeansOf(const CellMap& map) const;

 private:
  std::vector<uint32_t> tile_of_;
  CellMap share_;  // Of each cell in its tile.
  CellMap pixels_;
};

// The value that `share` of the map's entries do not exceed.
float Quantile(CellMap map, double share);

// A film of cells with a channel for each map.
Film Interleaved(std::span<const CellMap> maps, const CellGrid& grid);
std::vector<CellMap> ChannelsOf(const Film& film);
CellMap ChannelOf(const Film& film, int channel);

}  // namespace residua
