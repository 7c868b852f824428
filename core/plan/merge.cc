#include "core/base/status.h"
#include "core/contract/layer_names.h"
#include "core/contract/techniques.h"
#include "core/image/film.h"
#include "core/plan/planner.h"

namespace residua {
namespace {

// Adds a row of one input. Without weights it counts whole.
void AddWeighted(std::span<const float> row, size_t y, int input, const Film& weights,
                 const CellGrid& grid, Film& sum) {
  float* to = sum.at(y * grid.width);
  const size_t run = static_cast<size_t>(grid.cell_size) * sum.shape.channels;
  size_t cell = grid.CellOf(0, static_cast<int>(y));
  for (size_t start = 0; start < row.size(); start += run, ++cell) {
    const float weight = weights.values.empty() ? 1 : weights.at(cell)[input];
    for (size_t i = start; i < std::min(start + run, row.size()); ++i) to[i] += weight * row[i];
  }
}

absl::StatusOr<std::string> Stack(const v1::Merge& merge, PlanStore& store) {
  std::vector<std::string> inputs;
  std::vector<FilmShape> shapes;
  int channels = 0;
  for (const uint32_t node : merge.inputs()) {
    ASSIGN_OR_RETURN(inputs.emplace_back(), store.ReadNode(node));
    ASSIGN_OR_RETURN(shapes.emplace_back(), ShapeOfFilm(inputs.back()));
    channels += shapes.back().channels;
  }
  if (merge.patches()) {
    if (shapes.size() < 2 || shapes[0].channels < 3 || shapes[1].channels < kEdgeChannels) {
      return absl::InvalidArgumentError("a merge has no edges to patch with");
    }
    channels -= kEdgeChannels;
  }
  Film stack({shapes[0].width, shapes[0].height, channels});
  int first = 0;
  for (size_t i = 0; i < inputs.size(); ++i) {
    const FilmShape shape{stack.shape.width, stack.shape.height, shapes[i].channels};
    const bool patches = merge.patches() && i == 1;
    const int kept = shape.channels - (patches ? kEdgeChannels : 0);
    RETURN_IF_ERROR(ReadFilmRows(inputs[i], shape, [&](size_t y, std::span<const float> row) {
      for (size_t x = 0; x < static_cast<size_t>(shape.width); ++x) {
        const float* from = &row[x * shape.channels];
        float* to = stack.at(y * shape.width + x);
        std::copy_n(from, kept, to + first);
        if (patches && from[kept] > 0) std::copy_n(from + kept + 1, 3, to);
      }
    }));
    first += kept;
  }
  return EncodeFilm(stack);
}

absl::StatusOr<std::string> FilmOfView(const v1::Merge& merge, PlanStore& store) {
  ASSIGN_OR_RETURN(const std::string bytes, store.ReadNode(merge.inputs(0)));
  ASSIGN_OR_RETURN(const FilmShape shape, ShapeOfFilm(bytes));
  if (merge.view() >= static_cast<uint32_t>(shape.channels / 3)) {
    return absl::InvalidArgumentError("a merge asks for a view that its input lacks");
  }
  Film film({shape.width, shape.height, 3});
  RETURN_IF_ERROR(ReadFilmRows(bytes, shape, [&](size_t y, std::span<const float> row) {
    for (size_t x = 0; x < static_cast<size_t>(shape.width); ++x) {
      std::copy_n(&row[x * shape.channels + size_t{3} * merge.view()], 3,
                  film.at(y * shape.width + x));
    }
  }));
  return EncodeFilm(film);
}

}  // namespace

absl::StatusOr<std::string> RunMerge(const v1::Merge& merge, PlanStore& store) {
  if (merge.inputs().empty()) return absl::InvalidArgumentError("a merge has no inputs");
  if (merge.stacks()) return Stack(merge, store);
  if (merge.has_view()) return FilmOfView(merge, store);
  Film weights;
  if (!merge.blobs().empty()) {
    ASSIGN_OR_RETURN(const std::string bytes, store.ReadBlob(merge.blobs(0)));
    ASSIGN_OR_RETURN(weights, DecodeFilm(bytes));
  }
  Film sum;
  CellGrid grid;
  for (int input = 0; input < merge.inputs_size(); ++input) {
    ASSIGN_OR_RETURN(const std::string bytes, store.ReadNode(merge.inputs(input)));
    if (input == 0) {
      ASSIGN_OR_RETURN(const FilmShape shape, ShapeOfFilm(bytes));
      sum = Film(shape);
      grid = {shape.width, shape.height,
              merge.cell_size() > 0 ? static_cast<int>(merge.cell_size()) : shape.width};
      if (!merge.blobs().empty() &&
          weights.shape != FilmShape{grid.columns(), grid.rows(), merge.inputs_size()}) {
        return absl::InvalidArgumentError("a merge's weights do not fit its inputs");
      }
    }
    RETURN_IF_ERROR(ReadFilmRows(bytes, sum.shape, [&](size_t y, std::span<const float> row) {
      AddWeighted(row, y, input, weights, grid, sum);
    }));
  }
  return EncodeFilm(sum);
}

}  // namespace residua
