#include "core/scene/gltf/meshopt_v1.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>
#include <type_traits>
#include <vector>

namespace residua::gltf {
namespace {

constexpr size_t kGroup = 16;
constexpr size_t kLargestBlock = 256;

// One byte of each element of a block.
using Lane = std::array<uint8_t, kLargestBlock>;

// Reading past the end gives zeros, and is found out at the end.
class ByteCursor {
 public:
  explicit ByteCursor(std::span<const uint8_t> bytes) : bytes_(bytes) {}

  size_t Skip(size_t count) { return (position_ += count) - count; }
  uint8_t At(size_t position) const { return position < bytes_.size() ? bytes_[position] : 0; }
  uint8_t Next() { return At(Skip(1)); }
  bool overrun() const { return position_ > bytes_.size(); }
  bool finished() const { return position_ == bytes_.size(); }

  // Field `index` of a run of two-bit fields, lowest bits first.
  int TwoBits(size_t start, size_t index) const {
    return At(start + index / 4) >> (index % 4 * 2) & 3;
  }

 private:
  std::span<const uint8_t> bytes_;
  size_t position_ = 0;
};

// A packed value with all bits set stands for a whole byte, which follows the group.
void ReadGroup(int bits, ByteCursor& in, std::span<uint8_t> group) {
  const size_t packed = in.Skip(kGroup * bits / 8);
  const int mask = (1 << bits) - 1;
  for (size_t i = 0; i < kGroup; ++i) {
    const size_t bit = i * bits;
    const size_t shift = bits == 1 ? bit % 8 : 8 - bits - bit % 8;
    const int value = in.At(packed + bit / 8) >> shift & mask;
    group[i] = bits > 0 && bits < 8 && value == mask ? in.Next() : value;
  }
}

void ReadLane(int control, size_t count, ByteCursor& in, Lane& lane) {
  constexpr int kAllZero = 2;
  constexpr int kLiteral = 3;
  constexpr std::array<int, 5> kWidths = {0, 1, 2, 4, 8};
  if (control == kAllZero || control == kLiteral) {
    std::generate_n(lane.begin(), count, [&] { return control == kLiteral ? in.Next() : 0; });
    return;
  }
  const size_t groups = (count + kGroup - 1) / kGroup;
  const size_t header = in.Skip((groups + 3) / 4);
  for (size_t group = 0; group < groups; ++group) {
    ReadGroup(kWidths[control + in.TwoBits(header, group)], in,
              std::span(lane).subspan(group * kGroup));
  }
}

// Adds each `bits`-wide field of `deltas`, which is zigzag-coded, to that field of `previous`.
uint32_t AddFields(uint32_t previous, uint32_t deltas, int bits) {
  const uint32_t mask = (1U << bits) - 1;
  uint32_t sum = 0;
  for (int shift = 0; shift < 32; shift += bits) {
    const uint32_t zigzag = deltas >> shift & mask;
    const uint32_t delta = (zigzag & 1) != 0 ? ~(zigzag >> 1) : zigzag >> 1;
    sum |= (((previous >> shift) + delta) & mask) << shift;
  }
  return sum;
}

bool IsChannelMode(uint8_t mode) { return mode <= 1 || (mode & 0xF) == 2; }

uint32_t NextWord(uint8_t mode, uint32_t previous, uint32_t deltas) {
  if (mode <= 1) return AddFields(previous, deltas, 8 << mode);
  return previous ^ std::rotr(deltas, mode >> 4);
}

template <typename T>
void YCoCgToRgb(std::span<uint8_t> elements) {
  constexpr int kFull = std::numeric_limits<T>::max();
  for (size_t start = 0; start < elements.size(); start += 4 * sizeof(T)) {
    std::array<T, 4> c{};
    std::memcpy(c.data(), &elements[start], sizeof(c));
    // Alpha's highest set bit tells how many bits the components have.
    const int one = (1 << std::bit_width(c[3] | 1U)) - 1;
    const int luma = c[0];
    const int orange = c[1] - (c[1] > kFull / 2 ? kFull + 1 : 0);
    const int green = c[2] - (c[2] > kFull / 2 ? kFull + 1 : 0);
    const int alpha = (c[3] & one >> 1) << 1 | (c[3] & 1);
    const std::array rgba = {luma + orange - green, luma + green, luma - orange - green, alpha};
    std::ranges::transform(rgba, c.begin(), [&](int value) {
      return static_cast<T>(std::lround(std::clamp(1.0 * value / one, 0.0, 1.0) * kFull));
    });
    std::memcpy(&elements[start], c.data(), sizeof(c));
  }
}

}  // namespace

bool DecodeMeshoptAttributesV1(std::span<const uint8_t> stream, size_t stride,
                               std::span<uint8_t> out) {
  // The stream ends in the element before the first, and a mode for each four-byte channel.
  const size_t channels = stride / 4;
  const size_t padded_tail = std::max<size_t>(stride + channels, 24);
  if (stream.size() < 1 + padded_tail) return false;
  const std::span<const uint8_t> modes = stream.last(channels);
  if (!std::ranges::all_of(modes, IsChannelMode)) return false;
  std::vector<uint32_t> words(channels);
  std::memcpy(words.data(), stream.last(stride + channels).data(), stride);

  ByteCursor in(stream.subspan(1, stream.size() - 1 - padded_tail));
  const size_t block = std::min(8192 / stride / kGroup * kGroup, kLargestBlock);
  std::array<Lane, 4> lanes{};
  for (size_t first = 0; first < out.size() / stride && !in.overrun(); first += block) {
    const size_t count = std::min(block, out.size() / stride - first);
    const size_t controls = in.Skip(channels);
    for (size_t channel = 0; channel < channels; ++channel) {
      for (size_t k = 0; k < 4; ++k) {
        ReadLane(in.TwoBits(controls, 4 * channel + k), count, in, lanes[k]);
      }
      for (size_t i = 0; i < count; ++i) {
        const std::array bytes = {lanes[0][i], lanes[1][i], lanes[2][i], lanes[3][i]};
        words[channel] = NextWord(modes[channel], words[channel], std::bit_cast<uint32_t>(bytes));
        std::memcpy(&out[(first + i) * stride + 4 * channel], &words[channel], 4);
      }
    }
  }
  return in.finished();
}

void ApplyMeshoptColorFilter(size_t stride, std::span<uint8_t> elements) {
  if (stride == 4) {
    YCoCgToRgb<uint8_t>(elements);
  } else {
    YCoCgToRgb<uint16_t>(elements);
  }
}

}  // namespace residua::gltf
