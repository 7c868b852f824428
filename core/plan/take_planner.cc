#include "core/plan/take_planner.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/plan/graph/finish.h"
#include "core/plan/graph/orders.h"

namespace residua {

TakePlanner::TakePlanner(Round& round, size_t first_round, Survey& survey, const Take& take,
                         std::span<const int> wanted)
    : round_(round),
      first_round_(first_round),
      stage_(round.number() - first_round),
      survey_(survey),
      take_(take),
      wanted_(wanted),
      pilots_(round, first_round, survey, take, wanted),
      costs_(survey.size, take.mover_triangles,
             std::max(survey.states[take.frames[take.frames.size() / 2]].slices(), 1U),
             round.grid()),
      chain_(round.settings().plan() == v1::PLAN_KIND_CHAIN) {
  if (round.retakes() && !chain_ && !take.movers.empty()) {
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
  ASSIGN_OR_RETURN(Trial trial, ReadTrial(model));
  ASSIGN_OR_RETURN(Choice choice, Choose(model, trial.frames));
  if (!Pays(choice)) return choice.outcome;
  const int passes = round_.plan().passes_size();
  if (stage_ == kSurveying) RETURN_IF_ERROR(round_.AddPasses(pilots_.OfSurveying()));
  if (stage_ == kChecking) RETURN_IF_ERROR(AddChecks(model, trial, choice));
  if (stage_ == kFinal) RETURN_IF_ERROR(AddFinalPasses(model, trial, choice));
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
  RETURN_IF_ERROR(round_.AddPasses(scouts));
  return TakeOutcome{
      .by_residuals = true, .has_pilots = true, .later_rays = rays * (1 + frames / 10)};
}

// The middle window, if the latest round has pilots of every frame. It has none of a take that has
// given up, of which only a plain frame's cost and error are wanted.
absl::StatusOr<TakePlanner::Trial> TakePlanner::ReadTrial(const NoiseModel& model) const {
  const std::vector<FrameRange> windows = pilots_.Windows();
  const FrameRange middle = windows[windows.size() / 2];
  Trial trial;
  if (latest() > kScouting && (pilots_.Has(latest(), kOnPlate) || pilots_.Has(latest(), kLink))) {
    ASSIGN_OR_RETURN(trial.frames, pilots_.ReadWindow(model, middle, latest()));
    trial.first = middle.first;
    return trial;
  }
  ASSIGN_OR_RETURN(const std::vector<FrameNoise> scouts, pilots_.ReadScouts(model));
  const size_t count = std::min<size_t>(middle.size(), kLongestWindow / 2);
  for (size_t f = 0; f < count; ++f) trial.frames.push_back(scouts[f * scouts.size() / count]);
  return trial;
}

// The trial gives up its frames if it is that window.
absl::StatusOr<std::vector<FrameNoise>> TakePlanner::ReadWindow(const NoiseModel& model,
                                                                FrameRange window,
                                                                Trial& trial) const {
  if (trial.first == window.first) return std::exchange(trial, {}).frames;
  return pilots_.ReadWindow(model, window, latest());
}

const v1::Pass* TakePlanner::EarlyPlate() const {
  return round_.Find(first_round_ + kChecking, v1::ROLE_BASE, pilots_.PlateOrder().state.frame());
}

// The paths of a plate that an earlier job or round has settled, or none. It costs nothing more.
absl::StatusOr<PassEffort> TakePlanner::SettledPlate() const {
  std::string bytes;
  if (const v1::Pass* early = EarlyPlate()) {
    ASSIGN_OR_RETURN(bytes, round_.store().ReadBlob(early->blobs(0)));
  } else if (old_plate_) {
    bytes = old_plate_->note;
  } else {
    return PassEffort();
  }
  ASSIGN_OR_RETURN(const Film map, DecodeFilm(bytes));
  if (map.shape.pixels() != round_.grid().cells()) {
    return absl::DataLossError("the stored plate does not fit the picture");
  }
  return PassEffort{.paths = {ChannelOf(map, 0)}};
}

// `cost` is a frame's, on the choice's plate of the trial's share. With the share s of the goal the
// plate costs P / s and the residuals R / (1 - s), whose sum is least at
//   s = sqrt(P) / (sqrt(P) + sqrt(R)).
void TakePlanner::FitPlate(const NoiseModel& model, TrialCost cost, Choice& choice) const {
  using tuning::kTrialPlateShare;
  const auto time_of = [&](const PassEffort& plate) {
    return costs_.OfPlain(plate.camera_paths, plate.rays);
  };
  const double residuals = WorkOf(TrialCost{0, 0, cost.residual_paths, cost.residual_rays}).time;
  const double plate = std::sqrt(time_of(choice.plate) * kTrialPlateShare);
  const double rest = std::sqrt(residuals * (1 - kTrialPlateShare));
  const double share =
      std::clamp(plate / (plate + rest), tuning::kLeastPlateShare, tuning::kMostPlateShare);
  choice.plate = model.PlateEffort(share);
  choice.rules.plate_variance = model.PlateVariance(choice.plate);
  cost.residual_paths *= (1 - kTrialPlateShare) / (1 - share);
  cost.residual_rays *= (1 - kTrialPlateShare) / (1 - share);
  choice.work = {choice.plate.rays + WorkOf(cost).rays, time_of(choice.plate) + WorkOf(cost).time};
}

// With the plate or without, whichever is cheaper. Only what the latest round had pilots of can be
// traced, so a take that has given up has work without end.
absl::StatusOr<TakePlanner::Choice> TakePlanner::Choose(const NoiseModel& model,
                                                        std::span<const FrameNoise> trial) const {
  const CellGrid& grid = round_.grid();
  const FrameNoise& frame = trial[trial.size() / 2];
  const double paths = round_.samples() * static_cast<double>(grid.pixels());
  const double rays = paths * MeanOf(frame.passes[kPlain].techniques[0].rays, grid);
  Choice bare{.rules = {.samples = 1.0 * round_.samples(),
                        .both_ways = !chain_,
                        .dearest = chain_ ? tuning::kDearestChain : 1},
              .work = {.time = std::numeric_limits<double>::infinity()},
              .plain_time = costs_.OfPlain(paths, rays),
              .outcome = {.plain_rays = rays, .plain_error = model.ErrorOf(frame)}};
  const bool with_plate = !chain_ && pilots_.Has(latest(), kOnPlate);
  if (pilots_.Has(latest(), kLink) && !(with_plate && latest() == kChecking)) {
    bare.work = WorkOf(Try(trial, bare.rules, grid));
  }
  if (!with_plate) return bare;

  Choice plated = bare;
  ASSIGN_OR_RETURN(plated.plate, SettledPlate());
  const bool settled = !plated.plate.empty();
  if (!settled) plated.plate = model.PlateEffort(tuning::kTrialPlateShare);
  plated.rules.plate_variance = model.PlateVariance(plated.plate);
  const TrialCost cost = Try(trial, plated.rules, grid);
  plated.work = WorkOf(cost);
  if (!settled) FitPlate(model, cost, plated);
  return bare.work.time < plated.work.time ? bare : plated;
}

// What has been spent does not count. Nor do the pilots and merges of a chain, which was asked for.
bool TakePlanner::Pays(const Choice& choice) const {
  const auto frames = static_cast<double>(wanted_.size());
  if (chain_) return choice.work.time < tuning::kDearestChain * frames * choice.plain_time;
  const int rounds = kFinal + 1 - static_cast<int>(stage_);
  double time = choice.work.time + frames * costs_.Overhead(rounds);
  if (stage_ <= kChecking) time += tuning::kCheckShare * choice.work.time;
  if (stage_ <= kSurveying) time += frames * WorkOf(pilots_.OfFrame(0, frames > 1)).time;
  return time < (1 - tuning::kLeastSaving) * frames * choice.plain_time;
}

absl::Status TakePlanner::AddChecks(const NoiseModel& model, Trial& trial, Choice& choice) {
  AllocationRules rules = choice.rules;
  rules.prunes = false;
  bool on_plate = false;
  for (const FrameRange window : pilots_.Windows()) {
    ASSIGN_OR_RETURN(const auto noise, ReadWindow(model, window, trial));
    const std::vector<FrameEffort> efforts = Allocate(noise, rules, round_.grid());
    std::vector<PassOrder> checks;
    for (size_t f = 0; f < efforts.size(); ++f) {
      for (const Measurement m : {kOnPlate, kLink}) {
        const PassEffort& effort = efforts[f].passes[m];
        if (effort.empty()) continue;
        on_plate |= m == kOnPlate;
        checks.push_back(CheckOf(pilots_.OrderFor(m, window.first + f), effort, round_.grid()));
      }
    }
    RETURN_IF_ERROR(round_.AddPasses(checks));
  }
  return on_plate ? AddEarlyPlate(choice) : absl::OkStatus();
}

// A long take's last round is slow to plan, and a farm can trace the plate meanwhile.
absl::Status TakePlanner::AddEarlyPlate(Choice& choice) {
  const double plain = static_cast<double>(wanted_.size()) * choice.plain_time;
  if (old_plate_ || wanted_.size() <= kLongestWindow ||
      choice.work.time > tuning::kSureShare * plain) {
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const uint32_t plate,
                   round_.AddPass(FinalPass(pilots_.PlateOrder(), choice.plate)));
  round_.plan().add_unread(plate);
  choice.work.rays -= choice.plate.rays;
  return absl::OkStatus();
}

absl::Status TakePlanner::AddFinalPasses(const NoiseModel& model, Trial& trial,
                                         const Choice& choice) {
  ASSIGN_OR_RETURN(const uint32_t plate, AddPlate(choice.plate));
  for (const FrameRange window : pilots_.Windows()) {
    ASSIGN_OR_RETURN(const auto noise, ReadWindow(model, window, trial));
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
  const v1::Pass* early = EarlyPlate();
  if (early == nullptr && old_plate_) return round_.AddGiven(old_plate_->blob);
  ASSIGN_OR_RETURN(const uint32_t plate,
                   early != nullptr ? absl::StatusOr<uint32_t>(early->id())
                                    : round_.AddPass(FinalPass(pilots_.PlateOrder(), effort)));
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
