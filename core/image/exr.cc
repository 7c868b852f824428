#include "core/image/exr.h"

#include <ImfChannelList.h>
#include <ImfFrameBuffer.h>
#include <ImfFramesPerSecond.h>
#include <ImfHeader.h>
#include <ImfInputFile.h>
#include <ImfOutputFile.h>
#include <ImfStandardAttributes.h>
#include <ImfStdIO.h>
#include <ImfVersion.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/scene/limits.h"

namespace residua {
namespace {

Imf::Compression MethodOf(v1::ExrCompression compression) {
  switch (compression) {
    case v1::EXR_COMPRESSION_NONE:
      return Imf::NO_COMPRESSION;
    case v1::EXR_COMPRESSION_ZIPS:
      return Imf::ZIPS_COMPRESSION;
    case v1::EXR_COMPRESSION_ZIP:
      return Imf::ZIP_COMPRESSION;
    case v1::EXR_COMPRESSION_PIZ:
      return Imf::PIZ_COMPRESSION;
    case v1::EXR_COMPRESSION_PXR24:
      return Imf::PXR24_COMPRESSION;
    case v1::EXR_COMPRESSION_DWAA:
      return Imf::DWAA_COMPRESSION;
    case v1::EXR_COMPRESSION_DWAB:
      return Imf::DWAB_COMPRESSION;
    default:
      return Imf::RLE_COMPRESSION;
  }
}

Imath::M44f MatrixOf(const std::array<float, 16>& rows) {
  Imath::M44f matrix;
  std::memcpy(matrix.x, rows.data(), sizeof(rows));
  return matrix;
}

Imf::Header HeaderOf(const ExrImage& image, v1::ExrCompression compression) {
  Imf::Header header(image.width, image.height);
  if (image.whole) {
    const Imath::V2i corner(image.window().x, image.window().y);
    header.displayWindow().max = {image.whole->width - 1, image.whole->height - 1};
    header.dataWindow() = {corner, corner + header.dataWindow().max};
  }
  header.pixelAspectRatio() = image.pixel_aspect;
  header.compression() = MethodOf(compression);
  for (const ExrChannel& channel : image.channels) {
    header.channels().insert(channel.name, Imf::Channel(channel.half ? Imf::HALF : Imf::FLOAT));
  }
  Imf::addChromaticities(header, Imf::Chromaticities());  // Rec. 709 is its default.
  if (image.fps) Imf::addFramesPerSecond(header, Imf::guessExactFps(*image.fps));
  if (image.camera) {
    Imf::addWorldToCamera(header, MatrixOf(image.camera->world_to_camera));
    Imf::addWorldToNDC(header, MatrixOf(image.camera->world_to_ndc));
    if (image.camera->focus_distance) Imf::addFocus(header, *image.camera->focus_distance);
  }
  for (const auto& [name, value] : image.text) header.insert(name, Imf::StringAttribute(value));
  return header;
}

std::vector<Imath::half> ToHalves(const std::vector<float>& values) {
  constexpr float kLargest = HALF_MAX;
  std::vector<Imath::half> halves(values.size());
  std::ranges::transform(values, halves.begin(), [&](float value) {
    return Imath::half(std::clamp(value, -kLargest, kLargest));
  });
  return halves;
}

absl::StatusOr<ExrImage> ReadPixels(Imf::InputFile& file) {
  const Imf::Header& header = file.header();
  const Imath::Box2i& window = header.dataWindow();
  const int width = window.size().x + 1;
  const int height = window.size().y + 1;
  if (std::cmp_greater(std::max(width, height), limits::kPictureSide)) {
    return absl::InvalidArgumentError(absl::StrFormat("it is too large, at %dx%d", width, height));
  }
  const Imath::Box2i& display = header.displayWindow();
  if (!display.intersects(window.min) || !display.intersects(window.max)) {
    return absl::InvalidArgumentError("it has overscan. Save it at its full frame");
  }

  ExrImage image{.width = width, .height = height, .pixel_aspect = header.pixelAspectRatio()};
  if (window != display) {
    const Imath::V2i corner = display.min - window.min;
    image.whole = {corner.x, corner.y, display.size().x + 1, display.size().y + 1};
  }
  for (auto at = header.begin(); at != header.end(); ++at) {
    if (const auto* text = dynamic_cast<const Imf::StringAttribute*>(&at.attribute())) {
      image.text[at.name()] = text->value();
    }
  }
  Imf::FrameBuffer buffer;
  for (auto at = header.channels().begin(); at != header.channels().end(); ++at) {
    image.channels.push_back({at.name(), std::vector<float>(static_cast<size_t>(width) * height),
                              at.channel().type == Imf::HALF});
    buffer.insert(at.name(),
                  Imf::Slice::Make(Imf::FLOAT, image.channels.back().values.data(), window));
  }
  file.setFrameBuffer(buffer);
  file.readPixels(window.min.y, window.max.y);
  return image;
}

}  // namespace

const ExrChannel* ExrImage::Find(std::string_view name) const {
  const auto found = std::ranges::find(channels, name, &ExrChannel::name);
  return found == channels.end() ? nullptr : &*found;
}

absl::StatusOr<std::string> EncodeExr(const ExrImage& image, v1::ExrCompression compression) try {
  const Imf::Header header = HeaderOf(image, compression);
  const Imath::Box2i& window = header.dataWindow();
  Imf::FrameBuffer buffer;
  std::vector<std::vector<Imath::half>> halves;
  for (const ExrChannel& channel : image.channels) {
    if (channel.half) halves.push_back(ToHalves(channel.values));
    buffer.insert(channel.name, channel.half
                                    ? Imf::Slice::Make(Imf::HALF, halves.back().data(), window)
                                    : Imf::Slice::Make(Imf::FLOAT, channel.values.data(), window));
  }
  Imf::StdOSStream stream;
  {
    Imf::OutputFile file(stream, header);  // Its destructor writes the table of offsets.
    file.setFrameBuffer(buffer);
    file.writePixels(image.height);
  }
  return stream.str();
} catch (const std::exception& error) {
  return absl::InternalError(absl::StrFormat("cannot encode an EXR: %s", error.what()));
}

absl::StatusOr<ExrImage> DecodeExr(std::string_view bytes) try {
  if (bytes.size() < 4 || !Imf::isImfMagic(bytes.data())) {
    return absl::InvalidArgumentError("it is not an OpenEXR file");
  }
  Imf::StdISStream stream;
  stream.str(std::string(bytes));
  Imf::InputFile file(stream);
  return ReadPixels(file);
} catch (const std::exception& error) {
  return absl::InvalidArgumentError(absl::StrFormat("it is damaged or cut off (%s)", error.what()));
}

}  // namespace residua
