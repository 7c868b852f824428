// The finished image that `rerender` starts from.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "client/cli/messages/reporter.h"
#include "core/image/delivery.h"
#include "core/image/exr.h"
#include "core/image/film.h"
#include "residua/v1/plan.pb.h"

namespace residua::client {

class BaseImage {
 public:
  static absl::StatusOr<BaseImage> Read(const std::string& path);

  // Of the whole picture, of which it may hold a region alone.
  int width() const { return image_.whole ? image_.whole->width : image_.width; }
  int height() const { return image_.whole ? image_.whole->height : image_.height; }
  v1::Region region() const;
  // Then its unbiased picture is what a residual is added to.
  bool denoised() const { return image_.text.contains(kDenoisedAttribute); }

  // Fails unless it has the size and region of `settings`, and, if it is ours, this fingerprint.
  // `old_state` names that state for the user.
  absl::Status Check(const v1::RenderSettings& settings, const std::string& fingerprint,
                     const std::string& old_state, Reporter& reporter) const;

  // RGBA: the base plus a residual of its size, whose channels `plan` names.
  Film Plus(const Film& residual, const v1::FramePlan& plan) const;

 private:
  std::string path_;
  ExrImage image_;
};

}  // namespace residua::client
