// From a finished frame's film to the file that the user gets.
#pragma once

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

using ObjectNames = google::protobuf::RepeatedPtrField<std::string>;

// `settings` are the job's, with their defaults filled in. Object mattes need `object_names`.
absl::StatusOr<std::string> EncodeFrame(Film film, const v1::FramePlan& plan,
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
  return described;
}

}  // namespace residua
