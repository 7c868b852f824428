#include "core/plan/picture_planner.h"

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/plan/graph/finish.h"
#include "core/plan/graph/orders.h"

namespace residua {

PassOrder PlainOrderOf(const Round& round, int frame, double rays) {
  PassOrder order = Uniform({.state = round.StateOf(frame)}, round.samples(),
                            tuning::kGuessedRaysPerPath, round.grid());
  if (rays > 0) order.rays = rays;
  order.stream = round.StreamOf(frame);
  return order;
}

PicturePlanner::PicturePlanner(Round& round, size_t first_round, Survey& survey,
                               const std::vector<bool>& traced)
    : round_(round),
      first_round_(first_round),
      survey_(survey),
      outcomes_(survey.takes.size()),
      toured_(survey.takes.size()) {
  for (const Take& take : survey.takes) {
    std::erase_if(wanted_.emplace_back(take.frames), [&](int index) { return !traced[index]; });
  }
}

absl::Status PicturePlanner::Advance(const Shot& shot) {
  for (Tour& tour : SurveyTours(shot, survey_, wanted_, round_.lights())) {
    tours_.emplace_back(round_, round_.number() - first_round_, survey_, std::move(tour));
    ASSIGN_OR_RETURN(const TakeOutcome outcome, tours_.back().Advance());
    for (const size_t take : tours_.back().tour().takes) {
      toured_[take] = true;
      outcomes_[take] = outcome;
    }
  }
  // The takes go through their rounds together, so only the last can have final passes.
  for (size_t i = 0; i < wanted_.size(); ++i) {
    if (!toured_[i]) {
      TakePlanner take(round_, first_round_, survey_, survey_.takes[i], wanted_[i]);
      ASSIGN_OR_RETURN(outcomes_[i], take.Advance());
    }
    // Pilots of one take tell roughly what the frames of the others cost.
    if (outcomes_[i].plain_rays > 0) plain_rays_ = outcomes_[i].plain_rays;
    const double plain = PlainOrderOf(round_, survey_.frames[0].frame(), plain_rays_).rays;
    later_rays_ += outcomes_[i].by_residuals ? outcomes_[i].later_rays
                                             : plain * static_cast<double>(wanted_[i].size());
  }
  return absl::OkStatus();
}

absl::Status PicturePlanner::AddFinalPasses() {
  for (TourPlanner& tour : tours_) RETURN_IF_ERROR(tour.AddFinalPasses());
  for (size_t take = 0; take < wanted_.size(); ++take) {
    if (!outcomes_[take].by_residuals) RETURN_IF_ERROR(AddPlainFrames(take));
  }
  return absl::OkStatus();
}

absl::Status PicturePlanner::AddPlainFrames(size_t take) {
  const v1::FrameSeeds seeds = round_.settings().frame_seeds();
  for (const int index : wanted_[take]) {
    v1::FramePlan& frame = survey_.frames[index];
    if (seeds == v1::FRAME_SEEDS_VARIED ||
        (seeds != v1::FRAME_SEEDS_SAME && survey_.camera_moves[index])) {
      round_.GiveOwnStream(frame.frame());
    }
    ASSIGN_OR_RETURN(const uint32_t node,
                     round_.AddPass(PlainOrderOf(round_, frame.frame(), plain_rays_)));
    frame.add_passes(node);
    frame.set_kind("key");
    frame.set_reason(WhyPlain(take));
    if (const auto& error = outcomes_[take].plain_error) frame.set_estimated_error(*error);
    RETURN_IF_ERROR(FinishTraced(round_, frame, node));
  }
  return absl::OkStatus();
}

std::string PicturePlanner::WhyNonePays() const {
  return survey_.world_has_volume
             ? "in the world's volume a residual traces both states whole, and no residual pays"
             : "so much changes that no residual pays";
}

std::string PicturePlanner::WhyPlain(size_t take) const {
  if (round_.settings().plan() == v1::PLAN_KIND_INDEPENDENT) return "the plan is `independent`";
  if (survey_.takes[take].frames.size() == 1) return survey_.takes[take].cause;
  if (outcomes_[take].plain_rays > 0) return WhyNonePays();
  return wanted_[take].size() == 1 ? "no other frame of its take needs tracing"
                                   : "at so few samples pilots would cost more than they save";
}

std::string PicturePlanner::HowOf(const TakeOutcome& outcome) const {
  if (outcome.on_plate) {
    return "residuals on a plate without the movers, fused with residuals between frames";
  }
  if (!outcome.by_residuals) return "plain, since " + WhyNonePays();
  return round_.settings().plan() == v1::PLAN_KIND_CHAIN
             ? "each residual on the frame before, as asked"
             : "residuals between frames, since a plate would cost more";
}

std::vector<std::string> PicturePlanner::Summary() const {
  std::vector<std::string> lines;
  for (size_t i = 0; i < outcomes_.size(); ++i) {
    if (toured_[i] || outcomes_[i].plain_rays == 0) continue;
    const Take& take = survey_.takes[i];
    lines.push_back(absl::StrFormat("Frames %d to %d, with %d changing object%s: %s.",
                                    survey_.frames[take.frames[0]].frame(),
                                    survey_.frames[take.frames.back()].frame(), take.movers.size(),
                                    take.movers.size() == 1 ? "" : "s", HowOf(outcomes_[i])));
  }
  for (const TourPlanner& tour : tours_) {
    if (tour.tried()) lines.push_back(tour.Summary());
  }
  return lines;
}

}  // namespace residua
