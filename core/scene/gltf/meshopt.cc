#include "core/scene/gltf/meshopt.h"

#include <meshoptimizer.h>

#include "core/scene/gltf/meshopt_v1.h"
#include "core/scene/refusal.h"

namespace residua::gltf {
namespace {

void ApplyFilter(const Json& filter, size_t count, size_t stride, std::span<uint8_t> bytes) {
  const std::string name = filter.String("NONE");
  if (name == "OCTAHEDRAL" && stride <= 8) {
    meshopt_decodeFilterOct(bytes.data(), count, stride);
  } else if (name == "QUATERNION" && stride == 8) {
    meshopt_decodeFilterQuat(bytes.data(), count, stride);
  } else if (name == "EXPONENTIAL") {
    meshopt_decodeFilterExp(bytes.data(), count, stride);
  } else if (name == "COLOR" && stride <= 8) {
    ApplyMeshoptColorFilter(stride, bytes);
  } else if (name != "NONE") {
    filter.Fail(absl::StrCat("is ", Quoted(name), ", which is no filter for a stride of ", stride));
  }
}

}  // namespace

uint64_t MeshoptDecodedSize(const Json& extension) {
  const uint64_t stride = extension["byteStride"].Unsigned();
  if (stride == 0 || stride > 256) extension["byteStride"].Fail("must be between 1 and 256");
  return extension["count"].Unsigned() * stride;
}

std::string DecodeMeshopt(const Json& extension, std::string_view compressed) {
  const size_t count = extension["count"].Unsigned();
  const size_t stride = extension["byteStride"].Unsigned();
  const std::string& mode = extension["mode"].String();
  const auto* data = reinterpret_cast<const uint8_t*>(compressed.data());
  const bool fits_indices = stride == 2 || stride == 4;
  std::string bytes(MeshoptDecodedSize(extension), '\0');
  bool decoded = false;
  if (mode == "ATTRIBUTES" && stride % 4 == 0) {
    const std::span out(reinterpret_cast<uint8_t*>(bytes.data()), bytes.size());
    decoded =
        !compressed.empty() && data[0] == kMeshoptAttributesV1
            ? DecodeMeshoptAttributesV1({data, compressed.size()}, stride, out)
            : meshopt_decodeVertexBuffer(out.data(), count, stride, data, compressed.size()) == 0;
    if (decoded) ApplyFilter(extension["filter"], count, stride, out);
  } else if (mode == "TRIANGLES" && fits_indices && count % 3 == 0) {
    decoded = meshopt_decodeIndexBuffer(bytes.data(), count, stride, data, compressed.size()) == 0;
  } else if (mode == "INDICES" && fits_indices) {
    decoded =
        meshopt_decodeIndexSequence(bytes.data(), count, stride, data, compressed.size()) == 0;
  } else {
    extension.Fail(absl::StrCat("cannot have the mode ", Quoted(mode), " with ", count,
                                " elements of ", stride, " bytes"));
  }
  if (!decoded) extension.Fail("holds data that is broken or cut off");
  return bytes;
}

}  // namespace residua::gltf
