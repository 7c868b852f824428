#include "core/plan/planner.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "core/contract/layer_names.h"
#include "core/plan/graph/finish.h"
#include "core/plan/graph/layers.h"
#include "core/plan/graph/light_sums.h"
#include "core/plan/graph/orders.h"
#include "core/plan/light_layers.h"
#include "core/plan/lone_residual.h"
#include "core/plan/picture_planner.h"
#include "core/plan/statistics/threshold.h"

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
    for (int index = 0; index < std::ssize(stored_); ++index) {
      traced_.push_back(!stored_[index] && survey_.original[index] == index);
    }
  }

  absl::Status Run() {
    if (settings().noise_threshold() > 0) {
      RETURN_IF_ERROR(round_.number() == 0 ? AddThresholdPilots() : ApplyThreshold());
      if (!round_.plan().passes().empty()) return absl::OkStatus();
    }
    ChoosePictures();
    RETURN_IF_ERROR(
        ForEachPicture([&](PicturePlanner& planner) { return planner.Advance(shot_); }));
    if (std::ranges::any_of(pictures_, &PicturePlanner::has_pilots)) {
      double later =
          DenoisingRaysOf(round_) * static_cast<double>(std::ranges::count(traced_, true));
      for (const PicturePlanner& picture : pictures_) later += picture.later_rays();
      round_.plan().set_estimated_later_rays(static_cast<uint64_t>(later));
      return absl::OkStatus();
    }
    RETURN_IF_ERROR(ForEachPicture(&PicturePlanner::AddFinalPasses));
    if (!layers_.empty()) RETURN_IF_ERROR(AddUpLayers());
    return Close();
  }

 private:
  const v1::RenderSettings& settings() const { return round_.settings(); }

  // The first round settles which frames are reused, whatever other jobs store afterwards.
  void RecallFrames(std::span<const v1::Plan> earlier) {
    if (!round_.retakes()) return;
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

  // One with all the lights, or one for each layer of them.
  void ChoosePictures() {
    if (!Wants(settings(), v1::AOV_LIGHTS)) {
      pictures_.emplace_back(round_, first_round_, survey_, traced_);
      return;
    }
    layers_ = SurveyLightLayers(shot_);
    layer_surveys_.assign(layers_.size(), survey_);
    for (size_t i = 0; i < layers_.size(); ++i) {
      std::vector<bool> traced = traced_;
      for (size_t f = 0; f < traced.size(); ++f) traced[f] = traced[f] && layers_[i].shines[f];
      pictures_.emplace_back(round_, first_round_, layer_surveys_[i], traced);
    }
  }

  absl::Status ForEachPicture(const std::function<absl::Status(PicturePlanner&)>& step) {
    for (uint32_t i = 0; i < pictures_.size(); ++i) {
      if (!layers_.empty()) round_.SetLightLayer(i + 1, &layers_[i].lights);
      RETURN_IF_ERROR(step(pictures_[i]));
    }
    round_.SetLightLayer(0, nullptr);
    return absl::OkStatus();
  }

  absl::Status AddUpLayers() {
    LightSums sums(round_);
    for (size_t index = 0; index < traced_.size(); ++index) {
      if (!traced_[index]) continue;
      std::vector<LitPicture> pictures;
      for (size_t i = 0; i < layers_.size(); ++i) {
        pictures.push_back({layers_[i].name, &layer_surveys_[i].frames[index]});
      }
      RETURN_IF_ERROR(sums.AddFrame(survey_.frames[index], pictures));
    }
    sums.OrderByFrame();
    return absl::OkStatus();
  }

  absl::Status AddThresholdPilots() {
    std::vector<int> traced;
    for (int index = 0; index < std::ssize(stored_); ++index) {
      if (traced_[index]) traced.push_back(survey_.frames[index].frame());
    }
    const size_t count = std::min(traced.size(), tuning::kThresholdFrames);
    for (size_t i = 0; i < count; ++i) {
      const PassOrder plain =
          PlainOrderOf(round_, traced[(2 * i + 1) * traced.size() / (2 * count)]);
      RETURN_IF_ERROR(round_.AddPass(ThresholdPilot(plain, count, round_.grid())).status());
    }
    round_.plan().set_estimated_later_rays(static_cast<uint64_t>(
        PlainOrderOf(round_, settings().frames(0)).rays * static_cast<double>(traced.size())));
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

  absl::Status Close() {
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
    plan.set_estimated_plain_rays(static_cast<uint64_t>(PlainRays() * plan.frames_size()));
    plan.add_summary(absl::StrFormat("Frames: %d by residuals, %d plain, %d unchanged, %d reused.",
                                     kinds["residual"], kinds["key"], kinds["unchanged"],
                                     kinds["reused"]));
    if (settings().noise_threshold() > 0 && round_.number() > 0) {
      plan.add_summary(absl::StrFormat("A noise threshold of %g takes %d of at most %d samples.",
                                       settings().noise_threshold(), round_.samples(),
                                       settings().samples_per_pixel()));
    }
    for (size_t i = 0; i < pictures_.size(); ++i) {
      for (const std::string& line : pictures_[i].Summary()) {
        if (plan.summary_size() > kMostLines) break;
        plan.add_summary(
            layers_.empty() ? line : absl::StrCat(kLightLayerPrefix, layers_[i].name, ": ", line));
      }
    }
    if (layers_.empty()) return absl::OkStatus();
    const auto name = [](std::string* out, const LightLayer& layer) {
      absl::StrAppend(out, kLightLayerPrefix, layer.name);
    };
    plan.add_summary(absl::StrCat("Layers of lights, each traced on its own",
                                  settings().retake() ? " and never reused: " : ": ",
                                  absl::StrJoin(layers_, ", ", name), "."));
    return absl::OkStatus();
  }

  // Of one frame with all its layers, or zero if no pilot has measured any.
  double PlainRays() const {
    double sum = 0;
    double measured = 0;
    for (const PicturePlanner& picture : pictures_) {
      sum += picture.plain_rays();
      measured += picture.plain_rays() > 0 ? 1 : 0;
    }
    if (measured == 0) return 0;
    return sum * (static_cast<double>(pictures_.size()) / measured) + DenoisingRaysOf(round_);
  }

  const Shot& shot_;
  Round& round_;
  Survey& survey_;
  size_t first_round_;
  std::vector<std::optional<CacheEntry>> stored_;
  std::vector<bool> traced_;  // For each frame: it is neither stored nor an earlier one's twin.
  // Empty without AOV_LIGHTS. Each layer's planner fills in the frames of a survey of its own.
  std::vector<LightLayer> layers_;
  std::vector<Survey> layer_surveys_;
  std::vector<PicturePlanner> pictures_;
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
  if (round.plan().last() && Wants(shot.settings(), v1::AOV_CRYPTOMATTE)) {
    for (const Object& object : shot.scene().objects) round.plan().add_object_names(object.name);
  }
  return std::move(round).Finish();
}

}  // namespace residua
