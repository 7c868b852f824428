// A take's pilots: which there are in each round, and reading them a window at a time, so that
// memory does not grow with the length of the shot.
#pragma once

#include "core/plan/graph/round.h"
#include "core/plan/model/frame_noise.h"
#include "core/plan/survey.h"

namespace residua {

// A take's rounds, counted from its first.
enum TakeRound : uint8_t {
  kScouting,   // The goal, and the residuals of a few frames: can they pay?
  kSurveying,  // The residuals of every frame.
  kChecking,   // A small copy of the best plan.
  kFinal,
};

// Places among the take's frames that are traced, from the first up to the end.
struct FrameRange {
  size_t first = 0;
  size_t end = 0;

  size_t size() const { return end - first; }
};

// Of so many frames: the places of those that the first pilots look at, in rising order.
std::vector<size_t> ScoutsAmong(size_t frames);
// And the windows, of about equal length, that are modelled together.
std::vector<FrameRange> WindowsAmong(size_t frames);

class TakePilots {
 public:
  // `wanted` are those of the take's frames that must be traced. All must outlive it.
  TakePilots(Round& round, size_t first_round, const Survey& survey, const Take& take,
             std::span<const int> wanted);

  std::vector<FrameRange> Windows() const;
  v1::Estimator estimator() const { return estimator_; }
  // Without their paths.
  PassOrder PlateOrder() const;
  PassOrder OrderFor(Measurement measurement, size_t place) const;

  std::vector<PassOrder> OfScouting() const;
  std::vector<PassOrder> OfSurveying() const;
  // The same for one frame alone.
  std::vector<PassOrder> OfFrame(size_t place, bool with_link) const;

  // Whether that round, which is over, has a pilot of the take's.
  bool Has(TakeRound round, Measurement measurement) const;

  absl::StatusOr<NoiseModel> ReadGoal() const;
  absl::StatusOr<std::vector<FrameNoise>> ReadScouts(const NoiseModel& model) const;
  // From the pilots of the round `latest`.
  absl::StatusOr<std::vector<FrameNoise>> ReadWindow(const NoiseModel& model, FrameRange window,
                                                     TakeRound latest) const;

 private:
  int FrameAt(size_t place) const { return survey_.frames[wanted_[place]].frame(); }
  const v1::Pass* Find(TakeRound round, Measurement m, size_t place, v1::Estimator by) const;
  absl::StatusOr<FramePilots> ReadFrame(const Goal& goal, size_t place, TakeRound latest) const;

  Round& round_;
  size_t first_round_;
  const Survey& survey_;
  const Take& take_;
  std::span<const int> wanted_;
  v1::Estimator estimator_;
  std::vector<size_t> scouts_;  // Places, in rising order.
};

}  // namespace residua
