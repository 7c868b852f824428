#include "core/plan/planner.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/plan/finish.h"
#include "core/plan/layers.h"
#include "core/plan/lone_residual.h"
#include "core/plan/orders.h"
#include "core/plan/take_planner.h"

namespace residua {
namespace {

class ShotPlanner {
 public:
  ShotPlanner(Round& round, Survey& survey, std::span<const v1::Plan> earlier)
      : round_(round), survey_(survey), stored_(survey.frames.size()) {
    RecallFrames(earlier);
  }

  absl::Status Run() {
    std::vector<TakePlanner> takes;
    std::vector<std::vector<int>> wanted;
    for (const Take& take : survey_.takes) {
      wanted.push_back(take.frames);
      std::erase_if(wanted.back(), [&](int index) { return stored_[index].has_value(); });
      takes.emplace_back(round_, survey_, take, wanted.back());
    }
    if (round_.number() <= kMisPilotRound) {
      for (size_t i = 0; i < takes.size(); ++i) RETURN_IF_ERROR(AddPilots(takes[i], wanted[i]));
      if (!round_.plan().passes().empty()) return absl::OkStatus();
      round_.plan().clear_estimated_later_rays();
    }

    // Pilots of one take tell roughly what the frames of the others cost.
    std::vector<TakeOutcome> outcomes(takes.size());
    for (size_t i = 0; i < takes.size(); ++i) {
      if (!takes[i].WorthPilots()) continue;
      ASSIGN_OR_RETURN(outcomes[i], takes[i].AddFinalPasses());
      plain_rays_ = outcomes[i].plain_rays;
    }
    for (size_t i = 0; i < takes.size(); ++i) {
      RETURN_IF_ERROR(AddPlainFrames(survey_.takes[i], wanted[i], outcomes[i]));
    }
    return Close(outcomes);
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
                              settings().samples_per_pixel(), kGuessedRaysPerPath, round_.grid());
    if (plain_rays_ > 0) order.rays = plain_rays_;
    order.stream = round_.StreamOf(survey_.frames[index].frame());
    return order;
  }

  absl::Status AddPilots(TakePlanner& take, const std::vector<int>& wanted) {
    const double plain = PlainOrder(0).rays;
    const auto frames = static_cast<double>(wanted.size());
    double later = plain * frames;
    if (take.WorthPilots() && round_.number() == kVariancePilotRound) {
      RETURN_IF_ERROR(take.AddVariancePilots());
      later = plain * (1 + frames / 10);
    } else if (take.WorthPilots()) {
      ASSIGN_OR_RETURN(const TakeOutcome outcome, take.AddMisPilots());
      later = outcome.later_rays;
    }
    later += DenoisingRaysOf(round_) * frames;
    round_.plan().set_estimated_later_rays(round_.plan().estimated_later_rays() +
                                           static_cast<uint64_t>(later));
    return absl::OkStatus();
  }

  std::string WhyPlain(const Take& take, size_t wanted, const TakeOutcome& outcome) const {
    if (settings().plan() == v1::PLAN_KIND_INDEPENDENT) return "the plan is `independent`";
    if (take.frames.size() == 1) return take.cause;
    if (outcome.plain_rays > 0) return "so much changes that no residual pays";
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
      if (outcome.plain_rays > 0) frame.set_estimated_error(outcome.plain_error);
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

  absl::Status Close(std::span<const TakeOutcome> outcomes) {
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
    SummarizeTakes(outcomes);
    return absl::OkStatus();
  }

  void SummarizeTakes(std::span<const TakeOutcome> outcomes) {
    constexpr int kMostLines = 8;
    for (size_t i = 0; i < outcomes.size() && round_.plan().summary_size() <= kMostLines; ++i) {
      if (outcomes[i].plain_rays == 0) continue;
      const Take& take = survey_.takes[i];
      const char* how = "plain, since so much changes that no residual pays";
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

  Round& round_;
  Survey& survey_;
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
    RETURN_IF_ERROR(ShotPlanner(round, survey, earlier).Run());
  }
  if (round.plan().last() && std::ranges::count(shot.settings().aovs(), v1::AOV_CRYPTOMATTE) > 0) {
    for (const Object& object : shot.scene().objects) round.plan().add_object_names(object.name);
  }
  return std::move(round).Finish();
}

}  // namespace residua
