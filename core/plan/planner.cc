#include "core/plan/planner.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/plan/graph/finish.h"
#include "core/plan/graph/layers.h"
#include "core/plan/graph/orders.h"
#include "core/plan/lone_residual.h"
#include "core/plan/statistics/threshold.h"
#include "core/plan/take_planner.h"
#include "core/plan/tours/tour_planner.h"

namespace residua {
namespace {

// The round in which the takes were scouted, or else the next. Before it come a threshold's pilots,
// and those that release 3e92596 left in a job's store, which had plain pilots beside its
// yardstick.
size_t FirstRoundOfTakes(std::span<const v1::Plan> earlier) {
  const auto has = [](const v1::Plan& plan, v1::Role role) {
    return std::ranges::count(plan.passes(), role, &v1::Pass::role) > 0;
  };
  return std::ranges::find_if(earlier,
                              [&](const v1::Plan& plan) {
                                return has(plan, v1::ROLE_YARDSTICK) && !has(plan, v1::ROLE_PLAIN);
                              }) -
         earlier.begin();
}

constexpr int kMostLines = 8;  // Of a summary.

class ShotPlanner {
 public:
  ShotPlanner(const Shot& shot, Round& round, Survey& survey, std::span<const v1::Plan> earlier)
      : shot_(shot),
        round_(round),
        survey_(survey),
        first_round_(FirstRoundOfTakes(earlier)),
        stored_(survey.frames.size()) {
    RecallFrames(earlier);
  }

  absl::Status Run() {
    if (settings().noise_threshold() > 0) {
      RETURN_IF_ERROR(round_.number() == 0 ? AddThresholdPilots() : ApplyThreshold());
      if (!round_.plan().passes().empty()) return absl::OkStatus();
    }
    std::vector<std::vector<int>> wanted;
    for (const Take& take : survey_.takes) {
      wanted.push_back(take.frames);
      std::erase_if(wanted.back(), [&](int index) { return stored_[index].has_value(); });
    }
    std::vector<TourPlanner> tours;
    std::vector<TakeOutcome> outcomes(wanted.size());
    std::vector<bool> toured(wanted.size());
    for (Tour& tour : SurveyTours(shot_, survey_, wanted)) {
      for (const size_t take : tour.takes) toured[take] = true;
      tours.emplace_back(round_, round_.number() - first_round_, survey_, std::move(tour));
      ASSIGN_OR_RETURN(const TakeOutcome outcome, tours.back().Advance());
      for (const size_t take : tours.back().tour().takes) outcomes[take] = outcome;
    }
    // The takes go through their rounds together, so only the last can have final passes.
    double later = 0;
    for (size_t i = 0; i < wanted.size(); ++i) {
      if (!toured[i]) {
        TakePlanner take(round_, first_round_, survey_, survey_.takes[i], wanted[i]);
        ASSIGN_OR_RETURN(outcomes[i], take.Advance());
      }
      // Pilots of one take tell roughly what the frames of the others cost.
      if (outcomes[i].plain_rays > 0) plain_rays_ = outcomes[i].plain_rays;
      const auto frames = static_cast<double>(wanted[i].size());
      later += DenoisingRaysOf(round_) * frames +
               (outcomes[i].by_residuals ? outcomes[i].later_rays : PlainOrder(0).rays * frames);
    }
    if (std::ranges::any_of(outcomes, &TakeOutcome::has_pilots)) {
      round_.plan().set_estimated_later_rays(static_cast<uint64_t>(later));
      return absl::OkStatus();
    }
    for (TourPlanner& tour : tours) RETURN_IF_ERROR(tour.AddFinalPasses());
    for (size_t i = 0; i < wanted.size(); ++i) {
      RETURN_IF_ERROR(AddPlainFrames(survey_.takes[i], wanted[i], outcomes[i]));
      if (toured[i]) outcomes[i] = {};  // Its tour speaks for it.
    }
    return Close(outcomes, tours);
  }

 private:
  const v1::RenderSettings& settings() const { return round_.settings(); }

