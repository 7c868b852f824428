#include "core/plan/take_planner.h"

#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/plan/finish.h"
#include "core/plan/orders.h"

namespace residua {
namespace {

// A frame's variance pilots cost about 25 paths in each cell. Below this many it takes most of the
// gain.
constexpr double kFewestPathsInCell = 128;
// Residuals must promise at least this share off plain rendering, since a promise can be wrong.
constexpr double kLeastSaving = 0.15;
// A chain that was asked for may cost up to this many times plain rendering.
constexpr double kDearestChain = 4;
// The plate and the plan are chosen on at most this many of a take's windows.
constexpr size_t kTrialWindows = 2;

CellMap Scaled(CellMap map, float scale, float offset = 0) {
  for (float& value : map) value = scale * value + offset;
  return map;
}

}  // namespace

TakePlanner::TakePlanner(Round& round, Survey& survey, const Take& take, std::vector<int> wanted)
    : round_(round),
      survey_(survey),
      take_(take),
      wanted_(std::move(wanted)),
      chain_(round.settings().plan() == v1::PLAN_KIND_CHAIN),
      estimator_(round.settings().estimator()) {
  for (const int index : wanted_) frames_.push_back(survey.frames[index].frame());
  if (estimator_ == v1::ESTIMATOR_UNSPECIFIED || estimator_ == v1::ESTIMATOR_AUTO) {
    estimator_ = v1::ESTIMATOR_FIRST_CHANGE;
  }
  if (round.settings().retake() && !chain_ && !take.movers.empty()) {
    // Later rounds must go on as the first began, whatever other jobs have stored since.
    const int frame = BaseOrder().state.frame();
    const bool began_on_it =
        round.Find(kVariancePilotRound, v1::ROLE_YARDSTICK, frame) != nullptr &&
        round.Find(kVariancePilotRound, v1::ROLE_BASE, frame) == nullptr;
    if (round.number() == kVariancePilotRound || began_on_it) {
      old_plate_ = round.store().Recall(KeyOf("plate"));
    }
    if (old_plate_) old_base_ = round.store().Recall(KeyOf("plate pilot"));
    if (!old_base_) old_plate_.reset();
  }
}

std::string TakePlanner::KeyOf(const std::string& what) const {
  return round_.KeyOf(what, take_.plate);
}

bool TakePlanner::WorthPilots() const {
  if (round_.settings().plan() == v1::PLAN_KIND_INDEPENDENT) return false;
  if (frames_.size() < (old_plate_ ? 1 : 2)) return false;
  const int cell = round_.grid().cell_size;
  return chain_ || 1.0 * round_.settings().samples_per_pixel() * cell * cell >= kFewestPathsInCell;
}

std::vector<TakePlanner::Window> TakePlanner::Windows() const {
  const size_t count = (frames_.size() + kLongestWindow - 1) / kLongestWindow;
  std::vector<Window> windows;
  for (size_t i = 0; i < count; ++i) {
    const size_t first = frames_.size() * i / count;
    windows.push_back(Window(frames_).subspan(first, frames_.size() * (i + 1) / count - first));
  }
  return windows;
}

PassOrder TakePlanner::BaseOrder() const {
  PassOrder order{
      .role = v1::ROLE_BASE,
      .state = round_.StateOf(survey_.frames[take_.frames[take_.frames.size() / 2]].frame()),
      .stream = "plate " + take_.plate};
  if (chain_) return order;
  order.state.mutable_hidden()->Add(take_.movers.begin(), take_.movers.end());
  order.state.clear_slices();
  return order;
}

PassOrder TakePlanner::OrderFor(Measurement measurement, size_t index) const {
  PassOrder order{.role = kRoleOf[measurement],
                  .state = round_.StateOf(frames_[index]),
                  .stream = absl::StrCat(kRoleOf[measurement], " ",
                                         survey_.frames[wanted_[index]].fingerprint())};
  if (measurement == kPlain) return order;
  order.estimator = estimator_;
  order.parent = measurement == kLink ? round_.StateOf(frames_[index - 1]) : BaseOrder().state;
  return order;
}

absl::Status TakePlanner::AddVariancePilots() {
  const CellGrid& grid = round_.grid();
  const double samples = round_.settings().samples_per_pixel();
  if (!old_base_) {
    const double paths = samples * std::min(1.0 / 16, static_cast<double>(frames_.size()) / 64);
    RETURN_IF_ERROR(round_.AddPass(GoalPilot(BaseOrder(), paths, samples, grid)).status());
  }
  PassOrder yardstick = VariancePilot(BaseOrder(), grid);
  yardstick.role = v1::ROLE_YARDSTICK;
  RETURN_IF_ERROR(round_.AddPass(yardstick).status());
  for (const Window window : Windows()) {
    const size_t first = window.data() - frames_.data();
    for (size_t i = first; i < first + window.size(); ++i) {
      for (const Measurement m : {kPlain, kOnPlate, kLink}) {
        if ((m == kOnPlate && chain_) || (m == kLink && i == first)) continue;
        RETURN_IF_ERROR(round_.AddPass(VariancePilot(OrderFor(m, i), grid)).status());
      }
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<TakeModel> TakePlanner::ReadModel() const {
  const int frame = BaseOrder().state.frame();
  const v1::Pass* pilot = round_.Find(kVariancePilotRound, v1::ROLE_BASE, frame);
  if (pilot == nullptr && !old_base_) {
    return absl::DataLossError("the plate that this retake began with is no longer stored");
  }
  ASSIGN_OR_RETURN(const std::string film, pilot != nullptr
                                               ? round_.store().ReadNode(pilot->id())
                                               : round_.store().ReadBlob(old_base_->blob));
  double run = pilot != nullptr ? pilot->pilot_run() : 0;
  if (pilot == nullptr && !absl::SimpleAtod(old_base_->note, &run)) {
    return absl::DataLossError("the stored plate's pilot is damaged");
  }
  return TakeModel::Read(round_, film, run, frame);
}

absl::StatusOr<TakePlanner::Choice> TakePlanner::Choose(const TakeModel& model, bool with_plate,
                                                        bool without) const {
  constexpr double kTrialShare = 0.5;
  const AllocationRules rules{.samples = 1.0 * round_.settings().samples_per_pixel(),
                              .both_ways = !chain_};
  Choice bare{.rules = rules};
  Choice plated{.plate = model.PlateEffort(kTrialShare), .rules = rules};
  if (old_plate_) {
    ASSIGN_OR_RETURN(const Film map, DecodeFilm(old_plate_->note));
    if (map.shape.pixels() != round_.grid().cells()) {
      return absl::DataLossError("the stored plate does not fit the picture");
    }
    plated.plate = {.paths = {ChannelOf(map, 0)}};
  }
  plated.rules.plate_variance = model.PlateVariance(plated.plate);

  const std::vector<Window> windows = Windows();
  const size_t trials = std::min(windows.size(), kTrialWindows);
  for (size_t trial = 0; trial < trials; ++trial) {
    const Window window = windows[(2 * trial + 1) * windows.size() / (2 * trials)];
    const double weight =
        static_cast<double>(frames_.size()) / static_cast<double>(window.size() * trials);
    ASSIGN_OR_RETURN(const auto noise, model.ReadWindow(window));
    if (without) bare.rays += weight * RaysOf(Allocate(noise, bare.rules, round_.grid()));
    if (with_plate) plated.rays += weight * RaysOf(Allocate(noise, plated.rules, round_.grid()));
  }
  if (!with_plate) return bare;

  if (!old_plate_) {
    // Each of the two costs goes as one over its share of the goal.
    const double plate = std::sqrt(plated.plate.rays * kTrialShare);
    const double rest = std::sqrt(plated.rays * (1 - kTrialShare));
    const double share = std::clamp(plate / (plate + rest), 0.15, 0.7);
    plated.plate = model.PlateEffort(share);
    plated.rules.plate_variance = model.PlateVariance(plated.plate);
    plated.rays = plated.plate.rays + rest * rest / (1 - share);
  }
  return without && bare.rays < plated.rays ? bare : plated;
}

TakeOutcome TakePlanner::Outcome(const TakeModel& model, const Choice& choice) const {
  const CellGrid& grid = round_.grid();
  const double samples = round_.settings().samples_per_pixel();
  const double plain = samples * MeanOf(model.base().plain.techniques[0].rays, grid) *
                       static_cast<double>(grid.pixels());
  const double all_plain = plain * static_cast<double>(frames_.size());
  const bool pays = choice.rays < (chain_ ? kDearestChain : 1 - kLeastSaving) * all_plain;
  return {.by_residuals = pays,
          .on_plate = pays && !choice.plate.empty(),
          .plain_rays = plain,
          .plain_error = MeanOf(model.base().error, grid) / (samples * model.base().gain),
          .later_rays = pays ? choice.rays : all_plain};
}

absl::StatusOr<TakeOutcome> TakePlanner::AddMisPilots() {
  ASSIGN_OR_RETURN(const TakeModel model, ReadModel());
  ASSIGN_OR_RETURN(Choice choice, Choose(model, !chain_, true));
  const TakeOutcome outcome = Outcome(model, choice);
  if (!outcome.by_residuals) return outcome;
  choice.rules.prunes = false;
  for (const Window window : Windows()) {
    ASSIGN_OR_RETURN(const auto noise, model.ReadWindow(window));
    const std::vector<FrameEffort> efforts = Allocate(noise, choice.rules, round_.grid());
    for (size_t f = 0; f < efforts.size(); ++f) {
      for (const Measurement m : {kPlain, kOnPlate, kLink}) {
        if (efforts[f].passes[m].empty()) continue;
        PassOrder order =
            MisPilot(OrderFor(m, &window[f] - frames_.data()), efforts[f].passes[m], round_.grid());
        if (m == kPlain) order = WithMoverPilot(std::move(order), noise[f], round_.grid());
        RETURN_IF_ERROR(round_.AddPass(order).status());
      }
    }
  }
  return outcome;
}

absl::StatusOr<TakeOutcome> TakePlanner::AddFinalPasses() {
  ASSIGN_OR_RETURN(const TakeModel model, ReadModel());
  if (round_.Find(kMisPilotRound, v1::ROLE_PLAIN, frames_[0]) == nullptr) {
    return Outcome(model, {.rays = std::numeric_limits<double>::infinity()});
  }
  const bool plated = round_.Find(kMisPilotRound, v1::ROLE_ON_PLATE, frames_[0]) != nullptr;
  ASSIGN_OR_RETURN(const Choice choice, Choose(model, plated, !plated));
  const TakeOutcome outcome = Outcome(model, choice);
  if (!outcome.by_residuals) return outcome;
  ASSIGN_OR_RETURN(const uint32_t plate, AddPlate(choice.plate));
  for (const Window window : Windows()) {
    ASSIGN_OR_RETURN(const auto noise, model.ReadWindow(window));
    std::vector<FrameEffort> efforts = Allocate(noise, choice.rules, round_.grid());
    for (FrameEffort& effort : efforts) effort.error /= model.base().gain;
    RETURN_IF_ERROR(AddWindow(window.data() - frames_.data(), efforts, plate));
  }
  return outcome;
}

absl::StatusOr<uint32_t> TakePlanner::AddPlate(const PassEffort& effort) {
  if (effort.empty()) return 0;
  if (old_plate_) return round_.AddGiven(old_plate_->blob);
  const PassOrder order = BaseOrder();
  ASSIGN_OR_RETURN(const uint32_t plate, round_.AddPass(FinalPass(order, effort)));
  round_.Keep(KeyOf("plate"), plate, EncodeFilm(Interleaved(effort.paths, round_.grid())));
  const v1::Pass* pilot = round_.Find(kVariancePilotRound, v1::ROLE_BASE, order.state.frame());
  ASSIGN_OR_RETURN(const std::string film, round_.store().ReadNode(pilot->id()));
  ASSIGN_OR_RETURN(const std::string blob, round_.store().WriteBlob(film));
  round_.Keep(KeyOf("plate pilot"), round_.AddGiven(blob), absl::StrCat(pilot->pilot_run()));
  return plate;
}

// The sums are those that SmoothedFrame describes. Node 0 stands for what is not there.
absl::Status TakePlanner::AddWindow(size_t first, std::span<const FrameEffort> efforts,
                                    uint32_t plate) {
  const size_t count = efforts.size();
  std::vector<ByMeasurement<uint32_t>> passes(count);
  std::vector<uint32_t> nodes(count);
  for (size_t f = 0; f < count; ++f) {
    const FrameEffort& effort = efforts[f];
    for (const Measurement m : {kPlain, kOnPlate, kLink}) {
      if (effort.passes[m].empty()) continue;
      ASSIGN_OR_RETURN(passes[f][m],
                       round_.AddPass(FinalPass(OrderFor(m, first + f), effort.passes[m])));
    }
    ASSIGN_OR_RETURN(nodes[f], round_.AddSum({{passes[f][kPlain], effort.own[kPlain]},
                                              {plate, effort.own[kOnPlate]},
                                              {passes[f][kOnPlate], effort.own[kOnPlate]},
                                              {f > 0 ? nodes[f - 1] : 0, effort.own[kLink]},
                                              {passes[f][kLink], effort.own[kLink]}}));
  }
  for (size_t f = count; f-- > 0;) {
    if (f + 1 < count) {
      const CellMap& from_next = efforts[f].from_next;
      ASSIGN_OR_RETURN(nodes[f], round_.AddSum({{nodes[f], Scaled(from_next, -1, 1)},
                                                {nodes[f + 1], from_next},
                                                {passes[f + 1][kLink], Scaled(from_next, -1)}}));
    }
    Report(first + f, efforts[f], passes[f]);
    RETURN_IF_ERROR(
        FinishTraced(round_, survey_.frames[wanted_[first + f]], nodes[f], efforts[f].noise));
  }
  return absl::OkStatus();
}

void TakePlanner::Report(size_t index, const FrameEffort& effort,
                         const ByMeasurement<uint32_t>& nodes) {
  v1::FramePlan& frame = survey_.frames[wanted_[index]];
  for (const uint32_t node : nodes) {
    if (node != 0) frame.add_passes(node);
  }
  frame.set_estimated_error(effort.error);
  frame.set_on_plate(nodes[kOnPlate] != 0);
  if (nodes[kLink] != 0) frame.set_parent_frame(frames_[index - 1]);
  if (!frame.on_plate() && !frame.has_parent_frame()) {
    frame.set_kind("key");
    frame.set_reason(wanted_[index] == take_.frames[0]
                         ? take_.cause
                         : "a new chain is cheaper than a longer one");
    return;
  }
  frame.set_kind("residual");
  frame.set_estimator(estimator_);
  const auto percent = [&](Measurement m) { return 100 * MeanOf(effort.own[m], round_.grid()); };
  frame.set_reason(absl::StrFormat(
      "only objects changed; the cheapest mix is %.0f%% from the frame before, %.0f%% from the "
      "plate and %.0f%% plain",
      percent(kLink), percent(kOnPlate), percent(kPlain)));
}

}  // namespace residua
