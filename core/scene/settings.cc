#include "core/scene/settings.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/scene/limits.h"

namespace residua {
namespace {

constexpr uint32_t kDefaultWidth = 1280;
constexpr double kDefaultAspectRatio = 16.0 / 9;
constexpr double kDefaultFps = 24;
constexpr uint32_t kDefaultSamples = 128;
constexpr uint32_t kDefaultDepth = 12;
constexpr double kDefaultBellWidth = 1.5;  // Blender's.
// A narrower filter would be met by so few splats that pilots could not measure them.
constexpr double kNarrowestFilter = 0.5;
constexpr double kWidestFilter = 10;

absl::Status Within(const char* what, double value, double least, double most) {
  if (value >= least && value <= most) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrFormat(
      "%s is %.10g, but must be between %.10g and %.10g", what, value, least, most));
}

absl::Status CheckSize(double width, double height) {
  if (std::max(width, height) <= limits::kPictureSide && width * height <= limits::kPicturePixels) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrFormat(
      "the size %.0fx%.0f is too large: the limit is %d pixels a side and %d in all", width, height,
      limits::kPictureSide, limits::kPicturePixels));
}

bool IsKnownLayer(int aov) { return aov != v1::AOV_UNSPECIFIED && v1::Aov_IsValid(aov); }

absl::Status OrderFrames(v1::RenderSettings& settings) {
  auto& frames = *settings.mutable_frames();
  std::sort(frames.begin(), frames.end());
  frames.erase(std::unique(frames.begin(), frames.end()), frames.end());
  for (const int frame : frames) {
    RETURN_IF_ERROR(Within("a frame number", frame, -limits::kFrameNumber, limits::kFrameNumber));
  }
  return Within("the number of frames", frames.size(), 0, limits::kFrames);
}

absl::Status CheckOptics(const v1::RenderSettings& settings) {
  const v1::Rgb& sky = settings.environment().color();
  for (const float channel : {sky.r(), sky.g(), sky.b()}) {
    RETURN_IF_ERROR(Within("the environment's colour", channel, 0, limits::kRadiance));
  }
  RETURN_IF_ERROR(
      Within("the aperture's radius", settings.aperture_radius(), 0, limits::kCoordinate));
  RETURN_IF_ERROR(Within("the focus distance", settings.focus_distance(), 0, limits::kCoordinate));
  if (settings.aperture_radius() > 0 && settings.focus_distance() == 0) {
    return absl::InvalidArgumentError("an aperture needs a focus distance too");
  }
  return absl::OkStatus();
}

absl::Status CompleteFilterAndSeeds(v1::RenderSettings& settings) {
  if (settings.filter() == v1::PIXEL_FILTER_UNSPECIFIED) settings.set_filter(v1::PIXEL_FILTER_BOX);
  if (settings.filter_width() == 0) {
    settings.set_filter_width(settings.filter() == v1::PIXEL_FILTER_BOX ? 1 : kDefaultBellWidth);
  }
  if (settings.frame_seeds() == v1::FRAME_SEEDS_UNSPECIFIED) {
    settings.set_frame_seeds(v1::FRAME_SEEDS_AUTO);
  }
  if (!v1::PixelFilter_IsValid(settings.filter()) ||
      !v1::FrameSeeds_IsValid(settings.frame_seeds())) {
    return absl::InvalidArgumentError(
        "the settings name a filter or frame seeds that this version does not know");
  }
  return Within("the filter's width", settings.filter_width(), kNarrowestFilter, kWidestFilter);
}

absl::Status CheckShutter(const v1::RenderSettings& settings) {
  if (!v1::ShutterPosition_IsValid(settings.shutter_position())) {
    return absl::InvalidArgumentError(
        "the settings name a position of the shutter that this version does not know");
  }
  return Within("the shutter, in frames,", settings.shutter(), 0, limits::kShutter);
}

absl::Status CheckRegion(const v1::RenderSettings& settings) {
  const v1::Region& region = settings.region();
  const bool inside = uint64_t{region.x()} + region.width() <= settings.width() &&
                      uint64_t{region.y()} + region.height() <= settings.height();
  if (region.ByteSizeLong() == 0 || (inside && region.width() > 0 && region.height() > 0)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrFormat(
      "the region of %dx%d pixels at %d,%d is empty or reaches outside the picture of %dx%d",
      region.width(), region.height(), region.x(), region.y(), settings.width(),
      settings.height()));
}

}  // namespace

absl::StatusOr<v1::RenderSettings> WithDefaults(v1::RenderSettings settings) {
  if (settings.fps() == 0) settings.set_fps(kDefaultFps);
  if (settings.samples_per_pixel() == 0) settings.set_samples_per_pixel(kDefaultSamples);
  if (!settings.has_max_depth()) settings.set_max_depth(kDefaultDepth);
  if (settings.plan() == v1::PLAN_KIND_UNSPECIFIED) settings.set_plan(v1::PLAN_KIND_AUTO);
  if (settings.estimator() == v1::ESTIMATOR_UNSPECIFIED) settings.set_estimator(v1::ESTIMATOR_AUTO);
  if (settings.light_units() == v1::LIGHT_UNITS_UNSPECIFIED) {
    settings.set_light_units(v1::LIGHT_UNITS_RADIOMETRIC);
  }

  if (!v1::PlanKind_IsValid(settings.plan()) || !v1::Estimator_IsValid(settings.estimator()) ||
      !v1::LightUnits_IsValid(settings.light_units()) ||
      !std::ranges::all_of(settings.aovs(), IsKnownLayer)) {
    return absl::InvalidArgumentError(
        "the settings name a plan, an estimator, light units or a layer that this version does not "
        "know");
  }
  if (settings.transparent_background() && settings.opaque_background()) {
    return absl::InvalidArgumentError("the background cannot be both transparent and opaque");
  }
  RETURN_IF_ERROR(OrderFrames(settings));
  RETURN_IF_ERROR(CheckSize(settings.width(), settings.height()));
  RETURN_IF_ERROR(Within("the frame rate", settings.fps(), 1 / limits::kFps, limits::kFps));
  RETURN_IF_ERROR(Within("the number of samples a pixel", settings.samples_per_pixel(), 1,
                         limits::kSamplesPerPixel));
  RETURN_IF_ERROR(Within("the number of residual samples a pixel",
                         settings.residual_samples_per_pixel(), 0, limits::kSamplesPerPixel));
  RETURN_IF_ERROR(Within("the maximum depth", settings.max_depth(), 0, limits::kDepth));
  RETURN_IF_ERROR(Within("the noise threshold", settings.noise_threshold(), 0, 1));
  RETURN_IF_ERROR(CheckOptics(settings));
  RETURN_IF_ERROR(CheckShutter(settings));
  RETURN_IF_ERROR(CompleteFilterAndSeeds(settings));
  return settings;
}

absl::Status ChooseSize(double aspect_ratio, v1::RenderSettings& settings) {
  if (aspect_ratio == 0) aspect_ratio = kDefaultAspectRatio;
  double width = settings.width();
  double height = settings.height();
  if (width == 0) width = height == 0 ? kDefaultWidth : std::round(height * aspect_ratio);
  if (height == 0) height = std::round(width / aspect_ratio);
  RETURN_IF_ERROR(CheckSize(width, height));
  settings.set_width(static_cast<uint32_t>(std::max(width, 1.0)));
  settings.set_height(static_cast<uint32_t>(std::max(height, 1.0)));
  return CheckRegion(settings);
}

}  // namespace residua
