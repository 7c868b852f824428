// Making a frame of the pictures that its layers of lights give.
#pragma once

#include "core/plan/graph/round.h"

namespace residua {

// One layer's part in a frame.
struct LitPicture {
  std::string name;
  const v1::FramePlan* plan = nullptr;  // Its node is zero if the layer is black in this frame.
};

class LightSums {
 public:
  // The round must outlive it.
  explicit LightSums(Round& round) : round_(round) {}

  // Makes their sum the frame's picture, with each of them as a layer, and finishes the frame.
  absl::Status AddFrame(v1::FramePlan& frame, std::span<const LitPicture> pictures);

  // The round has each layer's passes together. This puts each frame's together, so that frames are
  // delivered and their films freed as the job goes.
  void OrderByFrame();

 private:
  absl::StatusOr<uint32_t> OrBlack(uint32_t node);

  Round& round_;
  uint32_t black_ = 0;
};

}  // namespace residua
