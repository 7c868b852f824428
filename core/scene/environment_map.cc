#include "core/scene/environment_map.h"

#include <Iex.h>
#include <ImfChannelList.h>
#include <ImfFrameBuffer.h>
#include <ImfHeader.h>
#include <ImfInputFile.h>
#include <ImfStdIO.h>
#include <ImfVersion.h>

#include <array>
#include <cmath>
#include <cstring>
#include <glm/glm.hpp>
#include <numbers>
#include <sstream>
#include <string_view>

#include "core/scene/check.h"
#include "core/scene/limits.h"
#include "core/scene/refusal.h"

namespace residua {
namespace {

using Rgbe = std::array<uint8_t, 4>;

// Radiance's picture format: lines of text, then rows of RGB with a shared exponent.
class HdrReader {
 public:
  explicit HdrReader(std::string_view bytes) : rest_(bytes) {}

  Environment Read() {
    for (std::string line = Line(); !line.empty(); line = Line()) {
      if (line.starts_with("FORMAT=") && line.find("rle_rgbe") == std::string::npos) {
        Refuse("its pixels are not RGB: ", Quoted(line));
      }
    }
    Environment sky;
    const std::string size = Line();
    std::string y_axis;
    std::string x_axis;
    if (!(std::istringstream(size) >> y_axis >> sky.height >> x_axis >> sky.width) ||
        y_axis != "-Y" || x_axis != "+X") {
      Refuse("its size and orientation are ", Quoted(size), ", not \"-Y height +X width\"");
    }
    CheckImageSize(sky.width, sky.height);
    std::vector<Rgbe> row(sky.width);
    for (int y = 0; y < sky.height; ++y) {
      ReadRow(row);
      for (const auto& [r, g, b, exponent] : row) {
        sky.map.push_back(glm::vec3(r, g, b) *
                          (exponent == 0 ? 0 : std::ldexp(1.0F, exponent - 128 - 8)));
      }
    }
    return sky;
  }

 private:
  uint8_t Byte() {
    if (rest_.empty()) Refuse("the file is cut off");
    const auto byte = static_cast<uint8_t>(rest_.front());
    rest_.remove_prefix(1);
    return byte;
  }

  std::string Line() {
    std::string line;
    for (uint8_t c = Byte(); c != '\n'; c = Byte()) {
      if (c != '\r') line += static_cast<char>(c);
    }
    return line;
  }

  Rgbe Pixel() { return {Byte(), Byte(), Byte(), Byte()}; }

  void ReadRow(std::vector<Rgbe>& row) {
    row[0] = Pixel();
    if (row.size() < 8 || row[0][0] != 2 || row[0][1] != 2 || row[0][2] >= 128) {
      for (size_t x = 1; x < row.size(); ++x) row[x] = Pixel();
      return;
    }
    if (size_t{row[0][2]} * 256 + row[0][3] != row.size()) Refuse("a row has the wrong length");
    for (int channel = 0; channel < 4; ++channel) ReadRuns(channel, row);
  }

  void ReadRuns(int channel, std::vector<Rgbe>& row) {
    for (size_t x = 0; x < row.size();) {
      const uint8_t code = Byte();
      const bool repeats = code > 128;
      const size_t end = x + (repeats ? code - 128 : code);
      if (end == x || end > row.size()) Refuse("a run of pixels does not fit its row");
      const uint8_t repeated = repeats ? Byte() : 0;
      for (; x < end; ++x) row[x][channel] = repeats ? repeated : Byte();
    }
  }

