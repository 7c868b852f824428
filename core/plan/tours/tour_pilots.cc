#include "core/plan/tours/tour_pilots.h"

#include <bit>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/plan/graph/orders.h"
#include "core/plan/take_pilots.h"

namespace residua {

TourPilots::TourPilots(Round& round, const Survey& survey, const Tour& tour)
    : round_(round), survey_(survey), tour_(tour), scouts_(ScoutsAmong(tour.frames.size())) {
  for (const size_t key : tour.keys) sharing_.add_keys()->set_frame(FrameAt(key));
  sharing_.set_bounces(static_cast<uint32_t>(
      std::ceil(tuning::kBouncesPerRootOfSamples * std::sqrt(round.samples()))));
  sharing_.set_one_point(tour.one_point);
}

double TourPilots::NominalEffort() const {
  const double samples = round_.samples();
  return tour_.camera_moves() ? samples / (sharing_.bounces() * sharing_.keys_size()) : samples;
}

std::string TourPilots::Label(std::string_view what, size_t place, size_t number) const {
  return absl::StrCat(std::string(what), " ", number, " of frame ", FrameAt(place));
}

PassOrder TourPilots::PlainOrder(size_t place) const {
  return {.state = round_.StateOf(FrameAt(place)),
          .stream = "plain " + survey_.frames[tour_.frames[place]].fingerprint()};
}

PassOrder TourPilots::PlateOrder(size_t plate) const {
  const PlateLights& lights = tour_.lights.plates[plate];
  PassOrder order{.role = v1::ROLE_BASE,
                  .stream = absl::StrCat("plate ", plate, " ", PlainOrder(0).stream)};
  order.state.set_frame(lights.frame);
  order.state.mutable_hidden()->Add(tour_.movers.begin(), tour_.movers.end());
  if (tour_.lights.are_split()) *order.state.mutable_lights() = lights.lights;
  if (!tour_.camera_moves()) return order;
  order.role = v1::ROLE_SHARED;
  order.state.set_slices(tour_.slices);
  order.sharing = sharing_;
  for (size_t place = 0; place < tour_.frames.size(); ++place)
    order.views.push_back(FrameAt(place));
  return order;
}

PassOrder TourPilots::ResidualOrder(size_t place) const {
  PassOrder order = PlainOrder(place);
  order.role = v1::ROLE_ON_PLATE;
  order.estimator = v1::ESTIMATOR_FIRST_CHANGE;
  order.stream = "on plate " + order.stream;
  if (!tour_.lights.moving.empty()) *order.state.mutable_lights() = tour_.lights.standing[place];
  order.parent.emplace(order.state).mutable_hidden()->Add(tour_.movers.begin(), tour_.movers.end());
  return order;
}

std::vector<Part> TourPilots::PartsOf(size_t place) const {
  std::vector<Part> parts;
  const std::string stream = PlainOrder(place).stream;
  for (size_t plate = 0; tour_.camera_moves() && plate < tour_.lights.plates.size(); ++plate) {
    const glm::vec3 tint = tour_.lights.plates[plate].tints[place];
    if (tint == glm::vec3(0)) continue;
    PassOrder& order = parts.emplace_back(Part{PlateOrder(plate), plate, tint}).order;
    order.role = v1::ROLE_UNSHARED;
    order.views = {FrameAt(place)};
    order.stream = absl::StrCat("unshared ", plate, " ", stream);
  }
  if (!tour_.lights.moving.empty() && !IsDark(tour_.lights.moving[place])) {
    PassOrder& order = parts.emplace_back(Part{PlainOrder(place)}).order;
    order.role = v1::ROLE_MOVING_LIGHTS;
    order.stream = "moving lights " + stream;
    *order.state.mutable_lights() = tour_.lights.moving[place];
  }
  return parts;
}

std::vector<PassOrder> TourPilots::OfFrame(size_t place) const {
  std::vector<PassOrder> orders;
  for (Part& part : PartsOf(place)) {
    part.order.label = Label("part", place, orders.size());
    orders.push_back(BrightnessPilot(std::move(part.order), 0, round_.grid()));
  }
  if (!tour_.movers.empty()) {
    orders.push_back(VariancePilot(ResidualOrder(place), round_.samples(), round_.grid()));
    orders.back().label = Label("sight", place);
  }
  return orders;
}

std::vector<PassOrder> TourPilots::OfStrata(size_t place) const {
  const CellGrid& grid = round_.grid();
  const double run = std::max(
      tuning::kStrataRunShare * std::min<double>(round_.samples(), tuning::kLongestGoalRun), 1.0);
  const double share = 1.0 / (grid.cell_size * grid.cell_size);
  std::vector<PassOrder> orders;
  for (Part& part : PartsOf(place)) {
    part.order.label = Label("strata", place, orders.size());
    part.order.pilot_run = std::bit_floor(static_cast<uint32_t>(run));
    const double paths = 2 * share * part.order.pilot_run;
    orders.push_back(Uniform(std::move(part.order), paths, tuning::kGuessedRaysPerPath, grid));
  }
  return orders;
}

PassOrder TourPilots::PilotOfPlate(size_t plate) const {
  const CellGrid& grid = round_.grid();
  PassOrder order = PlateOrder(plate);
  order.label = Label("plate", 0, plate);
  if (!tour_.camera_moves()) return BrightnessPilot(order, round_.samples() / 16.0, grid);
  order.pilot_run = 1;
  const double hits = std::max(tuning::kSharedPilotHits / (grid.cell_size * grid.cell_size),
                               tuning::kSharedPilotShare * round_.samples() / sharing_.bounces());
  order.paths = {hits / sharing_.keys_size()};
  order.rays = hits * static_cast<double>(grid.pixels()) *
               (sharing_.bounces() * tuning::kGuessedRaysPerPath +
                tuning::kGuessedRaysPerView * static_cast<double>(tour_.frames.size()));
  return order;
}

std::vector<PassOrder> TourPilots::OfScouting() const {
  std::vector<PassOrder> orders;
  for (size_t plate = 0; plate < tour_.lights.plates.size(); ++plate) {
    orders.push_back(PilotOfPlate(plate));
  }
  for (const size_t place : scouts_) {
    PassOrder order = PlainOrder(place);
    order.role = v1::ROLE_YARDSTICK;
    order.label = Label("goal", place);
    orders.push_back(
        GoalPilot(order, round_.samples(), tour_.frames.size(), scouts_.size(), round_.grid()));
    order.role = v1::ROLE_BASE;
    order.label = Label("brightness", place);
    orders.push_back(BrightnessPilot(order, 0, round_.grid()));
    std::ranges::move(OfFrame(place), std::back_inserter(orders));
    std::ranges::move(OfStrata(place), std::back_inserter(orders));
  }
  return orders;
}

std::vector<PassOrder> TourPilots::OfSurveying() const {
  std::vector<PassOrder> orders;
  for (size_t place = 0; place < tour_.frames.size(); ++place) {
    if (std::ranges::binary_search(scouts_, place)) continue;
    std::ranges::move(OfFrame(place), std::back_inserter(orders));
  }
  return orders;
}

PassOrder TourPilots::CheckOfResidual(size_t place, const PassEffort& effort) const {
  PassOrder order = CheckOf(ResidualOrder(place), effort, round_.grid());
  order.label = Label("check", place);
  return order;
}

bool TourPilots::has_scouted() const { return round_.Find(Label("plate", 0)) != nullptr; }

bool TourPilots::has_surveyed() const {
  const std::vector<PassOrder> orders = OfSurveying();
  return orders.empty() || round_.Find(orders[0].label) != nullptr;
}

bool TourPilots::has_checked() const {
  for (size_t place = 0; place < tour_.frames.size(); ++place) {
    if (round_.Find(Label("check", place)) != nullptr) return true;
  }
  return false;
}

absl::StatusOr<std::vector<PlatePilot>> TourPilots::ReadPlates() const {
  std::vector<PlatePilot> plates;
  for (size_t plate = 0; plate < tour_.lights.plates.size(); ++plate) {
    const v1::Pass& pass = *round_.Find(Label("plate", 0, plate));
    if (tour_.camera_moves()) {
      ASSIGN_OR_RETURN(const std::string film, round_.store().ReadNode(pass.id()));
      ASSIGN_OR_RETURN(plates.emplace_back(),
                       DecodeSharedPilot(film, pass.paths(0), round_.grid()));
    } else {
      ASSIGN_OR_RETURN(const PilotStats stats, round_.Read(pass));
      plates.push_back(AsPlatePilot(stats, round_.grid()));
    }
  }
  return plates;
}

absl::StatusOr<Goal> TourPilots::ReadGoal(size_t place) const {
  const v1::Pass& pass = *round_.Find(Label("goal", place));
  GoalSample sample{.sees_mover = CellMask(round_.grid().cells())};
  ASSIGN_OR_RETURN(sample.stats, round_.Read(pass));
  if (!tour_.movers.empty()) {
    ASSIGN_OR_RETURN(const PilotStats sight, round_.Read(*round_.Find(Label("sight", place))));
    sample.sees_mover = SeenBy(sight, round_.grid());
  }
  ASSIGN_OR_RETURN(const PilotStats light, round_.Read(*round_.Find(Label("brightness", place))));
  return ModelGoal(light, {&sample, 1}, pass.pilot_run(), round_.samples(), round_.grid());
}

absl::StatusOr<std::vector<PilotStats>> TourPilots::ReadAll(std::string_view what,
                                                            size_t place) const {
  std::vector<PilotStats> pilots;
  while (const v1::Pass* pass = round_.Find(Label(what, place, pilots.size()))) {
    ASSIGN_OR_RETURN(pilots.emplace_back(), round_.Read(*pass));
  }
  return pilots;
}

absl::StatusOr<std::vector<PilotStats>> TourPilots::ReadStrata(size_t place) const {
  return ReadAll("strata", place);
}

absl::StatusOr<TourFramePilots> TourPilots::ReadFrame(size_t place) const {
  TourFramePilots pilots;
  ASSIGN_OR_RETURN(pilots.parts, ReadAll("part", place));
  if (tour_.movers.empty()) return pilots;
  ASSIGN_OR_RETURN(pilots.residual.sight, round_.Read(*round_.Find(Label("sight", place))));
  // Only what was checked is traced.
  if (const v1::Pass* check = round_.Find(Label("check", place))) {
    ASSIGN_OR_RETURN(pilots.residual.noise, round_.Read(*check));
  } else if (!has_checked()) {
    pilots.residual.noise = pilots.residual.sight;
  }
  return pilots;
}

}  // namespace residua
