#include "core/plan/graph/layers.h"

#include "core/base/status.h"
#include "core/contract/layer_names.h"

namespace residua {
namespace {

constexpr uint32_t kGuideRays = 16;
// Denoising a pixel takes about as long as this many rays, and is counted as them.
constexpr double kDenoisingRays = 32;

// Adds the pass, and its channels' names to the frame. A `residual` is taken from its parent frame.
absl::StatusOr<uint32_t> AddLayerPass(Round& round, v1::Layers layers, v1::FramePlan& frame,
                                      bool residual = false) {
  // Edges converge quickly. Alpha gets more, for slivers that its pilot misses.
  uint32_t samples = round.samples();
  if (residual)
    samples =
        std::max(samples, static_cast<uint32_t>(round.settings().residual_samples_per_pixel()));
  const bool variance = Wants(layers, v1::AOV_VARIANCE);
  layers.set_rays(variance ? 1 : std::min(samples, layers.alpha() ? 256U : 64U));
  if (layers.guides()) layers.set_rays(kGuideRays);
  layers.set_samples(samples);
  layers.set_edges(layers.alpha());
  layers.set_variance_run(std::clamp(samples / 4, 1U, 16U));
  const double rays =
      layers.rays() + (variance ? 4 * tuning::kGuessedRaysPerPath * layers.variance_run() : 0);
  ASSIGN_OR_RETURN(const uint32_t node,
                   round.AddPass({.role = v1::ROLE_LAYERS,
                                  .state = round.StateOf(frame.frame()),
                                  .rays = rays * static_cast<double>(round.grid().pixels()),
                                  .stream = round.StreamOf(frame.frame())}));
  v1::Pass& pass = *round.plan().mutable_passes()->rbegin();
  pass.set_channels(ChannelCountOf(layers));
  if (residual) *pass.mutable_parent() = round.StateOf(frame.parent_frame());
  *pass.mutable_layers() = layers;
  frame.add_passes(node);
  for (const std::string& name : ChannelsOf(layers)) frame.add_channels(name);
  return node;
}

absl::StatusOr<uint32_t> AddGuidePass(Round& round, v1::FramePlan& frame) {
  v1::Layers layers;
  layers.set_guides(true);
  return AddLayerPass(round, layers, frame);
}

}  // namespace

absl::Status AddLayers(Round& round, v1::FramePlan& frame, const CellMap& noise) {
  v1::Layers surface;
  v1::Layers variance;
  surface.set_alpha(round.settings().transparent_background());
  for (const int aov : round.settings().aovs()) {
    if (aov == v1::AOV_LIGHTS) continue;  // The frame's node has them already.
    (aov == v1::AOV_VARIANCE ? variance : surface).add_aovs(static_cast<v1::Aov>(aov));
  }
  std::vector<uint32_t> nodes = {frame.node()};
  if (!ChannelsOf(surface).empty()) {
    ASSIGN_OR_RETURN(nodes.emplace_back(), AddLayerPass(round, surface, frame));
  }
  if (!variance.aovs().empty()) {
    CellMap scale = noise.empty() ? CellMap(round.grid().cells(), 1) : noise;
    for (float& value : scale) value /= static_cast<float>(round.samples());
    ASSIGN_OR_RETURN(const uint32_t of_one_path, AddLayerPass(round, variance, frame));
    ASSIGN_OR_RETURN(nodes.emplace_back(), round.AddSum({{of_one_path, scale}}));
  }
  frame.set_node(round.AddStack(nodes, surface.alpha()));
  return absl::OkStatus();
}

double DenoisingRaysOf(const Round& round) {
  if (!round.settings().denoise()) return 0;
  return (kGuideRays + kDenoisingRays) * static_cast<double>(round.grid().pixels());
}

absl::Status AddGuides(Round& round, v1::FramePlan& frame) {
  if (!round.settings().denoise()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const uint32_t guides, AddGuidePass(round, frame));
  frame.set_node(round.AddStack({frame.node(), guides}, false));
  return absl::OkStatus();
}

absl::Status AddDenoised(Round& round, v1::FramePlan& frame, bool reused) {
  if (!round.settings().denoise()) return absl::OkStatus();
  const std::string key = round.KeyOf("denoised", frame.fingerprint());
  uint32_t clean = 0;
  if (const std::optional<CacheEntry> kept = reused ? round.store().Recall(key) : std::nullopt) {
    clean = round.AddGiven(kept->blob);
  } else {
    ASSIGN_OR_RETURN(const uint32_t guides, AddGuidePass(round, frame));
    frame.mutable_channels()->DeleteSubrange(
        frame.channels_size() - static_cast<int>(kGuideChannels.size()), kGuideChannels.size());
    const double rays = kDenoisingRays * static_cast<double>(round.grid().pixels());
    ASSIGN_OR_RETURN(clean, round.AddPass({.role = v1::ROLE_DENOISE,
                                           .state = round.StateOf(frame.frame()),
                                           .rays = rays,
                                           .inputs = {frame.node(), guides}}));
    frame.add_passes(clean);
    round.Keep(key, clean, "");
  }
  for (const char* name : kDenoisedChannels) frame.add_channels(name);
  frame.set_node(round.AddStack({frame.node(), clean}, false));
  return absl::OkStatus();
}

absl::Status AddChangeOfAlpha(Round& round, v1::FramePlan& frame) {
  if (!round.settings().transparent_background()) return absl::OkStatus();
  v1::Layers alpha;
  alpha.set_alpha(true);
  ASSIGN_OR_RETURN(const uint32_t change, AddLayerPass(round, alpha, frame, true));
  frame.set_node(round.AddStack({frame.node(), change}, true));
  return absl::OkStatus();
}

}  // namespace residua