  // The first round settles which frames are reused, whatever other jobs store afterwards.
  void RecallFrames(std::span<const v1::Plan> earlier) {
    if (!settings().retake()) return;
    std::vector<int> indices;
    if (earlier.empty()) {
      for (const Take& take : survey_.takes) {
        indices.insert(indices.end(), take.frames.begin(), take.frames.end());
      }
    } else {
      indices.assign(earlier[0].reused().begin(), earlier[0].reused().end());
    }
    for (const int index : indices) {
      stored_[index] = RecallFrame(round_, survey_.frames[index]);
      if (stored_[index] && earlier.empty()) round_.plan().add_reused(index);
    }
  }

  PassOrder PlainOrder(int index) const {
    PassOrder order = Uniform({.state = round_.StateOf(survey_.frames[index].frame())},
                              round_.samples(), tuning::kGuessedRaysPerPath, round_.grid());
    if (plain_rays_ > 0) order.rays = plain_rays_;
    order.stream = round_.StreamOf(survey_.frames[index].frame());
    return order;
  }

  absl::Status AddThresholdPilots() {
    std::vector<int> traced;
    for (int index = 0; index < std::ssize(stored_); ++index) {
      if (!stored_[index] && survey_.original[index] == index) traced.push_back(index);
    }
    const size_t count = std::min(traced.size(), tuning::kThresholdFrames);
    for (size_t i = 0; i < count; ++i) {
      const PassOrder plain = PlainOrder(traced[(2 * i + 1) * traced.size() / (2 * count)]);
      RETURN_IF_ERROR(round_.AddPass(ThresholdPilot(plain, count, round_.grid())).status());
    }
    round_.plan().set_estimated_later_rays(
        static_cast<uint64_t>(PlainOrder(0).rays * static_cast<double>(traced.size())));
    return absl::OkStatus();
  }

  // All frames get what the noisiest needs, so that the grain does not pump.
  absl::Status ApplyThreshold() {
    double needed = 1;
    for (const v1::FramePlan& frame : survey_.frames) {
      const v1::Pass* pass = round_.Find(0, v1::ROLE_PLAIN, frame.frame());
      if (pass == nullptr) continue;
      ASSIGN_OR_RETURN(const PilotStats pilot, round_.Read(*pass));
      needed =
          std::max(needed, SamplesForThreshold(pilot, pass->pilot_run(),
                                               settings().noise_threshold(), round_.samples()));
    }
    round_.set_samples(std::min(static_cast<uint32_t>(RoundedPaths(static_cast<float>(needed))),
                                round_.samples()));
    return absl::OkStatus();
  }

  std::string WhyNonePays() const {
    return survey_.world_has_volume
               ? "in the world's volume a residual traces both states whole, and no residual pays"
               : "so much changes that no residual pays";
  }

  std::string WhyPlain(const Take& take, size_t wanted, const TakeOutcome& outcome) const {
    if (settings().plan() == v1::PLAN_KIND_INDEPENDENT) return "the plan is `independent`";
    if (take.frames.size() == 1) return take.cause;
    if (outcome.plain_rays > 0) return WhyNonePays();
    return wanted == 1 ? "no other frame of its take needs tracing"
                       : "at so few samples pilots would cost more than they save";
  }

  absl::Status AddPlainFrames(const Take& take, const std::vector<int>& wanted,
                              const TakeOutcome& outcome) {
    if (outcome.by_residuals) return absl::OkStatus();
    for (const int index : wanted) {
      v1::FramePlan& frame = survey_.frames[index];
      if (settings().frame_seeds() == v1::FRAME_SEEDS_VARIED ||
          (settings().frame_seeds() != v1::FRAME_SEEDS_SAME && survey_.camera_moves[index])) {
        round_.GiveOwnStream(frame.frame());
      }
      ASSIGN_OR_RETURN(const uint32_t node, round_.AddPass(PlainOrder(index)));
      frame.add_passes(node);
      frame.set_kind("key");
      frame.set_reason(WhyPlain(take, wanted.size(), outcome));
      if (outcome.plain_error) frame.set_estimated_error(*outcome.plain_error);
      RETURN_IF_ERROR(FinishTraced(round_, frame, node));
    }
    return absl::OkStatus();
  }

