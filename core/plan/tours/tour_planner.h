// Planning one tour, through the same rounds as a take. After each it asks whether what is left
// would cost less than plain frames, and if not, gives up.
#pragma once

#include <functional>

#include "core/plan/take_planner.h"
#include "core/plan/tours/tour_model.h"

namespace residua {

class TourPlanner {
 public:
  // `stage` is a TakeRound. The round and the survey must outlive it.
  TourPlanner(Round& round, size_t stage, Survey& survey, Tour tour);

  const Tour& tour() const { return *tour_; }

  // Adds the tour's pilots to the round, if it needs more. The outcome is that of one frame.
  absl::StatusOr<TakeOutcome> Advance();
  // Once no take has pilots. It fills in the survey's frames, unless the tour has given up.
  absl::Status AddFinalPasses();

  bool tried() const { return model_.has_value(); }
  std::string Summary() const;

 private:
  // For the whole tour.
  struct Choice {
    std::vector<double> efforts;  // Of the plates.
    double rays = 0;
    double time = 0;
    double plain_time = 0;
  };

  using FrameUser = std::function<absl::Status(size_t place, const TourFrame&, const FrameEffort&)>;

  double TimeOf(std::span<const PassOrder> pilots) const;
  double Overhead(int rounds) const;
  absl::StatusOr<TakeOutcome> Scout();
  std::vector<double> EffortsFor(double share, std::span<const TourFrame> scouts) const;
  Choice Trial(double share, std::span<const TourFrame> scouts) const;
  absl::Status ForEachFrame(bool prunes, const FrameUser& use) const;
  absl::Status AddChecks();
  void Report(const TourFrame& frame, const FrameEffort& effort, v1::FramePlan& plan) const;
  std::string Method() const;

  Round& round_;
  size_t stage_;
  Survey& survey_;
  std::unique_ptr<const Tour> tour_;
  std::unique_ptr<const TourPilots> pilots_;
  Costs costs_;
  std::optional<TourModel> model_;
  std::optional<Choice> choice_;  // If it pays.
};

}  // namespace residua
