// A packet runs the program of every graph that any of its lanes has, so hits on one graph are best
// side by side.
#pragma once

#include <algorithm>
#include <span>

#include "core/render/batch.h"
#include "core/render/shape.h"

namespace residua {

// Gives an order of the hits that brings each graph's together, unless that would save packets of
// `lanes` less work than reordering a batch of paths takes.
bool OrderByGraph(std::span<const Shape* const> shapes, const Hits& hits, int count, int lanes,
                  Column<uint32_t>& order);

template <typename T>
void Reorder(std::span<const uint32_t> order, Column<T>& column) {
  Column<T> before;
  std::copy_n(column.begin(), order.size(), before.begin());
  for (size_t i = 0; i < order.size(); ++i) column[i] = before[order[i]];
}

inline void Reorder(std::span<const uint32_t> order, Column3& columns) {
  for (Column<float>* column : {&columns.x, &columns.y, &columns.z}) Reorder(order, *column);
}

}  // namespace residua
