// The noise of a take's frames, read from the pilots of earlier rounds a window at a time, so that
// memory does not grow with the length of the shot.
#pragma once

#include "core/plan/allocation.h"

namespace residua {

inline constexpr size_t kVariancePilotRound = 0;
inline constexpr size_t kMisPilotRound = 1;

inline constexpr ByMeasurement<v1::Role> kRoleOf = {v1::ROLE_PLAIN, v1::ROLE_ON_PLATE,
                                                    v1::ROLE_LINK};

class TakeModel {
 public:
  // `base` is the film of the base's thorough pilot, with runs of `run` paths. `base_frame` is
  // where its yardstick is found.
  static absl::StatusOr<TakeModel> Read(const Round& round, const std::string& base, double run,
                                        int base_frame);

  const BaseNoise& base() const { return base_; }

  // The relMSE that a frame like the base must reach.
  double base_goal() const;

  // The best paths for a plate that may have this share of that goal.
  PassEffort PlateEffort(double share) const;
  CellMap PlateVariance(const PassEffort& plate) const;

  // From the latest pilot of each pass. Once the MIS pilots are traced, a residual that got none is
  // left out.
  absl::StatusOr<std::vector<FrameNoise>> ReadWindow(std::span<const int> frames) const;

 private:
  TakeModel(const Round& round, BaseNoise base) : round_(&round), base_(std::move(base)) {}

  struct Pilots;

  absl::Status ReadFrame(int frame, size_t f, Pilots& pilots, CellMap& weight) const;
  void SetGoals(std::span<const double> errors, std::span<FrameNoise> frames) const;
  PassNoise ModelPlain(const RawNoise& coarse, const RawNoise* refined, const FrameNoise& frame,
                       double noisier) const;

  const Round* round_;
  BaseNoise base_;
  float ceiling_ = 0;
  double yardstick_ = 0;
};

}  // namespace residua
