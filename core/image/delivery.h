// From a finished frame's film to the file that the user gets.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "core/image/film.h"
#include "core/scene/state.h"
#include "residua/v1/image.pb.h"
#include "residua/v1/plan.pb.h"
#include "residua/v1/settings.pb.h"

namespace residua {

// The EXR attribute that holds FramePlan.fingerprint.
inline constexpr char kFingerprintAttribute[] = "residua:fingerprint";
// In its place, a residual has the fingerprints of its two states.
inline constexpr char kResidualFromAttribute[] = "residua:residual_from";
inline constexpr char kResidualToAttribute[] = "residua:residual_to";

// A denoised frame has this attribute, and by default its unbiased picture in these channels.
inline constexpr char kDenoisedAttribute[] = "residua:denoised";
inline constexpr std::array kNoisyChannels = {"noisy.R", "noisy.G", "noisy.B"};

using ObjectNames = google::protobuf::RepeatedPtrField<std::string>;

// Whether a file shows the picture through a view, and holds no radiance.
inline bool IsForDisplay(v1::ImageFormat format) {
  return format == v1::IMAGE_FORMAT_PNG || format == v1::IMAGE_FORMAT_JPEG;
}

// Which channel of its film, if any.
std::optional<int> AlphaChannelOf(const v1::FramePlan& plan);

// The first of the three that a file shows as the picture.
int ColorChannelOf(const v1::FramePlan& plan, const v1::ImageOptions& options);

// Fails if the options would spoil a layer that the settings ask for.
absl::Status CheckImageOptions(const v1::RenderSettings& settings, const v1::ImageOptions& options);

// `settings` are the job's, with their defaults filled in. Object mattes need `object_names`.
absl::StatusOr<std::string> EncodeFrame(const Film& film, const v1::FramePlan& plan,
                                        const v1::RenderSettings& settings,
                                        const v1::ImageOptions& options,
                                        const ObjectNames& object_names = {});

// For a FramePlan.
inline v1::FrameCamera DescribeCamera(const Camera& camera) {
  v1::FrameCamera described;
  for (int i = 0; i < 16; ++i) described.add_to_world(camera.to_world[i / 4][i % 4]);
  if (camera.orthographic) {
    described.set_half_height(camera.half_height);
  } else {
    described.set_yfov(camera.yfov);
  }
  if (camera.aperture_radius > 0) described.set_focus_distance(camera.focus_distance);
  described.set_shift_x(camera.shift.x);
  described.set_shift_y(camera.shift.y);
  if (camera.pixel_aspect != 1) described.set_pixel_aspect(camera.pixel_aspect);
  return described;
}

}  // namespace residua
