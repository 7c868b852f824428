// Planning one take by residuals, in three rounds: a variance pilot of every pass that it could
// use; MIS pilots, which are a small copy of the best plan; and the final passes.
#pragma once

#include "core/plan/survey.h"
#include "core/plan/take_model.h"

namespace residua {

// What a take was expected to cost, and what was chosen.
struct TakeOutcome {
  bool by_residuals = false;  // Otherwise nothing was added to the round.
  bool on_plate = false;
  double plain_rays = 0;  // Of one plain frame.
  double plain_error = 0;
  double later_rays = 0;
};

class TakePlanner {
 public:
  // `wanted` are those of the take's frames that must be traced.
  TakePlanner(Round& round, Survey& survey, const Take& take, std::vector<int> wanted);

  // Whether pilots could pay for themselves. If not, no other call is needed.
  bool WorthPilots() const;

  absl::Status AddVariancePilots();
  absl::StatusOr<TakeOutcome> AddMisPilots();
  // Fills in the survey's frames.
  absl::StatusOr<TakeOutcome> AddFinalPasses();

 private:
  using Window = std::span<const int>;  // Frame numbers.

  struct Choice {
    PassEffort plate;  // Empty for none.
    AllocationRules rules;
    double rays = 0;  // For the whole take.
  };

  std::vector<Window> Windows() const;
  PassOrder BaseOrder() const;
  PassOrder OrderFor(Measurement measurement, size_t index) const;
  std::string KeyOf(const std::string& what) const;
  absl::StatusOr<TakeModel> ReadModel() const;
  absl::StatusOr<Choice> Choose(const TakeModel& model, bool with_plate, bool without) const;
  TakeOutcome Outcome(const TakeModel& model, const Choice& choice) const;
  absl::StatusOr<uint32_t> AddPlate(const PassEffort& effort);
  absl::Status AddWindow(size_t first, std::span<const FrameEffort> efforts, uint32_t plate);
  void Report(size_t index, const FrameEffort& effort, const ByMeasurement<uint32_t>& nodes);

  Round& round_;
  Survey& survey_;
  const Take& take_;
  std::vector<int> wanted_;
  std::vector<int> frames_;  // Their numbers.
  bool chain_;
  v1::Estimator estimator_;
  // What an earlier job left, for a retake.
  std::optional<CacheEntry> old_plate_;
  std::optional<CacheEntry> old_base_;
};

}  // namespace residua
