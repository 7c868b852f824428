#include "core/plan/graph/light_sums.h"

#include <limits>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/contract/layer_names.h"
#include "core/plan/graph/finish.h"

namespace residua {
namespace {

// The report tells of the first layer that shares light between frames, or else of the first.
void Report(const LitPicture& picture, v1::FramePlan& frame) {
  const v1::FramePlan& plan = *picture.plan;
  frame.mutable_passes()->MergeFrom(plan.passes());
  if (plan.kind().empty() || frame.kind() == "residual" || frame.kind() == plan.kind()) return;
  frame.set_kind(plan.kind());
  frame.set_reason(
      absl::StrCat("in the layer ", kLightLayerPrefix, picture.name, ", ", plan.reason()));
  frame.set_on_plate(plan.on_plate());
  frame.set_estimator(plan.estimator());
  if (plan.has_parent_frame()) frame.set_parent_frame(plan.parent_frame());
}

}  // namespace

absl::StatusOr<uint32_t> LightSums::OrBlack(uint32_t node) {
  if (node == 0 && black_ == 0) {
    const FilmShape shape{round_.grid().width, round_.grid().height, 3};
    ASSIGN_OR_RETURN(const std::string blob, round_.store().WriteBlob(JoinFilm(
                                                 shape, std::vector<std::string>(shape.height))));
    black_ = round_.AddGiven(blob);
  }
  return node != 0 ? node : black_;
}

absl::Status LightSums::AddFrame(v1::FramePlan& frame, std::span<const LitPicture> pictures) {
  std::vector<Term> terms;
  std::vector<uint32_t> layers;
  for (const LitPicture& picture : pictures) {
    Report(picture, frame);
    terms.push_back({picture.plan->node(), CellMap(round_.grid().cells(), 1)});
    ASSIGN_OR_RETURN(layers.emplace_back(), OrBlack(picture.plan->node()));
    for (const char* color : {".R", ".G", ".B"}) {
      frame.add_channels(absl::StrCat(kLightLayerPrefix, picture.name, color));
    }
  }
  if (frame.kind().empty()) {
    frame.set_kind("key");
    frame.set_reason("no light shines in it");
  }
  ASSIGN_OR_RETURN(uint32_t sum, round_.AddSum(std::move(terms)));
  ASSIGN_OR_RETURN(sum, OrBlack(sum));
  return FinishTraced(round_, frame, sum, {}, layers);
}

// A plate keeps its place before the pass that follows it in its layer.
void LightSums::OrderByFrame() {
  auto& passes = *round_.plan().mutable_passes();
  std::map<uint32_t, int> turns;
  std::map<uint32_t, int> following;
  for (auto pass = passes.rbegin(); pass != passes.rend(); ++pass) {
    int& next =
        following.try_emplace(pass->light_layer(), std::numeric_limits<int>::max()).first->second;
    const bool is_plate = pass->role() == v1::ROLE_BASE || pass->role() == v1::ROLE_SHARED;
    if (!is_plate) next = pass->state().frame();
    turns[pass->id()] = next;
  }
  std::stable_sort(
      passes.pointer_begin(), passes.pointer_end(),
      [&](const v1::Pass* a, const v1::Pass* b) { return turns.at(a->id()) < turns.at(b->id()); });
}

}  // namespace residua
