#include "core/plan/take_pilots.h"

#include <tbb/parallel_for.h>

#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/plan/graph/orders.h"

namespace residua {
namespace {

constexpr ByMeasurement<v1::Role> kRoleOf = {v1::ROLE_PLAIN, v1::ROLE_ON_PLATE, v1::ROLE_LINK};
constexpr v1::Estimator kSightEstimator = v1::ESTIMATOR_FIRST_CHANGE;

}  // namespace

std::vector<size_t> ScoutsAmong(size_t frames) {
  const size_t count = std::min(frames, std::max<size_t>(3, 1 + frames / tuning::kFramesPerScout));
  std::vector<size_t> scouts;
  for (size_t i = 0; i < count; ++i) {
    scouts.push_back(i * (frames - 1) / std::max<size_t>(count - 1, 1));
  }
  return scouts;
}

std::vector<FrameRange> WindowsAmong(size_t frames) {
  const size_t count = (frames + kLongestWindow - 1) / kLongestWindow;
  std::vector<FrameRange> windows;
  for (size_t i = 0; i < count; ++i)
    windows.push_back({frames * i / count, frames * (i + 1) / count});
  return windows;
}

TakePilots::TakePilots(Round& round, size_t first_round, const Survey& survey, const Take& take,
                       std::span<const int> wanted)
    : round_(round),
      first_round_(first_round),
      survey_(survey),
      take_(take),
      wanted_(wanted),
      estimator_(round.settings().estimator()),
      scouts_(ScoutsAmong(wanted.size())) {
  if (estimator_ == v1::ESTIMATOR_UNSPECIFIED || estimator_ == v1::ESTIMATOR_AUTO) {
    estimator_ = v1::ESTIMATOR_FIRST_CHANGE;
  }
}

std::vector<FrameRange> TakePilots::Windows() const { return WindowsAmong(wanted_.size()); }

PassOrder TakePilots::PlateOrder() const {
  PassOrder order{.role = v1::ROLE_BASE, .stream = "plate " + take_.plate};
  order.state.set_frame(survey_.frames[take_.frames[take_.frames.size() / 2]].frame());
  order.state.mutable_hidden()->Add(take_.movers.begin(), take_.movers.end());
  return order;
}

PassOrder TakePilots::OrderFor(Measurement measurement, size_t place) const {
  PassOrder order{.role = kRoleOf[measurement],
                  .state = round_.StateOf(FrameAt(place)),
                  .stream = absl::StrCat(kRoleOf[measurement], " ",
                                         survey_.frames[wanted_[place]].fingerprint())};
  if (measurement == kPlain) return order;
  order.estimator = estimator_;
  // The first frame has no link. As a scout it stands for the others, and looks at the second.
  const size_t other = place > 0 ? place - 1 : 1;
  order.parent = measurement == kLink ? round_.StateOf(FrameAt(other)) : PlateOrder().state;
  return order;
}

std::vector<PassOrder> TakePilots::OfFrame(size_t place, bool with_link) const {
  std::vector<PassOrder> orders;
  for (const Measurement m : {kOnPlate, kLink}) {
    if (m == kLink && !with_link) continue;
    PassOrder order = OrderFor(m, place);
    orders.push_back(VariancePilot(order, round_.samples(), round_.grid()));
    if (estimator_ == kSightEstimator) continue;
    order.estimator = kSightEstimator;
    orders.push_back(VariancePilot(order, round_.samples(), round_.grid()));
  }
  return orders;
}

std::vector<PassOrder> TakePilots::OfScouting() const {
  const CellGrid& grid = round_.grid();
  std::vector<PassOrder> orders;
  double goal_paths = 0;
  for (const size_t place : scouts_) {
    PassOrder order = OrderFor(kPlain, place);
    order.role = v1::ROLE_YARDSTICK;
    orders.push_back(GoalPilot(order, round_.samples(), wanted_.size(), scouts_.size(), grid));
    goal_paths += orders.back().paths[0];
    std::ranges::move(OfFrame(place, wanted_.size() > 1), std::back_inserter(orders));
  }
  orders.push_back(BrightnessPilot(PlateOrder(), goal_paths / 4, grid));
  return orders;
}

std::vector<PassOrder> TakePilots::OfSurveying() const {
  std::vector<PassOrder> orders;
  for (const FrameRange window : Windows()) {
    for (size_t place = window.first; place < window.end; ++place) {
      std::ranges::move(OfFrame(place, place > window.first), std::back_inserter(orders));
    }
  }
  return orders;
}

const v1::Pass* TakePilots::Find(TakeRound round, Measurement m, size_t place,
                                 v1::Estimator by) const {
  return round_.Find(first_round_ + round, kRoleOf[m], FrameAt(place), by);
}

bool TakePilots::Has(TakeRound round, Measurement measurement) const {
  for (size_t place = 0; place < wanted_.size(); ++place) {
    if (Find(round, measurement, place, estimator_) != nullptr) return true;
  }
  return false;
}

absl::StatusOr<NoiseModel> TakePilots::ReadGoal() const {
  std::vector<GoalSample> samples;
  double run = 0;
  for (const size_t place : scouts_) {
    const v1::Pass& pass = *round_.Find(first_round_, v1::ROLE_YARDSTICK, FrameAt(place));
    ASSIGN_OR_RETURN(PilotStats stats, round_.Read(pass));
    ASSIGN_OR_RETURN(const PilotStats sight,
                     round_.Read(*Find(kScouting, kOnPlate, place, kSightEstimator)));
    samples.push_back({std::move(stats), SeenBy(sight, round_.grid())});
    run = pass.pilot_run();
  }
  ASSIGN_OR_RETURN(const PilotStats plate, round_.Read(*round_.Find(first_round_, v1::ROLE_BASE,
                                                                    PlateOrder().state.frame())));
  return NoiseModel(ModelGoal(plate, samples, run, round_.samples(), round_.grid()), estimator_,
                    round_.samples(), round_.grid());
}

absl::StatusOr<FramePilots> TakePilots::ReadFrame(const Goal& goal, size_t place,
                                                  TakeRound latest) const {
  FramePilots pilots;
  for (const Measurement m : {kOnPlate, kLink}) {
    const v1::Pass* sight = Find(std::min(latest, kSurveying), m, place, kSightEstimator);
    const v1::Pass* noise = Find(latest, m, place, estimator_);
    if (sight == nullptr) continue;
    ResidualPilots& residual = pilots.residuals[m];
    ASSIGN_OR_RETURN(residual.sight, round_.Read(*sight));
    if (noise == sight) residual.noise = residual.sight;
    if (noise == nullptr || noise == sight) continue;
    ASSIGN_OR_RETURN(residual.noise, round_.Read(*noise));
  }
  const size_t next = std::ranges::lower_bound(scouts_, place) - scouts_.begin();
  pilots.drift = goal.drift[next];
  if (scouts_[next] > place) {
    const auto step = static_cast<double>(scouts_[next] - scouts_[next - 1]);
    pilots.drift = std::lerp(pilots.drift, goal.drift[next - 1],
                             static_cast<double>(scouts_[next] - place) / step);
  }
  return pilots;
}

absl::StatusOr<std::vector<FrameNoise>> TakePilots::ReadScouts(const NoiseModel& model) const {
  std::vector<FramePilots> pilots;
  for (const size_t place : scouts_) {
    ASSIGN_OR_RETURN(pilots.emplace_back(), ReadFrame(model.goal(), place, kScouting));
  }
  return model.OfWindow(pilots, /*neighbours=*/false);
}

absl::StatusOr<std::vector<FrameNoise>> TakePilots::ReadWindow(const NoiseModel& model,
                                                               FrameRange window,
                                                               TakeRound latest) const {
  std::vector<absl::StatusOr<FramePilots>> read(window.size());
  tbb::parallel_for(size_t{0}, window.size(),
                    [&](size_t f) { read[f] = ReadFrame(model.goal(), window.first + f, latest); });
  std::vector<FramePilots> pilots;
  for (absl::StatusOr<FramePilots>& frame : read) {
    ASSIGN_OR_RETURN(pilots.emplace_back(), std::move(frame));
  }
  return model.OfWindow(pilots, /*neighbours=*/true);
}

}  // namespace residua
