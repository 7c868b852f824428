#include "core/plan/graph/finish.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/plan/graph/layers.h"

namespace residua {

std::optional<CacheEntry> RecallFrame(Round& round, const v1::FramePlan& frame) {
  return round.store().Recall(round.KeyOf("frame", frame.fingerprint()));
}

absl::Status FinishTraced(Round& round, v1::FramePlan& frame, uint32_t picture,
                          const CellMap& noise, std::vector<uint32_t> lights) {
  frame.set_node(picture);
  if (round.lights() != nullptr) return absl::OkStatus();
  round.Keep(round.KeyOf("frame", frame.fingerprint()), picture,
             frame.has_estimated_error() ? absl::StrCat(frame.estimated_error()) : "");
  lights.insert(lights.begin(), picture);
  frame.set_node(round.AddStack(lights, false));
  RETURN_IF_ERROR(AddLayers(round, frame, noise));
  return AddDenoised(round, frame, /*reused=*/false);
}

absl::Status FinishReused(Round& round, v1::FramePlan& frame, const CacheEntry& picture) {
  frame.set_node(round.AddGiven(picture.blob));
  frame.set_kind("reused");
  frame.set_reason("an earlier job rendered the same state");
  if (double error = 0; absl::SimpleAtod(picture.note, &error)) frame.set_estimated_error(error);
  RETURN_IF_ERROR(AddLayers(round, frame));
  return AddDenoised(round, frame, /*reused=*/true);
}

}  // namespace residua
