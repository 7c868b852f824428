#include "core/image/task_sum.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>

#include <algorithm>
#include <utility>

#include "core/base/status.h"

namespace residua {
namespace {

struct RowAdder {
  void Add(std::string_view packed, std::vector<double>& sum) {
    row.resize(sum.size());
    status.Update(codec.Unpack(packed, row));
    for (size_t i = 0; i < row.size(); ++i) sum[i] += row[i];
  }

  RowCodec codec;
  std::vector<float> row;
  absl::Status status;
};

}  // namespace

absl::Status TaskSum::Add(std::string_view film) {
  ASSIGN_OR_RETURN(const std::vector<std::string_view> rows, SplitFilm(film, shape_));
  std::vector<size_t> shared;
  for (size_t y = 0; y < rows.size(); ++y) {
    if (rows[y].empty()) continue;
    if (packed_[y].empty() && sums_[y].empty()) {
      packed_[y] = rows[y];
    } else {
      shared.push_back(y);
    }
  }
  tbb::enumerable_thread_specific<RowAdder> adders;
  std::vector<absl::Status> verdicts(shared.size());
  tbb::parallel_for(size_t{0}, shared.size(), [&](size_t i) {
    const size_t y = shared[i];
    RowAdder& adder = adders.local();
    sums_[y].resize(shape_.row_values());
    if (!packed_[y].empty()) adder.Add(std::exchange(packed_[y], {}), sums_[y]);
    adder.Add(rows[y], sums_[y]);
    verdicts[i] = adder.status;
  });
  for (const absl::Status& verdict : verdicts) RETURN_IF_ERROR(verdict);
  return absl::OkStatus();
}

std::string TaskSum::Finish() && {
  tbb::enumerable_thread_specific<RowCodec> codecs;
  tbb::parallel_for(size_t{0}, sums_.size(), [&](size_t y) {
    if (sums_[y].empty()) return;
    codecs.local().Pack(y, std::span<const double>(sums_[y]), packed_[y]);
    sums_[y] = std::vector<double>();
  });
  return JoinFilm(shape_, packed_);
}

}  // namespace residua
