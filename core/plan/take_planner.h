// Planning one take by residuals, through the rounds of TakeRound. After each it asks whether what
// is left would cost less than plain frames, and if not, gives up.
#pragma once

#include "core/plan/graph/window_sums.h"
#include "core/plan/model/trial.h"
#include "core/plan/take_pilots.h"

namespace residua {

struct TakeOutcome {
  bool by_residuals = false;  // Otherwise nothing was added to the round.
  bool has_pilots = false;    // What was added is no final pass.
  bool on_plate = false;
  double later_rays = 0;  // In the rounds after this one.
  // Of one plain frame, if pilots have measured them.
  double plain_rays = 0;
  std::optional<double> plain_error;
};

class TakePlanner {
 public:
  // `wanted` are those of the take's frames that must be traced. All must outlive it.
  TakePlanner(Round& round, size_t first_round, Survey& survey, const Take& take,
              std::span<const int> wanted);

  // Adds the take's part of the round. In the last, it fills in the survey's frames.
  absl::StatusOr<TakeOutcome> Advance();

 private:
  // For the whole take.
  struct Work {
    double rays = 0;
    double time = 0;
  };

  // A window that stands for the take.
  struct Trial {
    std::vector<FrameNoise> frames;
    std::optional<size_t> first;  // Its first place, unless it is made of the scouts.
  };

  struct Choice {
    PassEffort plate;  // Empty for none.
    AllocationRules rules;
    Work work;
    double plain_time = 0;  // Of one plain frame.
    TakeOutcome outcome;
  };

  std::string KeyOf(const std::string& what) const;
  Work WorkOf(std::span<const PassOrder> pilots) const;
  Work WorkOf(const TrialCost& frame) const;
  absl::StatusOr<TakeOutcome> Scout();
  TakeRound latest() const { return static_cast<TakeRound>(stage_ - 1); }
  const v1::Pass* EarlyPlate() const;
  absl::StatusOr<Trial> ReadTrial(const NoiseModel& model) const;
  absl::StatusOr<std::vector<FrameNoise>> ReadWindow(const NoiseModel& model, FrameRange window,
                                                     Trial& trial) const;
  absl::StatusOr<PassEffort> SettledPlate() const;
  void FitPlate(const NoiseModel& model, TrialCost cost, Choice& choice) const;
  absl::StatusOr<Choice> Choose(const NoiseModel& model, std::span<const FrameNoise> trial) const;
  bool Pays(const Choice& choice) const;
  absl::Status AddChecks(const NoiseModel& model, Trial& trial, Choice& choice);
  absl::Status AddEarlyPlate(Choice& choice);
  absl::Status AddFinalPasses(const NoiseModel& model, Trial& trial, const Choice& choice);
  absl::StatusOr<uint32_t> AddPlate(const PassEffort& effort);
  void Report(size_t place, const FrameEffort& effort, const FrameNodes& nodes);

  Round& round_;
  size_t first_round_;
  size_t stage_;  // A TakeRound.
  Survey& survey_;
  const Take& take_;
  std::span<const int> wanted_;
  TakePilots pilots_;
  Costs costs_;
  bool chain_;
  std::optional<CacheEntry> old_plate_;  // What an earlier job left, for a retake.
};

}  // namespace residua
