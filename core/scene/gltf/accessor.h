// Typed arrays in buffers: plain, interleaved, quantized or sparse.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/scene/gltf/asset.h"

namespace residua::gltf {

enum ComponentType : uint64_t {
  kByte = 5120,
  kUnsignedByte = 5121,
  kShort = 5122,
  kUnsignedShort = 5123,
  kUnsignedInt = 5125,
  kFloat = 5126,
};

// Calls `use` with a value of the C++ type of the components. False if there is no such type.
template <typename Use>
bool WithComponentType(uint64_t type, const Use& use) {
  const auto attempt = [&](ComponentType code, auto value) {
    if (type == code) use(value);
    return type == code;
  };
  return attempt(kFloat, float{}) || attempt(kByte, int8_t{}) ||
         attempt(kUnsignedByte, uint8_t{}) || attempt(kShort, int16_t{}) ||
         attempt(kUnsignedShort, uint16_t{}) || attempt(kUnsignedInt, uint32_t{});
}

class Accessor {
 public:
  // The accessor that `index` refers to, checked against its buffer view.
  Accessor(Asset& asset, const Json& index);

  // Data that a decompressor gave for that accessor: `count` elements in its type, tightly packed.
  Accessor(const Asset& asset, const Json& index, std::string bytes, size_t count);

  size_t count() const { return count_; }
  size_t components() const { return components_; }
  bool is_float() const;

  // Refuses unless each element has between `least` and `most` components.
  void ExpectComponents(size_t least, size_t most) const;

  // Writes the components of each element that `rows` lists, or of all if it is empty, to `out`.
  // Elements start `out_stride` floats apart.
  void ReadFloats(std::span<const uint32_t> rows, size_t out_stride, float* out) const;
  // All of it, refusing NaN and infinity.
  std::vector<float> FiniteFloats() const;
  std::vector<uint32_t> Indices() const;

  [[noreturn]] void Fail(const std::string& complaint) const;

 private:
  Accessor() = default;
  void ReadType(const Json& accessor);
  void SetComponentType(const Json& type);
  void Bind(Asset& asset, const Json& holder, bool may_interleave);
  void ApplySparse(Asset& asset, const Json& sparse, std::string& dense) const;
  void Own(std::string bytes);
  size_t element_size() const { return components_ * component_size_; }

  std::string label_;
  size_t count_ = 0;
  size_t components_ = 1;
  uint64_t component_type_ = 0;
  size_t component_size_ = 0;
  bool normalized_ = false;
  const char* data_ = nullptr;
  size_t stride_ = 0;
  std::shared_ptr<const std::string> owned_;
};

}  // namespace residua::gltf
