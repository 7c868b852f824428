#include "core/image/delivery.h"

#include <algorithm>
#include <cmath>
#include <glm/gtc/type_ptr.hpp>
#include <glm/matrix.hpp>

#include "core/base/status.h"
#include "core/contract/layer_names.h"
#include "core/image/cryptomatte.h"
#include "core/image/exr.h"
#include "core/image/npy.h"
#include "core/image/preview.h"

namespace residua {
namespace {

constexpr int kColorChannels = 3;

bool IsResidual(const v1::FramePlan& plan) { return !plan.parent_fingerprint().empty(); }

std::vector<float> PlaneOf(const Film& film, int channel) {
  std::vector<float> plane(film.shape.pixels());
  for (size_t pixel = 0; pixel < plane.size(); ++pixel) plane[pixel] = film.at(pixel)[channel];
  return plane;
}

std::optional<int> ChannelNamed(const v1::FramePlan& plan, std::string_view name) {
  const auto found = std::find(plan.channels().begin(), plan.channels().end(), name);
  if (found == plan.channels().end()) return std::nullopt;
  return kColorChannels + static_cast<int>(found - plan.channels().begin());
}

std::vector<float> LightOf(const Film& film, int channel, const v1::FramePlan& plan,
                           const v1::ImageOptions& options) {
  std::vector<float> plane = PlaneOf(film, channel);
  if (options.clamp_negative() && !IsResidual(plan)) {
    for (float& value : plane) value = std::max(value, 0.0F);
  }
  return plane;
}

void AddColor(const Film& film, const v1::FramePlan& plan, const v1::ImageOptions& options,
              ExrImage& image) {
  const int first = ColorChannelOf(plan, options);
  for (int c = 0; c < kColorChannels; ++c) {
    image.channels.push_back({{"RGB"[c]}, LightOf(film, first + c, plan, options), options.half()});
  }
  if (const std::optional<int> alpha = AlphaChannelOf(plan)) {
    image.channels.push_back({"A", PlaneOf(film, *alpha), options.half()});
  } else if (!IsResidual(plan)) {
    image.channels.push_back({"A", std::vector<float>(film.shape.pixels(), 1), options.half()});
  }
  if (first == 0) return;
  image.text[kDenoisedAttribute] = "Open Image Denoise";
  for (int c = 0; c < kColorChannels && options.noisy() != v1::NOISY_PICTURE_NONE; ++c) {
    image.channels.push_back({kNoisyChannels[c], PlaneOf(film, c), options.half()});
  }
}

void AddLayers(const Film& film, const v1::FramePlan& plan, const v1::ImageOptions& options,
               const ObjectNames& object_names, ExrImage& image) {
  std::vector<MatteRank> ranks;
  for (int i = 0; i < plan.channels_size(); ++i) {
    const std::string& name = plan.channels(i);
    const int channel = kColorChannels + i;
    if (name.starts_with("object") && name.ends_with(".id") && i + 1 < plan.channels_size()) {
      ranks.push_back({PlaneOf(film, channel), PlaneOf(film, channel + 1)});
      ++i;  // That was its coverage.
    } else if (name.starts_with(kLightLayerPrefix)) {
      image.channels.push_back({name, LightOf(film, channel, plan, options), options.half()});
    } else if (name != "A" && !name.starts_with("denoised.") && !name.starts_with("guide.")) {
      // Halves are too coarse for depth, and would round a low variance to zero.
      const bool needs_float = name == "Z" || name.starts_with("variance.");
      image.channels.push_back({name, PlaneOf(film, channel), options.half() && !needs_float});
    }
  }
  if (ranks.empty()) return;
  AddCryptomatte(std::move(ranks), std::vector(object_names.begin(), object_names.end()), image);
}

// A matrix for column vectors, listed by columns, is its transpose listed by rows.
std::array<float, 16> ForRowVectors(const glm::mat4& matrix) {
  std::array<float, 16> rows{};
  std::copy_n(glm::value_ptr(matrix), rows.size(), rows.begin());
  return rows;
}

ExrCamera AttributesOf(const v1::FrameCamera& camera, double aspect_ratio) {
  glm::dmat4 flip_z(1);
  flip_z[2][2] = -1;
  const glm::dmat4 to_camera = flip_z * glm::inverse(glm::make_mat4(camera.to_world().data()));

  // Depth comes out as z, or in perspective as 1 - 1 / z, so that the matrix can be inverted.
  const bool orthographic = camera.has_half_height();
  const double half_height = orthographic ? camera.half_height() : std::tan(camera.yfov() / 2);
  const double pixel_aspect = camera.has_pixel_aspect() ? camera.pixel_aspect() : 1;
  const double shape = aspect_ratio * pixel_aspect;
  const glm::dvec2 axis(0.5 - camera.shift_x() / shape, 0.5 + camera.shift_y());
  glm::dmat4 project(1);
  project[0][0] = 0.5 / (half_height * shape);
  project[1][1] = -0.5 / half_height;
  if (orthographic) {
    project[3] = {axis, 0, 1};
  } else {
    project[2] = {axis, 1, 1};
    project[3] = {0, 0, -1, 0};
  }
  ExrCamera attributes{ForRowVectors(to_camera), ForRowVectors(project * to_camera)};
  if (camera.focus_distance() > 0) attributes.focus_distance = camera.focus_distance();
  return attributes;
}

void AddAttributes(const v1::FramePlan& plan, const v1::RenderSettings& settings, ExrImage& image) {
  image.fps = settings.fps();
  Window whole{0, 0, image.width, image.height};
  if (settings.region().width() > 0) {
    const Window window = WindowOf(settings);
    image.whole =
        whole = {-window.x, -window.y, WholePicture(settings).width, WholePicture(settings).height};
  }
  if (plan.camera().has_pixel_aspect()) {
    image.pixel_aspect = static_cast<float>(plan.camera().pixel_aspect());
  }
  if (plan.camera().to_world_size() == 16) {
    image.camera = AttributesOf(plan.camera(), static_cast<double>(whole.width) / whole.height);
  }
  if (IsResidual(plan)) {
    image.text[kResidualFromAttribute] = plan.parent_fingerprint();
    image.text[kResidualToAttribute] = plan.fingerprint();
  } else {
    image.text[kFingerprintAttribute] = plan.fingerprint();
  }
}

}  // namespace

std::optional<int> AlphaChannelOf(const v1::FramePlan& plan) { return ChannelNamed(plan, "A"); }

int ColorChannelOf(const v1::FramePlan& plan, const v1::ImageOptions& options) {
  if (options.noisy() == v1::NOISY_PICTURE_ONLY) return 0;
  return ChannelNamed(plan, kDenoisedChannels[0]).value_or(0);
}

absl::Status CheckImageOptions(const v1::RenderSettings& settings,
                               const v1::ImageOptions& options) {
  if (!std::isfinite(options.exposure()) || !v1::ImageFormat_IsValid(options.format()) ||
      !v1::ExrCompression_IsValid(options.compression())) {
    return absl::InvalidArgumentError("the image's exposure, format or compression is not valid.");
  }
  if ((options.png_bits() != 0 && options.png_bits() != 8 && options.png_bits() != 16) ||
      options.jpeg_quality() > 100) {
    return absl::InvalidArgumentError("a PNG has 8 or 16 bits, and a JPEG a quality up to 100.");
  }
  const bool has_mattes = Wants(settings, v1::AOV_CRYPTOMATTE);
  if (has_mattes && options.compression() >= v1::EXR_COMPRESSION_PXR24) {
    return absl::InvalidArgumentError(
        "a lossy compression would spoil Cryptomatte's ids. Choose rle, zips, zip or piz.");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> EncodeFrame(const Film& film, const v1::FramePlan& plan,
                                        const v1::RenderSettings& settings,
                                        const v1::ImageOptions& options,
                                        const ObjectNames& object_names) {
  RETURN_IF_ERROR(CheckImageOptions(settings, options));
  if (film.shape.channels < kColorChannels + plan.channels_size()) {
    return absl::InternalError("the frame's film has fewer channels than its plan names.");
  }
  if (IsForDisplay(options.format())) {
    return IsResidual(plan)
               ? EncodeResidualPreview(film, options)
               : EncodePreview(film, options, AlphaChannelOf(plan), ColorChannelOf(plan, options));
  }
  ExrImage image{.width = film.shape.width, .height = film.shape.height};
  AddColor(film, plan, options, image);
  AddLayers(film, plan, options, object_names, image);
  if (options.format() == v1::IMAGE_FORMAT_NPY) return EncodeNpy(image);
  AddAttributes(plan, settings, image);
  return EncodeExr(image, options.compression());
}

}  // namespace residua
