#include "core/scene/gltf/accessor.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>
#include <type_traits>

#include "core/scene/limits.h"
#include "core/scene/refusal.h"

namespace residua::gltf {
namespace {

constexpr auto kElementTypes = std::to_array<std::pair<std::string_view, size_t>>(
    {{"SCALAR", 1}, {"VEC2", 2}, {"VEC3", 3}, {"VEC4", 4}, {"MAT4", 16}});

template <typename T>
T LoadUnaligned(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof(T));
  return value;
}

template <typename T>
float ToFloat(T value, bool normalized) {
  if (std::is_integral_v<T> && normalized) {
    return std::max(static_cast<float>(value) / static_cast<float>(std::numeric_limits<T>::max()),
                    -1.0F);
  }
  return static_cast<float>(value);
}

}  // namespace

Accessor::Accessor(Asset& asset, const Json& index) {
  const Json accessor = asset.Follow(index, "accessors", "accessor");
  label_ = absl::StrCat(index.where(), " (", accessor.where(), ")");
  ReadType(accessor);
  if (count_ > 3 * limits::kTriangles) {
    Fail(absl::StrCat("has ", count_, " elements; the limit is ", 3 * limits::kTriangles));
  }
  if (accessor["bufferView"]) Bind(asset, accessor, true);
  const Json sparse = accessor["sparse"];
  if (data_ != nullptr && !sparse) return;

  asset.Spend(count_ * element_size(), label_);
  std::string dense(count_ * element_size(), '\0');
  for (size_t i = 0; data_ != nullptr && i < count_; ++i) {
    std::memcpy(&dense[i * element_size()], data_ + i * stride_, element_size());
  }
  if (sparse) ApplySparse(asset, sparse, dense);
  Own(std::move(dense));
}

Accessor::Accessor(const Asset& asset, const Json& index, std::string bytes, size_t count)
    : label_(index.where()) {
  ReadType(asset.Follow(index, "accessors", "accessor"));
  count_ = count;
  if (bytes.size() != count_ * element_size()) Fail("has another type than its compressed data");
  Own(std::move(bytes));
}

void Accessor::ReadType(const Json& accessor) {
  count_ = accessor["count"].Unsigned();
  normalized_ = accessor["normalized"].Bool(false);
  SetComponentType(accessor["componentType"]);
  const std::string& type = accessor["type"].String();
  const auto* known = std::ranges::find(kElementTypes, std::string_view(type),
                                        &std::pair<std::string_view, size_t>::first);
  if (known == kElementTypes.end()) Fail("cannot have the type " + Quoted(type));
  components_ = known->second;
}

void Accessor::SetComponentType(const Json& type) {
  component_type_ = type.Unsigned();
  if (!WithComponentType(component_type_, [&](auto value) { component_size_ = sizeof(value); })) {
    type.Fail(absl::StrCat("is ", component_type_, ", which is not one of glTF's"));
  }
}

void Accessor::Bind(Asset& asset, const Json& holder, bool may_interleave) {
  const Json index = holder["bufferView"];
  const std::string_view view = asset.View(index);
  const Json stride = asset.Follow(index, "bufferViews", "bufferView")["byteStride"];
  stride_ = may_interleave ? stride.Unsigned(0) : 0;
  if (stride_ == 0) stride_ = element_size();
  if (stride_ < element_size() || stride_ > 256) {
    stride.Fail(absl::StrCat("is ", stride_, ", for elements of ", element_size(), " bytes"));
  }
  const uint64_t offset = holder["byteOffset"].Unsigned(0);
  const uint64_t end = offset + (count_ == 0 ? 0 : (count_ - 1) * stride_ + element_size());
  if (end > view.size()) {
    Fail(absl::StrCat("is out of range: it ends at byte ", end, " of a buffer view of ",
                      view.size()));
  }
  data_ = view.data() + offset;
}

void Accessor::ApplySparse(Asset& asset, const Json& sparse, std::string& dense) const {
  Accessor values = *this;
  values.label_ = sparse["values"].where();
  values.count_ = sparse["count"].Unsigned();
  values.Bind(asset, sparse["values"], false);
  Accessor indices;
  indices.label_ = sparse["indices"].where();
  indices.count_ = values.count_;
  indices.SetComponentType(sparse["indices/componentType"]);
  indices.Bind(asset, sparse["indices"], false);

  const char* value = values.data_;
  for (const uint32_t index : indices.Indices()) {
    if (index >= count_) {
      indices.Fail(absl::StrCat("holds ", index, ", which is out of range: there are ", count_,
                                " elements"));
    }
    std::memcpy(&dense[index * element_size()], value, element_size());
    value += element_size();
  }
}

void Accessor::Own(std::string bytes) {
  owned_ = std::make_shared<const std::string>(std::move(bytes));
  data_ = owned_->data();
  stride_ = element_size();
}

bool Accessor::is_float() const { return component_type_ == kFloat; }

void Accessor::ExpectComponents(size_t least, size_t most) const {
  if (components_ < least || components_ > most) {
    Fail(absl::StrCat("has ", components_, " components in each element, not ", most));
  }
}

void Accessor::ReadFloats(std::span<const uint32_t> rows, size_t out_stride, float* out) const {
  WithComponentType(component_type_, [&]<typename T>(T) {
    const size_t count = rows.empty() ? count_ : rows.size();
    for (size_t i = 0; i < count; ++i) {
      const char* element = data_ + (rows.empty() ? i : rows[i]) * stride_;
      for (size_t c = 0; c < components_; ++c) {
        out[i * out_stride + c] = ToFloat(LoadUnaligned<T>(element + c * sizeof(T)), normalized_);
      }
    }
  });
}

std::vector<float> Accessor::FiniteFloats() const {
  std::vector<float> values(count_ * components_);
  ReadFloats({}, components_, values.data());
  for (size_t i = 0; i < values.size(); ++i) {
    if (std::isfinite(values[i])) continue;
    Fail(absl::StrCat("holds ", std::isnan(values[i]) ? "NaN" : "infinity", " in element ",
                      i / components_, ", where a finite number is needed"));
  }
  return values;
}

std::vector<uint32_t> Accessor::Indices() const {
  ExpectComponents(1, 1);
  std::vector<uint32_t> indices(count_);
  WithComponentType(component_type_, [&]<typename T>(T) {
    if constexpr (std::is_unsigned_v<T>) {
      for (size_t i = 0; i < count_; ++i) indices[i] = LoadUnaligned<T>(data_ + i * stride_);
    } else {
      Fail("does not hold unsigned integers");
    }
  });
  return indices;
}

void Accessor::Fail(const std::string& complaint) const { Refuse(label_, " ", complaint); }

}  // namespace residua::gltf
