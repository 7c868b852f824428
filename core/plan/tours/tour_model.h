// The noise of a tour's frames. No link joins them, so each is
//   sum_g tint_g plate_g  +  its parts  +  a residual for the movers,
// blended by cell with plain paths. The plates' efforts are the tour's. The rest is each frame's
// own, and for the search its parts are further techniques of that residual.
#pragma once

#include "core/plan/tours/part_strata.h"
#include "core/plan/tours/tour_pilots.h"

namespace residua {

struct TourFrame {
  // Of all the plates, at these efforts.
  CellMap PlateVariance(std::span<const double> efforts) const;

  NoiseModel model;
  FrameNoise noise;  // The parts are the first techniques of kOnPlate.
  size_t parts = 0;
  std::vector<CellMap> plates;  // The variance of each, tinted, at an effort of one.
  std::vector<CellMap> scales;  // Of each one's paths, which that counts on. Their mean is one.
};

class TourModel {
 public:
  // All must outlive it.
  static absl::StatusOr<TourModel> Read(const Round& round, const Tour& tour,
                                        const TourPilots& pilots);

  const std::vector<PlatePilot>& plates() const { return plates_; }
  double plain_rays() const { return level_.rays; }  // Of one path.

  // `neighbours` says that the frames follow one another.
  absl::StatusOr<std::vector<TourFrame>> FramesAt(std::span<const size_t> places,
                                                  bool neighbours) const;

 private:
  // The goal is measured in a few frames, whose cells say nothing of another's. So it gives only
  // these ratios, and each frame's own pilots give its map.
  struct Level {
    float gain = 1;
    float error = 1;      // Of plain paths, over what the plates and parts have at as many.
    float untypical = 0;  // Over that error.
    float hidden = 0;     // Over the weight of the cells' mean colours.
    float unstratified = 1;
    float rays = 1;
    float mover_error = 0;
    float mover_untypical = 0;
    float mover_unstratified = 1;
    double unsteadiness = 0;
  };

  struct Measured;

  TourModel(const Round& round, const Tour& tour, const TourPilots& pilots)
      : grid_(round.grid()), samples_(round.samples()), tour_(tour), pilots_(pilots) {}

  absl::Status Calibrate();
  absl::StatusOr<Measured> Measure(size_t place) const;
  void MeasureParts(size_t place, std::span<PilotStats> pilots, const ColorMap& weights,
                    Measured& frame) const;
  void PoolParts(std::span<Measured> frames, bool neighbours) const;
  CellMap NominalError(const Measured& frame) const;
  Goal GoalOf(const Measured& frame) const;
  void AddPartsAndPlates(Measured& measured, TourFrame& frame) const;

  CellGrid grid_;
  double samples_;
  const Tour& tour_;
  const TourPilots& pilots_;
  std::vector<PlatePilot> plates_;
  std::map<std::optional<size_t>, PartStrata> strata_;  // By the part's plate.
  Level level_;
};

}  // namespace residua
