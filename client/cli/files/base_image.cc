#include "client/cli/files/base_image.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/image/delivery.h"
#include "core/scene/local_shot.h"

namespace residua::client {
namespace {

absl::StatusOr<ExrImage> ReadPicture(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string bytes, ReadLocalFile(path));
  ASSIGN_OR_RETURN(ExrImage image, DecodeExr(bytes));
  if (image.text.contains(kResidualToAttribute)) {
    return absl::InvalidArgumentError("it is a residual, not a finished image.");
  }
  if (image.Find("R") == nullptr || image.Find("G") == nullptr || image.Find("B") == nullptr) {
    return absl::InvalidArgumentError(
        "it has no channels named R, G and B. Save the picture as a single-layer EXR.");
  }
  const auto lacks = [&](const char* name) { return image.Find(name) == nullptr; };
  if (image.text.contains(kDenoisedAttribute) && std::ranges::any_of(kNoisyChannels, lacks)) {
    return absl::InvalidArgumentError(
        "it is denoised, and lacks the unbiased picture that a residual needs. Fetch or render it "
        "without --noisy none.");
  }
  return image;
}

}  // namespace

absl::StatusOr<BaseImage> BaseImage::Read(const std::string& path) {
  absl::StatusOr<ExrImage> image = ReadPicture(path);
  if (!image.ok()) return About(path, absl::InvalidArgumentError(image.status().message()));
  BaseImage base;
  base.path_ = path;
  base.image_ = *std::move(image);
  return base;
}

v1::Region BaseImage::region() const {
  v1::Region region;
  if (!image_.whole) return region;
  region.set_x(image_.window().x);
  region.set_y(image_.window().y);
  region.set_width(image_.width);
  region.set_height(image_.height);
  return region;
}

absl::Status BaseImage::Check(const v1::RenderSettings& settings, const std::string& fingerprint,
                              const std::string& old_state, Reporter& reporter) const {
  if (std::cmp_not_equal(width(), settings.width()) ||
      std::cmp_not_equal(height(), settings.height())) {
    return absl::InvalidArgumentError(
        absl::StrFormat("%s is %dx%d, but the picture's size is %dx%d. Leave --size out.", path_,
                        width(), height(), settings.width(), settings.height()));
  }
  if (image_.window() != WindowOf(settings)) {
    return absl::InvalidArgumentError(path_ + " holds another region. Leave --region out.");
  }
  const auto stamp = image_.text.find(kFingerprintAttribute);
  if (stamp == image_.text.end()) {
    reporter.Notice(absl::StrFormat("%s has no fingerprint, so it is taken on trust to show %s.",
                                    path_, old_state));
  } else if (stamp->second != fingerprint) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "%s does not show %s: its fingerprint does not match. Check --from and --from-frame, and "
        "give the picture flags that it was rendered with, such as --max-depth and --environment.",
        path_, old_state));
  }
  if (image_.channels.size() > 4 + (denoised() ? kNoisyChannels.size() : 0)) {
    reporter.Notice(path_ + " has layers besides RGBA. They show the old state, and are left out.");
  }
  return absl::OkStatus();
}

Film BaseImage::Plus(const Film& residual, const v1::FramePlan& plan) const {
  const std::optional<int> alpha = AlphaChannelOf(plan);
  Film sum({image_.width, image_.height, 4});
  for (int c = 0; c < 4; ++c) {
    const ExrChannel* old =
        image_.Find(denoised() && c < 3 ? kNoisyChannels[c] : std::string(1, "RGBA"[c]));
    const std::optional<int> change = c < 3 ? c : alpha;
    for (size_t pixel = 0; pixel < sum.shape.pixels(); ++pixel) {
      sum.at(pixel)[c] =
          (old == nullptr ? 1 : old->values[pixel]) + (change ? residual.at(pixel)[*change] : 0);
    }
  }
  return sum;
}

}  // namespace residua::client
