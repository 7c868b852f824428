#include "server/web/frame_preview.h"

#include <algorithm>

#include "core/base/status.h"
#include "core/image/delivery.h"
#include "core/image/preview.h"

namespace residua {
namespace {

constexpr int kMaxPreviewSide = 1280;

// The frame's colours, as the means of square blocks of pixels.
absl::StatusOr<Film> SmallFrame(JobViews& views, const std::string& job_id, int frame) {
  ASSIGN_OR_RETURN(const ReadyFrame ready, views.ReadFrame(job_id, frame));
  ASSIGN_OR_RETURN(const Film film, DecodeFilm(ready.film));
  const auto [width, height, channels] = film.shape;
  const int first = ColorChannelOf(ready.frame.plan(), {});
  if (channels < first + 3) return absl::FailedPreconditionError("the frame has no colours.");
  const int block = (std::max(width, height) + kMaxPreviewSide - 1) / kMaxPreviewSide;
  Film small({(width + block - 1) / block, (height + block - 1) / block, 3});
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const int area =
          std::min(block, width - x / block * block) * std::min(block, height - y / block * block);
      const float* from = film.at(static_cast<size_t>(y) * width + x) + first;
      float* to = small.at(y / block * small.shape.width + x / block);
      for (int channel = 0; channel < 3; ++channel) to[channel] += from[channel] / area;
    }
  }
  return small;
}

}  // namespace

absl::StatusOr<std::string> FramePreview(JobViews& views, const std::string& job_id, int frame,
                                         std::optional<int> less) {
  ASSIGN_OR_RETURN(Film film, SmallFrame(views, job_id, frame));
  if (!less) {
    ASSIGN_OR_RETURN(const v1::GetJobResponse job, views.Get(job_id, /*with_view_table=*/true));
    v1::ImageOptions image = job.spec().output().image();
    image.set_format(v1::IMAGE_FORMAT_PNG);
    image.clear_png_bits();
    return EncodePreview(film, image);
  }
  ASSIGN_OR_RETURN(const Film other, SmallFrame(views, job_id, *less));
  if (other.shape != film.shape) return absl::FailedPreconditionError("the frames differ in size.");
  std::ranges::transform(film.values, other.values, film.values.begin(), std::minus());
  return EncodeResidualPreview(film);
}

}  // namespace residua
