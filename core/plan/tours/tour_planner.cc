#include "core/plan/tours/tour_planner.h"

#include <tbb/parallel_for.h>

#include <cmath>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/plan/graph/finish.h"
#include "core/plan/tours/tour_sums.h"

namespace residua {

TourPlanner::TourPlanner(Round& round, size_t stage, Survey& survey, Tour tour)
    : round_(round),
      stage_(stage),
      survey_(survey),
      tour_(std::make_unique<Tour>(std::move(tour))),
      pilots_(std::make_unique<TourPilots>(round, survey, *tour_)),
      costs_(survey.size, tour_->mover_triangles,
             std::max(survey.states[tour_->frames[tour_->frames.size() / 2]].slices(), 1U),
             round.grid()) {}

double TourPlanner::TimeOf(std::span<const PassOrder> pilots) const {
  double rays = 0;
  for (const PassOrder& pilot : pilots) rays += pilot.rays;
  return costs_.OfPlain(rays / tuning::kGuessedRaysPerPath, rays);
}

// A shared plate is two more films for a frame, each of which several tasks return.
double TourPlanner::Overhead(int rounds) const {
  const size_t shared = tour_->camera_moves() ? tour_->lights.plates.size() : 0;
  return costs_.Overhead(rounds) +
         2 * tuning::kFilmTime * static_cast<double>(shared * round_.grid().pixels());
}

absl::StatusOr<TakeOutcome> TourPlanner::Scout() {
  const auto frames = static_cast<double>(tour_->frames.size());
  const double paths = round_.samples() * static_cast<double>(round_.grid().pixels());
  const double rays = paths * tuning::kGuessedRaysPerPath;
  const double plain = frames * costs_.OfPlain(paths, rays);
  const std::vector<PassOrder> scouts = pilots_->OfScouting();
  if (TimeOf(scouts) > tuning::kMostScoutingShare * plain ||
      frames * Overhead(3) > (1 - tuning::kLeastSaving) * plain) {
    return TakeOutcome();
  }
  RETURN_IF_ERROR(round_.AddPasses(scouts));
  return TakeOutcome{.by_residuals = true, .has_pilots = true, .later_rays = rays / 4};
}

absl::StatusOr<TakeOutcome> TourPlanner::Advance() {
  if (stage_ == kScouting) return Scout();
  if (!pilots_->has_scouted()) return TakeOutcome();
  ASSIGN_OR_RETURN(TourModel model, TourModel::Read(round_, *tour_, *pilots_));
  ASSIGN_OR_RETURN(const auto scouts, model.FramesAt(pilots_->scouts(), /*neighbours=*/false));
  model_.emplace(std::move(model));
  Choice best = Trial(tuning::kTourPlateShares[0], scouts);
  for (const double share : std::span(tuning::kTourPlateShares).subspan(1)) {
    if (Choice other = Trial(share, scouts); other.time < best.time) best = std::move(other);
  }
  const auto frames = static_cast<double>(tour_->frames.size());
  TakeOutcome outcome{.plain_rays = round_.samples() * static_cast<double>(round_.grid().pixels()) *
                                    model_->plain_rays()};
  const std::vector<PassOrder> survey =
      pilots_->has_surveyed() ? std::vector<PassOrder>() : pilots_->OfSurveying();
  const bool checks = !tour_->movers.empty() && !pilots_->has_checked();
  // What has been spent does not count. Pilots that are missing after their round were given up.
  const double time = best.time + TimeOf(survey) + frames * Overhead(checks ? 2 : 1);
  if (time > (1 - tuning::kLeastSaving) * best.plain_time ||
      (!survey.empty() && stage_ > kSurveying) || (checks && stage_ > kChecking)) {
    return outcome;
  }
  choice_ = best;
  const int passes = round_.plan().passes_size();
  RETURN_IF_ERROR(round_.AddPasses(survey));
  if (survey.empty() && checks) RETURN_IF_ERROR(AddChecks());
  outcome.has_pilots = round_.plan().passes_size() > passes;
  // Where movers fill the picture there is no residual to check.
  if (checks && !outcome.has_pilots) choice_.reset();
  outcome.by_residuals = choice_.has_value();
  outcome.later_rays = best.rays / static_cast<double>(tour_->takes.size());
  return outcome;
}

// With errors e_g and costs c_g at an effort of one, the cheapest efforts that leave the plates
// `share` of the goal are
//   n_g = sqrt(e_g / c_g) sum_h sqrt(e_h c_h) / share
std::vector<double> TourPlanner::EffortsFor(double share, std::span<const TourFrame> scouts) const {
  const std::vector<PlatePilot>& plates = model_->plates();
  std::vector<double> efforts;
  double sum = 0;
  for (size_t g = 0; g < plates.size(); ++g) {
    double error = 0;
    for (const TourFrame& frame : scouts) {
      const CellMap errors = Product(frame.plates[g], frame.noise.weight);
      error += MeanOf(errors, round_.grid()) / frame.noise.goal;
    }
    error /= static_cast<double>(scouts.size());
    efforts.push_back(std::sqrt(error / plates[g].rays));
    sum += std::sqrt(error * plates[g].rays);
  }
  const double nominal = pilots_->NominalEffort();
  for (double& effort : efforts) {
    // A plate that its pilot found clean may hide what the job's samples would show.
    effort = std::clamp(effort * sum / share, nominal, tuning::kMostPaths * nominal);
    if (!tour_->camera_moves()) effort = RoundedPaths(static_cast<float>(effort));
  }
  return efforts;
}

TourPlanner::Choice TourPlanner::Trial(double share, std::span<const TourFrame> scouts) const {
  const CellGrid& grid = round_.grid();
  const auto frames = static_cast<double>(tour_->frames.size());
  const double paths = round_.samples() * static_cast<double>(grid.pixels());
  Choice choice{.efforts = EffortsFor(share, scouts),
                .plain_time = frames * costs_.OfPlain(paths, paths * model_->plain_rays())};
  for (size_t g = 0; g < choice.efforts.size(); ++g) {
    choice.rays += choice.efforts[g] * model_->plates()[g].rays;
  }
  choice.time = costs_.OfPlain(choice.rays / model_->plain_rays(), choice.rays);
  const double each = frames / static_cast<double>(scouts.size());
  for (const TourFrame& frame : scouts) {
    const TrialCost cost = Try(
        {&frame.noise, 1},
        {.samples = 1.0 * round_.samples(), .plate_variance = frame.PlateVariance(choice.efforts)},
        grid);
    choice.rays += each * (cost.plain_rays + cost.residual_rays);
    choice.time += each * (costs_.OfPlain(cost.plain_paths, cost.plain_rays) +
                           costs_.OfResidual(cost.residual_paths, cost.residual_rays));
  }
  return choice;
}

// A window at a time, so that memory does not grow with the tour.
absl::Status TourPlanner::ForEachFrame(bool prunes, const FrameUser& use) const {
  for (const FrameRange window : WindowsAmong(tour_->frames.size())) {
    std::vector<size_t> places(window.size());
    std::iota(places.begin(), places.end(), window.first);
    ASSIGN_OR_RETURN(const auto frames, model_->FramesAt(places, /*neighbours=*/true));
    std::vector<FrameEffort> efforts(frames.size());
    tbb::parallel_for(size_t{0}, frames.size(), [&](size_t f) {
      const AllocationRules rules{.samples = 1.0 * round_.samples(),
                                  .plate_variance = frames[f].PlateVariance(choice_->efforts),
                                  .prunes = prunes};
      efforts[f] = std::move(Allocate({&frames[f].noise, 1}, rules, round_.grid())[0]);
    });
    for (size_t f = 0; f < frames.size(); ++f)
      RETURN_IF_ERROR(use(places[f], frames[f], efforts[f]));
  }
  return absl::OkStatus();
}

absl::Status TourPlanner::AddChecks() {
  return ForEachFrame(false, [&](size_t place, const TourFrame& frame, const FrameEffort& effort) {
    const PassEffort& all = effort.passes[kOnPlate];
    if (all.empty()) return absl::OkStatus();
    const PassEffort residual = ResidualEffortOf(frame, all, round_.grid());
    return round_.AddPass(pilots_->CheckOfResidual(place, residual)).status();
  });
}

absl::Status TourPlanner::AddFinalPasses() {
  if (!choice_ || !model_) return absl::OkStatus();
  TourSums sums(round_, *tour_, *pilots_);
  RETURN_IF_ERROR(sums.AddPlates(*model_, choice_->efforts));
  return ForEachFrame(true, [&](size_t place, const TourFrame& frame, const FrameEffort& effort) {
    v1::FramePlan& plan = survey_.frames[tour_->frames[place]];
    ASSIGN_OR_RETURN(const uint32_t picture, sums.AddFrame(place, frame, effort, plan));
    Report(frame, effort, plan);
    return FinishTraced(round_, plan, picture, effort.noise);
  });
}

void TourPlanner::Report(const TourFrame& frame, const FrameEffort& effort,
                         v1::FramePlan& plan) const {
  if (const auto error = frame.model.ErrorOf(frame.noise, effort.noise)) {
    plan.set_estimated_error(*error);
  }
  if (effort.passes[kOnPlate].empty()) {
    plan.set_kind("key");
    plan.set_reason("its share of the plates would save nothing");
    return;
  }
  plan.set_kind("residual");
  plan.set_on_plate(true);
  if (!tour_->movers.empty()) plan.set_estimator(v1::ESTIMATOR_FIRST_CHANGE);
  plan.set_reason(absl::StrFormat("%s; the cheapest mix is %.0f%% plain", Method(),
                                  100 * MeanOf(effort.own[kPlain], round_.grid())));
}

std::string TourPlanner::Method() const {
  const size_t plates = tour_->lights.plates.size();
  std::string method = tour_->camera_moves()
                           ? absl::StrCat("paths from ", tour_->keys.size(), " views serve all")
                           : "one view of the set serves all";
  if (plates > 1) absl::StrAppend(&method, ", in ", plates, " groups of lights");
  if (!tour_->lights.moving.empty()) absl::StrAppend(&method, ", with moving lights traced anew");
  if (!tour_->movers.empty()) absl::StrAppend(&method, ", and residuals add the movers");
  return method;
}

std::string TourPlanner::Summary() const {
  return absl::StrFormat("Frames %d to %d, with %s: %s.", survey_.frames[tour_->frames[0]].frame(),
                         survey_.frames[tour_->frames.back()].frame(),
                         tour_->camera_moves() ? "a camera that moves" : "lights that change",
                         choice_ ? Method() : "plain, since they can share too little");
}

}  // namespace residua