  // For a frame whose state an earlier one has.
  void Borrow(int index) {
    v1::FramePlan& frame = survey_.frames[index];
    const v1::FramePlan& original = survey_.frames[survey_.original[index]];
    frame.set_node(original.node());
    *frame.mutable_channels() = original.channels();
    frame.set_kind("unchanged");
    frame.set_parent_frame(original.frame());
    frame.set_reason(absl::StrCat("its state is that of frame ", original.frame()));
    if (original.has_estimated_error()) frame.set_estimated_error(original.estimated_error());
  }

  absl::Status Close(std::span<const TakeOutcome> outcomes, std::span<const TourPlanner> tours) {
    v1::Plan& plan = round_.plan();
    std::map<std::string, int> kinds;
    for (int index = 0; index < static_cast<int>(survey_.frames.size()); ++index) {
      v1::FramePlan& frame = survey_.frames[index];
      if (const std::optional<CacheEntry>& stored = stored_[index]) {
        RETURN_IF_ERROR(FinishReused(round_, frame, *stored));
      }
      if (survey_.original[index] != index) Borrow(index);
      ++kinds[frame.kind()];
      *plan.add_frames() = frame;
    }
    plan.set_last(true);
    const double plain_rays = plain_rays_ > 0 ? plain_rays_ + DenoisingRaysOf(round_) : 0;
    plan.set_estimated_plain_rays(static_cast<uint64_t>(plain_rays * plan.frames_size()));
    plan.add_summary(absl::StrFormat("Frames: %d by residuals, %d plain, %d unchanged, %d reused.",
                                     kinds["residual"], kinds["key"], kinds["unchanged"],
                                     kinds["reused"]));
    if (settings().noise_threshold() > 0 && round_.number() > 0) {
      plan.add_summary(absl::StrFormat("A noise threshold of %g takes %d of at most %d samples.",
                                       settings().noise_threshold(), round_.samples(),
                                       settings().samples_per_pixel()));
    }
    SummarizeTakes(outcomes);
    for (const TourPlanner& tour : tours) {
      if (plan.summary_size() <= kMostLines && tour.tried()) plan.add_summary(tour.Summary());
    }
    return absl::OkStatus();
  }

  void SummarizeTakes(std::span<const TakeOutcome> outcomes) {
    for (size_t i = 0; i < outcomes.size() && round_.plan().summary_size() <= kMostLines; ++i) {
      if (outcomes[i].plain_rays == 0) continue;
      const Take& take = survey_.takes[i];
      std::string how = "plain, since " + WhyNonePays();
      if (outcomes[i].on_plate) {
        how = "residuals on a plate without the movers, fused with residuals between frames";
      } else if (outcomes[i].by_residuals) {
        how = settings().plan() == v1::PLAN_KIND_CHAIN
                  ? "each residual on the frame before, as asked"
                  : "residuals between frames, since a plate would cost more";
      }
      round_.plan().add_summary(absl::StrFormat(
          "Frames %d to %d, with %d changing object%s: %s.", survey_.frames[take.frames[0]].frame(),
          survey_.frames[take.frames.back()].frame(), take.movers.size(),
          take.movers.size() == 1 ? "" : "s", how));
    }
  }

  const Shot& shot_;
  Round& round_;
  Survey& survey_;
  size_t first_round_;
  std::vector<std::optional<CacheEntry>> stored_;
  double plain_rays_ = 0;  // Of one frame, if pilots have measured it.
};

}  // namespace

absl::StatusOr<v1::Plan> PlanNextRound(const Shot& shot, std::span<const v1::Plan> earlier,
                                       PlanStore& store) {
  Survey survey = SurveyShot(shot);
  Round round(shot.settings(), survey.states, earlier, store);
  *round.plan().mutable_layout() = survey.layout;
  if (shot.settings().residual_samples_per_pixel() > 0) {
    RETURN_IF_ERROR(PlanLoneResidual(round, survey));
  } else {
    RETURN_IF_ERROR(ShotPlanner(shot, round, survey, earlier).Run());
  }
  if (round.plan().last() && std::ranges::count(shot.settings().aovs(), v1::AOV_CRYPTOMATTE) > 0) {
    for (const Object& object : shot.scene().objects) round.plan().add_object_names(object.name);
  }
  return std::move(round).Finish();
}

}  // namespace residua
