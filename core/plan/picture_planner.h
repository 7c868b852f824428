// Planning the frames' pictures: by tours, by takes, and plainly where neither pays.
#pragma once

#include "core/plan/take_planner.h"
#include "core/plan/tours/tour_planner.h"

namespace residua {

// `rays` is its cost, or zero if no pilot has measured that.
PassOrder PlainOrderOf(const Round& round, int frame, double rays = 0);

// It plans what the round's layer of lights gives, which must be the same for all its calls.
class PicturePlanner {
 public:
  // `traced` says for each of the survey's frames whether it is wanted. The round and the survey
  // must outlive it.
  PicturePlanner(Round& round, size_t first_round, Survey& survey, const std::vector<bool>& traced);

  // Adds the round's pilots, or in a take's last round its final passes.
  absl::Status Advance(const Shot& shot);
  bool has_pilots() const { return std::ranges::any_of(outcomes_, &TakeOutcome::has_pilots); }
  // The expected cost of the rounds after this one.
  double later_rays() const { return later_rays_; }
  // Of one frame, or zero if no pilot has measured it.
  double plain_rays() const { return plain_rays_; }

  // Once the round has no pilots. It fills in the rest of the survey's wanted frames.
  absl::Status AddFinalPasses();
  std::vector<std::string> Summary() const;

 private:
  absl::Status AddPlainFrames(size_t take);
  std::string WhyNonePays() const;
  std::string WhyPlain(size_t take) const;
  std::string HowOf(const TakeOutcome& outcome) const;

  Round& round_;
  size_t first_round_;
  Survey& survey_;
  std::vector<TourPlanner> tours_;
  // For each take.
  std::vector<std::vector<int>> wanted_;
  std::vector<TakeOutcome> outcomes_;
  std::vector<bool> toured_;
  double plain_rays_ = 0;
  double later_rays_ = 0;
};

}  // namespace residua
