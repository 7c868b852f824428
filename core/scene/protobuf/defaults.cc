#include "core/scene/protobuf/defaults.h"

#include <set>

#include "core/scene/refusal.h"

namespace residua::protobuf {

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
  if (given.samples_per_pixel() == 0) given.set_samples_per_pixel(defaults.samples_per_pixel());
  if (!given.has_max_depth() && defaults.has_max_depth()) given.set_max_depth(defaults.max_depth());
  if (defaults.transparent_background() && !given.opaque_background()) {
    given.set_transparent_background(true);
  }
  if (!given.has_denoise() && defaults.has_denoise()) given.set_denoise(defaults.denoise());
  return given;
}

}  // namespace residua::protobuf
