#include "core/plan/graph/window_sums.h"

#include "core/base/status.h"
#include "core/plan/graph/orders.h"

namespace residua {

absl::StatusOr<std::vector<FrameNodes>> AddWindow(
    Round& round, std::span<const FrameEffort> efforts, uint32_t plate,
    const std::function<PassOrder(Measurement, size_t)>& order_of) {
  std::vector<FrameNodes> frames(efforts.size());
  for (size_t f = 0; f < frames.size(); ++f) {
    const FrameEffort& effort = efforts[f];
    ByMeasurement<uint32_t>& passes = frames[f].passes;
    for (const Measurement m : {kPlain, kOnPlate, kLink}) {
      if (effort.passes[m].empty()) continue;
      ASSIGN_OR_RETURN(passes[m], round.AddPass(FinalPass(order_of(m, f), effort.passes[m])));
    }
    ASSIGN_OR_RETURN(frames[f].picture,
                     round.AddSum({{passes[kPlain], effort.own[kPlain]},
                                   {plate, effort.own[kOnPlate]},
                                   {passes[kOnPlate], effort.own[kOnPlate]},
                                   {f > 0 ? frames[f - 1].picture : 0, effort.own[kLink]},
                                   {passes[kLink], effort.own[kLink]}}));
  }
  for (size_t f = frames.size() - 1; f-- > 0;) {
    const CellMap& from_next = efforts[f].from_next;
    ASSIGN_OR_RETURN(frames[f].picture,
                     round.AddSum({{frames[f].picture, Scaled(from_next, -1, 1)},
                                   {frames[f + 1].picture, from_next},
                                   {frames[f + 1].passes[kLink], Scaled(from_next, -1)}}));
  }
  return frames;
}

}  // namespace residua
