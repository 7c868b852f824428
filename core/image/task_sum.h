// The film of a pass, from those of its tasks.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "core/image/film.h"

namespace residua {

// Adds in double precision, as FilmSum does, on the threads of the calling TBB arena. Tasks that
// start at the camera share few rows, and a row that only one film has is never unpacked. So it is
// not checked either, until the sum is read.
class TaskSum {
 public:
  explicit TaskSum(FilmShape shape) : shape_(shape), packed_(shape.height), sums_(shape.height) {}

  // The order of the films decides the last bits.
  absl::Status Add(std::string_view film);

  std::string Finish() &&;

 private:
  FilmShape shape_;
  // A row is in one of these, or in neither while it is zero.
  std::vector<std::string> packed_;
  std::vector<std::vector<double>> sums_;
};

}  // namespace residua
