#include "core/plan/take_planner.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/plan/graph/finish.h"
#include "core/plan/graph/orders.h"

namespace residua {

TakePlanner::TakePlanner(Round& round, size_t first_round, Survey& survey, const Take& take,
                         std::span<const int> wanted)
    : round_(round),
      stage_(round.number() - first_round),
      survey_(survey),
      take_(take),
      wanted_(wanted),
      pilots_(round, first_round, survey, take, wanted),
      costs_(survey.size, take.mover_triangles,
             std::max(survey.states[take.frames[take.frames.size() / 2]].slices(), 1U),
             round.grid()),
      chain_(round.settings().plan() == v1::PLAN_KIND_CHAIN) {
  if (round.settings().retake() && !chain_ && !take.movers.empty()) {
    old_plate_ = round.store().Recall(KeyOf("plate"));
  }
}

std::string TakePlanner::KeyOf(const std::string& what) const {
  return round_.KeyOf(what, take_.plate);
}

absl::StatusOr<TakeOutcome> TakePlanner::Advance() {
  if (stage_ == kScouting) return Scout();
  if (!pilots_.Has(kScouting, kOnPlate)) return TakeOutcome();
  ASSIGN_OR_RETURN(const NoiseModel model, pilots_.ReadGoal());
  ASSIGN_OR_RETURN(Choice choice, Choose(model));
  if (!Pays(choice)) return choice.outcome;
  const int passes = round_.plan().passes_size();
  if (stage_ == kSurveying) RETURN_IF_ERROR(AddPilots(pilots_.OfSurveying()));
  if (stage_ == kChecking) RETURN_IF_ERROR(AddChecks(model, choice.rules));
  if (stage_ == kFinal) RETURN_IF_ERROR(AddFinalPasses(model, choice));
  // Where movers fill the picture there is no residual to check.
  if (round_.plan().passes_size() == passes) return choice.outcome;
  choice.outcome.by_residuals = true;
  choice.outcome.has_pilots = stage_ < kFinal;
  choice.outcome.on_plate = !choice.plate.empty();
  choice.outcome.later_rays = choice.work.rays;
  return choice.outcome;
}

TakePlanner::Work TakePlanner::WorkOf(std::span<const PassOrder> pilots) const {
  Work work;
  for (const PassOrder& pilot : pilots) work.rays += pilot.rays;
  work.time = costs_.OfResidual(work.rays / tuning::kGuessedRaysPerPath, work.rays);
  return work;
}

TakePlanner::Work TakePlanner::WorkOf(const TrialCost& frame) const {
  const auto frames = static_cast<double>(wanted_.size());
  return {frames * (frame.plain_rays + frame.residual_rays),
          frames * (costs_.OfPlain(frame.plain_paths, frame.plain_rays) +
                    costs_.OfResidual(frame.residual_paths, frame.residual_rays))};
}

// Unless even residuals that cost nothing could not repay their pilots and merges.
absl::StatusOr<TakeOutcome> TakePlanner::Scout() {
  if (round_.settings().plan() == v1::PLAN_KIND_INDEPENDENT ||
      wanted_.size() < (old_plate_ ? 1 : 2)) {
    return TakeOutcome();
  }
  const auto frames = static_cast<double>(wanted_.size());
  const double paths = round_.samples() * static_cast<double>(round_.grid().pixels());
  const double rays = paths * tuning::kGuessedRaysPerPath;
  const double plain = costs_.OfPlain(paths, rays);
  const std::vector<PassOrder> scouts = pilots_.OfScouting();
  const double least = (old_plate_ ? 0 : plain) + WorkOf(scouts).time +
                       frames * (WorkOf(pilots_.OfFrame(0, frames > 1)).time + costs_.Overhead(3));
  if (!chain_ && least > (1 - tuning::kLeastSaving) * frames * plain) return TakeOutcome();
  RETURN_IF_ERROR(AddPilots(scouts));
  return TakeOutcome{
      .by_residuals = true, .has_pilots = true, .later_rays = rays * (1 + frames / 10)};
}

// One that stands for the take. Until all frames have pilots, it is made of the scouts.
absl::StatusOr<std::vector<FrameNoise>> TakePlanner::TrialWindow(const NoiseModel& model) const {
  const std::vector<FrameRange> windows = pilots_.Windows();
  const FrameRange middle = windows[windows.size() / 2];
  const auto latest = static_cast<TakeRound>(stage_ - 1);
  if (latest > kScouting && pilots_.Has(kSurveying, kOnPlate)) {
    return pilots_.ReadWindow(model, middle, latest);
  }
  ASSIGN_OR_RETURN(const std::vector<FrameNoise> scouts, pilots_.ReadScouts(model));
  std::vector<FrameNoise> frames;
  const size_t count = std::min<size_t>(middle.size(), kLongestWindow / 2);
  for (size_t f = 0; f < count; ++f) frames.push_back(scouts[f * scouts.size() / count]);
  return frames;
}

absl::StatusOr<TakePlanner::Choice> TakePlanner::Choose(const NoiseModel& model) const {
  using tuning::kTrialPlateShare;
  const CellGrid& grid = round_.grid();
  ASSIGN_OR_RETURN(const std::vector<FrameNoise> trial, TrialWindow(model));
  const FrameNoise& frame = trial[trial.size() / 2];
  const double paths = round_.samples() * static_cast<double>(grid.pixels());
  const double rays = paths * MeanOf(frame.passes[kPlain].techniques[0].rays, grid);
  Choice bare{.rules = {.samples = 1.0 * round_.samples(),
                        .both_ways = !chain_,
                        .dearest = chain_ ? tuning::kDearestChain : 1},
              .work = {.time = std::numeric_limits<double>::infinity()},
              .plain_time = costs_.OfPlain(paths, rays),
              .outcome = {.plain_rays = rays, .plain_error = model.ErrorOf(frame)}};
  Choice plated = bare;
  // A take that has given up has no pilots in the last round. Only what was checked is traced.
  const auto latest = static_cast<TakeRound>(stage_ - 1);
  const bool with_plate = !chain_ && pilots_.Has(latest, kOnPlate);
  if (pilots_.Has(latest, kLink) && !(with_plate && latest == kChecking)) {
    bare.work = WorkOf(Try(trial, bare.rules, grid));
  }
  if (!with_plate) return bare;

  plated.plate = model.PlateEffort(kTrialPlateShare);
  if (old_plate_) {
    ASSIGN_OR_RETURN(const Film map, DecodeFilm(old_plate_->note));
    if (map.shape.pixels() != grid.cells()) {
      return absl::DataLossError("the stored plate does not fit the picture");
    }
    plated.plate = {.paths = {ChannelOf(map, 0)}};
  }
  plated.rules.plate_variance = model.PlateVariance(plated.plate);
  TrialCost cost = Try(trial, plated.rules, grid);
  plated.work = WorkOf(cost);
  if (!old_plate_) {
    // The costs of the plate and of the residuals each go as one over its share of the goal.
    const double residuals = WorkOf(TrialCost{0, 0, cost.residual_paths, cost.residual_rays}).time;
    const auto time_of = [&](const PassEffort& plate) {
      return costs_.OfPlain(plate.camera_paths, plate.rays);
    };
    const double plate = std::sqrt(time_of(plated.plate) * kTrialPlateShare);
    const double rest = std::sqrt(residuals * (1 - kTrialPlateShare));
    const double share =
        std::clamp(plate / (plate + rest), tuning::kLeastPlateShare, tuning::kMostPlateShare);
    plated.plate = model.PlateEffort(share);
    plated.rules.plate_variance = model.PlateVariance(plated.plate);
    cost.residual_paths *= (1 - kTrialPlateShare) / (1 - share);
    cost.residual_rays *= (1 - kTrialPlateShare) / (1 - share);
    plated.work = {plated.plate.rays + WorkOf(cost).rays,
                   time_of(plated.plate) + WorkOf(cost).time};
  }
  return bare.work.time < plated.work.time ? bare : plated;
}

// What has been spent does not count.
bool TakePlanner::Pays(const Choice& choice) const {
  const auto frames = static_cast<double>(wanted_.size());
  const int rounds = kFinal + 1 - static_cast<int>(stage_);
  double time = choice.work.time + frames * costs_.Overhead(rounds);
  if (stage_ <= kChecking) time += tuning::kCheckShare * choice.work.time;
  if (stage_ <= kSurveying) time += frames * WorkOf(pilots_.OfFrame(0, frames > 1)).time;
  if (chain_) time = choice.work.time;
  return time <
         (chain_ ? tuning::kDearestChain : 1 - tuning::kLeastSaving) * frames * choice.plain_time;
}

absl::Status TakePlanner::AddPilots(std::span<const PassOrder> pilots) {
  for (const PassOrder& pilot : pilots) RETURN_IF_ERROR(round_.AddPass(pilot).status());
  return absl::OkStatus();
}

absl::Status TakePlanner::AddChecks(const NoiseModel& model, AllocationRules rules) {
  rules.prunes = false;
  for (const FrameRange window : pilots_.Windows()) {
    ASSIGN_OR_RETURN(const auto noise, pilots_.ReadWindow(model, window, kSurveying));
    const std::vector<FrameEffort> efforts = Allocate(noise, rules, round_.grid());
    std::vector<PassOrder> checks;
    for (size_t f = 0; f < efforts.size(); ++f) {
      for (const Measurement m : {kOnPlate, kLink}) {
        const PassEffort& effort = efforts[f].passes[m];
        if (effort.empty()) continue;
        checks.push_back(CheckOf(pilots_.OrderFor(m, window.first + f), effort, round_.grid()));
      }
    }
    RETURN_IF_ERROR(AddPilots(checks));
  }
  return absl::OkStatus();
}

absl::Status TakePlanner::AddFinalPasses(const NoiseModel& model, const Choice& choice) {
  ASSIGN_OR_RETURN(const uint32_t plate, AddPlate(choice.plate));
  for (const FrameRange window : pilots_.Windows()) {
    ASSIGN_OR_RETURN(const auto noise, pilots_.ReadWindow(model, window, kChecking));
    const std::vector<FrameEffort> efforts = Allocate(noise, choice.rules, round_.grid());
    ASSIGN_OR_RETURN(const std::vector<FrameNodes> nodes,
                     AddWindow(round_, efforts, plate, [&](Measurement m, size_t f) {
                       return pilots_.OrderFor(m, window.first + f);
                     }));
    for (size_t f = window.size(); f-- > 0;) {
      v1::FramePlan& frame = survey_.frames[wanted_[window.first + f]];
      if (const auto error = model.ErrorOf(noise[f], efforts[f].noise)) {
        frame.set_estimated_error(*error);
      }
      Report(window.first + f, efforts[f], nodes[f]);
      RETURN_IF_ERROR(FinishTraced(round_, frame, nodes[f].picture, efforts[f].noise));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<uint32_t> TakePlanner::AddPlate(const PassEffort& effort) {
  if (effort.empty()) return 0;
  if (old_plate_) return round_.AddGiven(old_plate_->blob);
  ASSIGN_OR_RETURN(const uint32_t plate, round_.AddPass(FinalPass(pilots_.PlateOrder(), effort)));
  round_.Keep(KeyOf("plate"), plate, EncodeFilm(Interleaved(effort.paths, round_.grid())));
  return plate;
}

void TakePlanner::Report(size_t place, const FrameEffort& effort, const FrameNodes& nodes) {
  v1::FramePlan& frame = survey_.frames[wanted_[place]];
  for (const uint32_t node : nodes.passes) {
    if (node != 0) frame.add_passes(node);
  }
  frame.set_on_plate(nodes.passes[kOnPlate] != 0);
  if (nodes.passes[kLink] != 0) frame.set_parent_frame(survey_.frames[wanted_[place - 1]].frame());
  if (!frame.on_plate() && !frame.has_parent_frame()) {
    frame.set_kind("key");
    frame.set_reason(wanted_[place] == take_.frames[0]
                         ? take_.cause
                         : "no residual on the frame before would be cheaper");
    return;
  }
  frame.set_kind("residual");
  frame.set_estimator(pilots_.estimator());
  const auto percent = [&](Measurement m) { return 100 * MeanOf(effort.own[m], round_.grid()); };
  frame.set_reason(absl::StrFormat(
      "only objects changed; the cheapest mix is %.0f%% from the frame before, %.0f%% from the "
      "plate and %.0f%% plain",
      percent(kLink), percent(kOnPlate), percent(kPlain)));
}

}  // namespace residua
