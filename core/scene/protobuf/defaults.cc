#include "core/scene/protobuf/defaults.h"

#include <algorithm>
#include <set>

#include "core/scene/motion.h"
#include "core/scene/refusal.h"

namespace residua::protobuf {
namespace {

// The same part of a picture of another size. A side that is not given grows as the other does.
v1::Region RegionAtSize(const v1::RenderSettings& defaults, const v1::RenderSettings& given) {
  const v1::Region& region = defaults.region();
  if (region.width() == 0 || defaults.width() == 0 || defaults.height() == 0) return region;
  double across = static_cast<double>(given.width()) / defaults.width();
  double down = static_cast<double>(given.height()) / defaults.height();
  if (across == 0) across = down;
  if (down == 0) down = across;
  const auto scaled = [](double pixels, double scale) {
    return static_cast<uint32_t>(std::min(pixels * scale + 1e-6, 1e9));
  };
  v1::Region to;
  to.set_x(scaled(region.x(), across));
  to.set_y(scaled(region.y(), down));
  to.set_width(std::max(scaled(1.0 * region.x() + region.width(), across) - to.x(), 1U));
  to.set_height(std::max(scaled(1.0 * region.y() + region.height(), down) - to.y(), 1U));
  return to;
}

}  // namespace

v1::RenderSettings OverDefaults(v1::RenderSettings given, const v1::RenderSettings& defaults) {
  const std::set<int> held(defaults.frames().begin(), defaults.frames().end());
  for (const int frame : given.frames()) {
    if (held.empty() || held.contains(frame)) continue;
    Refuse("frame ", frame, " was not exported: it holds ", held.size(), " from ", *held.begin(),
           " to ", *held.rbegin());
  }
  if (given.frames().empty()) *given.mutable_frames() = defaults.frames();
  if (given.width() == 0 && given.height() == 0) {
    given.set_width(defaults.width());
    given.set_height(defaults.height());
  }
  if (given.fps() == 0) given.set_fps(defaults.fps());
  // A job that names its samples means them, and not a cap for the scene's threshold.
  if (given.samples_per_pixel() == 0 && !given.has_noise_threshold() &&
      defaults.has_noise_threshold()) {
    given.set_noise_threshold(defaults.noise_threshold());
  }
  if (given.samples_per_pixel() == 0) given.set_samples_per_pixel(defaults.samples_per_pixel());
  if (!given.has_max_depth() && defaults.has_max_depth()) given.set_max_depth(defaults.max_depth());
  if (defaults.transparent_background() && !given.opaque_background()) {
    given.set_transparent_background(true);
  }
  if (!given.has_denoise() && defaults.has_denoise()) given.set_denoise(defaults.denoise());
  if (given.filter() == v1::PIXEL_FILTER_UNSPECIFIED) given.set_filter(defaults.filter());
  if (given.filter() == defaults.filter() && given.filter_width() == 0) {
    given.set_filter_width(defaults.filter_width());
  }
  if (given.frame_seeds() == v1::FRAME_SEEDS_UNSPECIFIED) {
    given.set_frame_seeds(defaults.frame_seeds());
  }
  if (!given.has_shutter() && defaults.has_shutter()) given.set_shutter(defaults.shutter());
  if (given.shutter_position() == v1::SHUTTER_POSITION_UNSPECIFIED) {
    given.set_shutter_position(defaults.shutter_position());
  }
  if (!given.has_region() && defaults.has_region()) {
    *given.mutable_region() = RegionAtSize(defaults, given);
  }
  return given;
}

void CheckShutterFits(const v1::Scene& message, const v1::RenderSettings& settings) {
  constexpr double kRounding = 1e-6;
  const Shutter shutter(settings);
  if (!shutter.blurs()) return;
  const std::set<int> held(message.defaults().frames().begin(), message.defaults().frames().end());
  // Frames that were exported apart from one another do not show how things move at each.
  const bool apart =
      !held.empty() && (held.size() == 1 || *held.rbegin() >= *held.begin() + std::ssize(held));
  for (const v1::SceneFrame& frame : message.frames()) {
    if (!settings.frames().empty() &&
        !std::ranges::binary_search(settings.frames(), frame.number())) {
      continue;
    }
    const auto& keys = frame.motion();
    if (keys.empty() && !apart) continue;
    const double first = keys.empty() ? 0 : std::min(keys.begin()->offset(), 0.0);
    const double last = keys.empty() ? 0 : std::max(keys.rbegin()->offset(), 0.0);
    if (first - shutter.open > kRounding || shutter.close - last > kRounding) {
      Refuse("the shutter is open from ", shutter.open, " to ", shutter.close,
             " frames after frame ", frame.number(), ", whose motion was exported from ", first,
             " to ", last, ". Export the shot with this shutter.");
    }
  }
}

}  // namespace residua::protobuf
