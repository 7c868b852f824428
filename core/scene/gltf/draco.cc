#include "core/scene/gltf/draco.h"

#include <draco/compression/decode.h>

#include <cstring>

#include "core/scene/refusal.h"

namespace residua::gltf {
namespace {

template <typename T>
std::string PackAttribute(const draco::PointAttribute& attribute, uint32_t points,
                          const Json& index) {
  std::vector<T> element(attribute.num_components());
  const size_t size = element.size() * sizeof(T);
  std::string bytes(points * size, '\0');
  for (uint32_t point = 0; point < points; ++point) {
    const draco::AttributeValueIndex value = attribute.mapped_index(draco::PointIndex(point));
    if (value.value() >= attribute.size() || !attribute.ConvertValue(value, element.data())) {
      index.Fail("has compressed values that do not fit its type");
    }
    std::memcpy(&bytes[point * size], element.data(), size);
  }
  return bytes;
}

// The attribute in the component type that its accessor declares.
Accessor ConvertAttribute(const Asset& asset, const Json& index,
                          const draco::PointAttribute& attribute, uint32_t points) {
  const Json type = asset.Follow(index, "accessors", "accessor")["componentType"];
  std::string bytes;
  WithComponentType(type.Unsigned(),
                    [&]<typename T>(T) { bytes = PackAttribute<T>(attribute, points, index); });
  return {asset, index, std::move(bytes), points};
}

}  // namespace

DracoPrimitive DecodeDraco(Asset& asset, const Json& primitive, const Json& extension) {
  const std::string_view bytes = asset.View(extension["bufferView"]);
  draco::DecoderBuffer buffer;
  buffer.Init(bytes.data(), bytes.size());
  draco::Mesh mesh;
  draco::Status status;
  try {
    status = draco::Decoder().DecodeBufferToGeometry(&buffer, &mesh);
  } catch (const std::length_error&) {
    status = draco::ErrorStatus("A count is impossibly large.");
  }
  if (!status.ok()) {
    extension.Fail("holds data that is broken or cut off: " + status.error_msg_string());
  }

  DracoPrimitive result;
  result.indices.reserve(size_t{3} * mesh.num_faces());
  for (draco::FaceIndex face(0); face < mesh.num_faces(); ++face) {
    for (const draco::PointIndex& point : mesh.face(face)) result.indices.push_back(point.value());
  }
  for (const std::string& name : extension["attributes"].Keys()) {
    const Json id = extension["attributes"][name];
    const Json index = primitive["attributes"][name];
    if (!index) continue;
    const draco::PointAttribute* attribute =
        mesh.GetAttributeByUniqueId(static_cast<uint32_t>(id.Unsigned()));
    if (attribute == nullptr) id.Fail("is not in the compressed data");
    asset.Spend(sizeof(float) * attribute->num_components() * mesh.num_points(), id.where());
    result.attributes.emplace(name, ConvertAttribute(asset, index, *attribute, mesh.num_points()));
  }
  return result;
}

}  // namespace residua::gltf
