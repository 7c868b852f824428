// A tour's passes, which of them are pilots in each round, and reading those.
#pragma once

#include "core/plan/graph/round.h"
#include "core/plan/model/frame_noise.h"
#include "core/plan/tours/plate_noise.h"
#include "core/plan/tours/tour.h"

namespace residua {

// A *part* is a pass from the camera that each frame adds to its plates: the unshared half of a
// plate, or the lights that move.
struct Part {
  PassOrder order;
  std::optional<size_t> plate;
  glm::vec3 tint{1};
};

struct TourFramePilots {
  std::vector<PilotStats> parts;  // As in TourPilots::PartsOf.
  ResidualPilots residual;
};

// Frames are places among the tour's.
class TourPilots {
 public:
  // All must outlive it.
  TourPilots(Round& round, const Survey& survey, const Tour& tour);

  const std::vector<size_t>& scouts() const { return scouts_; }
  // The effort at which a plate has the job's samples in each pixel.
  double NominalEffort() const;

  // Without their paths.
  PassOrder PlainOrder(size_t place) const;
  PassOrder PlateOrder(size_t plate) const;
  PassOrder ResidualOrder(size_t place) const;
  std::vector<Part> PartsOf(size_t place) const;

  std::vector<PassOrder> OfScouting() const;
  std::vector<PassOrder> OfSurveying() const;
  PassOrder CheckOfResidual(size_t place, const PassEffort& effort) const;

  bool has_scouted() const;
  bool has_surveyed() const;
  bool has_checked() const;

  absl::StatusOr<std::vector<PlatePilot>> ReadPlates() const;
  // Of that scout alone.
  absl::StatusOr<Goal> ReadGoal(size_t place) const;
  // One for each of its parts, in long runs.
  absl::StatusOr<std::vector<PilotStats>> ReadStrata(size_t place) const;
  absl::StatusOr<TourFramePilots> ReadFrame(size_t place) const;

 private:
  int FrameAt(size_t place) const { return survey_.frames[tour_.frames[place]].frame(); }
  std::string Label(std::string_view what, size_t place, size_t number = 0) const;
  std::vector<PassOrder> OfFrame(size_t place) const;
  std::vector<PassOrder> OfStrata(size_t place) const;
  absl::StatusOr<std::vector<PilotStats>> ReadAll(std::string_view what, size_t place) const;
  PassOrder PilotOfPlate(size_t plate) const;

  Round& round_;
  const Survey& survey_;
  const Tour& tour_;
  v1::Sharing sharing_;
  std::vector<size_t> scouts_;
};

}  // namespace residua
