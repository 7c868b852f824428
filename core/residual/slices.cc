#include "core/residual/slices.h"

#include <algorithm>

#include "core/render/hash.h"
#include "core/scene/motion.h"

namespace residua {

absl::StatusOr<uint32_t> SliceCountOf(const v1::Pass& pass) {
  constexpr uint32_t kMostSlices = 65536;
  const auto [fewer, more] =
      std::minmax({std::max(pass.state().slices(), 1U), std::max(pass.parent().slices(), 1U)});
  if (more > kMostSlices || more % fewer != 0) {
    return absl::InvalidArgumentError("the pass's slices of the shutter do not fit one another");
  }
  return more;
}

double OffsetOf(const v1::StateRef& state, const Slice& slice, const v1::Pass& pass,
                const v1::RenderSettings& settings) {
  constexpr uint32_t kShutterStream = 0x51ce;
  if (state.slices() <= 1) return 0;
  // Pilots decide weights, and so must not share their shift with what they weigh.
  const uint32_t stream = kShutterStream + (pass.pilot_run() > 0 ? 1 : 0);
  const double shift = ToUnit(Hash(Hash(settings.seed() >> 32, settings.seed()), stream));
  const uint32_t own = slice.index / (slice.count / state.slices());
  return Shutter(settings).At((own + shift) / state.slices());
}

}  // namespace residua
