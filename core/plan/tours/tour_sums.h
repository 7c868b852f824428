// Writing a tour's final passes, and the sums that make its frames.
#pragma once

#include "core/plan/tours/tour_model.h"

namespace residua {

// Of the effort on the plate: the part that is the residual's.
PassEffort ResidualEffortOf(const TourFrame& frame, const PassEffort& all, const CellGrid& grid);

class TourSums {
 public:
  // All must outlive it.
  TourSums(Round& round, const Tour& tour, const TourPilots& pilots)
      : round_(round), tour_(tour), pilots_(pilots) {}

  // Before any frame.
  absl::Status AddPlates(const TourModel& model, std::span<const double> efforts);

  // Returns its picture's node, and lists its own passes in `plan`.
  absl::StatusOr<uint32_t> AddFrame(size_t place, const TourFrame& frame, const FrameEffort& effort,
                                    v1::FramePlan& plan);

 private:
  Round& round_;
  const Tour& tour_;
  const TourPilots& pilots_;
  std::vector<std::vector<uint32_t>> plates_;  // For each: its pass, or its two shared ones.
};

}  // namespace residua