  std::string_view rest_;
};

// OpenEXR allocates an attribute at its stated size before it reads it. Each is a name, a type, a
// size and a value, and an empty name ends the list.
void CheckExrAttributeSizes(std::string_view rest) {
  const auto take = [&](size_t size) {
    if (size > rest.size()) Refuse("the EXR is broken or cut off inside its header");
    const std::string_view taken = rest.substr(0, size);
    rest.remove_prefix(size);
    return taken;
  };
  const auto take_text = [&] { return take(std::min(rest.find('\0'), rest.size()) + 1); };
  take(8);
  while (take_text().size() > 1) {
    take_text();
    uint32_t size = 0;
    std::memcpy(&size, take(sizeof(size)).data(), sizeof(size));
    take(size);
  }
}

// Opening an EXR allocates by what its header says, so the header is checked first.
void CheckExrHeader(Imf::IStream& stream) {
  std::array<char, 8> start{};
  stream.read(start.data(), start.size());
  int version = Imf::EXR_VERSION;
  Imf::Header header;
  header.readFrom(stream, version);
  const Imath::Box2i& window = header.dataWindow();
  CheckImageSize(int64_t{window.max.x} - window.min.x + 1,
                 int64_t{window.max.y} - window.min.y + 1);
  if (header.hasTileDescription()) {
    CheckImageSize(header.tileDescription().xSize, header.tileDescription().ySize);
  }
  stream.seekg(0);
}

Environment ReadExrSky(const std::string& bytes) try {
  CheckExrAttributeSizes(bytes);
  Imf::StdISStream stream;
  stream.str(bytes);
  CheckExrHeader(stream);
  Imf::InputFile file(stream);
  const Imf::ChannelList& channels = file.header().channels();
  const Imath::Box2i window = file.header().dataWindow();
  const bool grey = channels.findChannel("R") == nullptr;
  if (grey && (channels.findChannel("Y") == nullptr || channels.findChannel("RY") != nullptr)) {
    Refuse("it has no R, G and B channels");
  }
  Environment sky{.width = window.size().x + 1, .height = window.size().y + 1};
  sky.map.resize(static_cast<size_t>(sky.width) * sky.height);
  Imf::FrameBuffer buffer;
  const std::vector<const char*> names = grey ? std::vector{"Y"} : std::vector{"R", "G", "B"};
  for (int i = 0; i < std::ssize(names); ++i) {
    buffer.insert(names[i], Imf::Slice::Make(Imf::FLOAT, &sky.map[0][i], window, sizeof(glm::vec3),
                                             sizeof(glm::vec3) * sky.width));
  }
  file.setFrameBuffer(buffer);
  file.readPixels(window.min.y, window.max.y);
  if (grey) {
    for (glm::vec3& pixel : sky.map) pixel = glm::vec3(pixel.x);
  }
  return sky;
} catch (const Iex::BaseExc& error) {
  Refuse("the EXR is broken or cut off: ", error.what());
} catch (const std::logic_error& error) {
  Refuse("the EXR is broken: ", error.what());
}

}  // namespace

Environment NeutralSky() {
  constexpr float kPi = std::numbers::pi_v<float>;
  constexpr float kGrey = 0.5F;
  constexpr float kGlow = 1.6F;
  const glm::vec3 key = glm::normalize(glm::vec3(-0.35F, 0.8F, 0.5F));
  Environment sky{.color = glm::vec3(1), .width = 64, .height = 32};
  for (int y = 0; y < sky.height; ++y) {
    for (int x = 0; x < sky.width; ++x) {
      const float polar = kPi * (y + 0.5F) / sky.height;
      const float azimuth = kPi * (2 * (x + 0.5F) / sky.width - 1);
      const glm::vec3 direction(std::sin(polar) * std::cos(azimuth), std::cos(polar),
                                std::sin(polar) * std::sin(azimuth));
      // Rounded, so that the fingerprint does not depend on the last bit of a machine's sine.
      const float glow =
          std::round(64 * glm::smoothstep(0.4F, 1.0F, glm::dot(direction, key))) / 64;
      sky.map.emplace_back(kGrey + kGlow * glow);
    }
  }
  return sky;
}

Environment DecodeEnvironmentMap(const std::string& bytes) {
  constexpr float kLargestHalf = 65504;
  const bool is_hdr = bytes.starts_with("#?");
  if (!is_hdr && !bytes.starts_with("\x76\x2F\x31\x01")) {
    Refuse("it is not a Radiance .hdr or an OpenEXR file");
  }
  Environment sky = is_hdr ? HdrReader(bytes).Read() : ReadExrSky(bytes);
  sky.color = glm::vec3(1);
  for (glm::vec3& pixel : sky.map) {
    for (int i = 0; i < 3; ++i) {
      const float value = pixel[i] > 0 ? pixel[i] : 0;
      pixel[i] = std::isinf(value) ? kLargestHalf : std::min(value, limits::kRadiance);
    }
  }
  return sky;
}

}  // namespace residua
