// From a take's pilots to what the search needs of each frame, and of the plate.
#pragma once

#include "core/plan/model/allocation.h"
#include "core/plan/statistics/goal.h"

namespace residua {

struct ResidualPilots {
  // Of `first-change`, whatever the job's estimator: it finds the cells that see the change.
  std::optional<PilotStats> sight;
  // The latest of the job's estimator. Without one the residual is left out.
  std::optional<PilotStats> noise;
};

class NoiseModel;

struct FramePilots {
  ByMeasurement<ResidualPilots> residuals;  // The one on the plate has its sight.
  double drift = 1;                         // See Goal.
  const NoiseModel* model = nullptr;        // For a frame that has a goal of its own.
};

class NoiseModel {
 public:
  NoiseModel(Goal goal, v1::Estimator estimator, double samples, const CellGrid& grid);

  const Goal& goal() const { return goal_; }

  // The best paths for a plate that may have this share of the goal.
  PassEffort PlateEffort(double share) const;
  CellMap PlateVariance(const PassEffort& plate) const;

  // `neighbours` says that the frames follow one another.
  std::vector<FrameNoise> OfWindow(std::span<const FramePilots> pilots, bool neighbours) const;

  // For a frame without movers, which so far is measured only plainly.
  FrameNoise OfBareFrame() const;

  // The relMSE to report, untypical cells included, if the pilots can tell. `noise` is as in
  // FrameEffort, and empty for a plain frame.
  std::optional<double> ErrorOf(const FrameNoise& frame, const CellMap& noise = {}) const;

 private:
  double SetMargin() const;
  void AddPlain(const PilotStats& sight, double drift, FrameNoise& frame) const;
  void SetGoals(FrameNoise& frame) const;
  void SetFloors(double goal, PassNoise& pass) const;

  Goal goal_;
  v1::Estimator estimator_;
  double samples_;
  CellGrid grid_;
};

}  // namespace residua
