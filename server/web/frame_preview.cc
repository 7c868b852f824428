#include "server/web/frame_preview.h"

#include <algorithm>

#include "core/base/status.h"
#include "core/image/delivery.h"
#include "core/image/preview.h"

namespace residua {
namespace {

constexpr int kMaxPreviewSide = 1280;

// The frame's colours, as the means of square blocks of pixels. It holds one of its rows at a time.
absl::StatusOr<Film> SmallFrame(FrameSender& frames, const std::string& job_id, int frame) {
  ASSIGN_OR_RETURN(const ReadyFrame ready, frames.Find(job_id, frame));
  const int first = ColorChannelOf(ready.frame.plan(), {});
  Film small;
  int block = 1;
  const auto start = [&](FilmShape shape) {
    if (!small.values.empty()) return;
    block =
        std::max(1, (std::max(shape.width, shape.height) + kMaxPreviewSide - 1) / kMaxPreviewSide);
    small = Film({(shape.width + block - 1) / block, (shape.height + block - 1) / block, 3});
  };
  FilmReader reader([&](size_t row_number, std::span<const float> row) {
    const auto [width, height, channels] = reader.shape();
    if (channels < first + 3) return;
    start(reader.shape());
    const int y = static_cast<int>(row_number);
    for (int x = 0; x < width; ++x) {
      const int area =
          std::min(block, width - x / block * block) * std::min(block, height - y / block * block);
      const float* from = &row[static_cast<size_t>(x) * channels + first];
      float* to = small.at(y / block * small.shape.width + x / block);
      for (int channel = 0; channel < 3; ++channel) to[channel] += from[channel] / area;
    }
  });
  absl::Status sound;
  RETURN_IF_ERROR(frames.SendFilm(ready, [&](uint64_t /*size*/, std::string_view chunk) {
    if (sound.ok()) sound = reader.Add(chunk);
    return true;  // To the end, where a film that does not match its hash is found out.
  }));
  RETURN_IF_ERROR(sound.ok() ? reader.Finish() : sound);
  if (reader.shape().channels < first + 3)
    return absl::FailedPreconditionError("the frame has no colours.");
  start(reader.shape());
  return small;
}

}  // namespace

absl::StatusOr<std::string> FramePreview(FrameSender& frames, const std::string& job_id, int frame,
                                         std::optional<int> less) {
  ASSIGN_OR_RETURN(Film film, SmallFrame(frames, job_id, frame));
  if (!less) return frames.Show(job_id, film);
  ASSIGN_OR_RETURN(const Film other, SmallFrame(frames, job_id, *less));
  if (other.shape != film.shape) return absl::FailedPreconditionError("the frames differ in size.");
  std::ranges::transform(film.values, other.values, film.values.begin(), std::minus());
  return EncodeResidualPreview(film);
}

}  // namespace residua
