#include "core/scene/gltf/primitive.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/scene/check.h"
#include "core/scene/gltf/accessor.h"
#include "core/scene/gltf/draco.h"
#include "core/scene/limits.h"
#include "core/scene/material_fields.h"
#include "core/scene/refusal.h"

namespace residua::gltf {
namespace {

enum Mode : uint64_t { kTriangleList = 4, kTriangleStrip = 5, kTriangleFan = 6 };

uint64_t TrianglesIn(uint64_t mode, uint64_t indices) {
  if (mode < kTriangleList || indices < 3) return 0;
  return mode == kTriangleList ? indices / 3 : indices - 2;
}

std::vector<glm::uvec3> Assemble(uint64_t mode, const std::vector<uint32_t>& indices) {
  const size_t count = TrianglesIn(mode, indices.size());
  std::vector<glm::uvec3> triangles;
  triangles.reserve(count);
  for (size_t i = 0; i < count; ++i) {
    glm::uvec3 t;
    if (mode == kTriangleStrip) {
      t = {indices[i], indices[i + 1 + i % 2], indices[i + 2 - i % 2]};
    } else if (mode == kTriangleFan) {
      t = {indices[i + 1], indices[i + 2], indices[0]};
    } else {
      t = {indices[3 * i], indices[3 * i + 1], indices[3 * i + 2]};
    }
    if (t.x != t.y && t.y != t.z && t.z != t.x) triangles.push_back(t);
  }
  return triangles;
}

bool ReadsUvSet(const Material& material, int set) {
  return TangentUvSetOf(material) == set ||
         std::ranges::any_of(TextureFields(), [&](const TextureField& field) {
           return material.*field.member && (material.*field.member).uv_set == set;
         });
}

class PrimitiveReader {
 public:
  PrimitiveReader(Asset& asset, const Json& primitive, const PrimitiveUse& use)
      : asset_(asset), primitive_(primitive), use_(use) {}

  Mesh Read(uint64_t mode) {
    const Json draco = primitive_["extensions/KHR_draco_mesh_compression"];
    if (draco) draco_ = DecodeDraco(asset_, primitive_, draco);
    const Accessor positions = Open("POSITION");
    vertices_ = positions.count();
    Mesh mesh;
    mesh.triangles = Assemble(draco ? kTriangleList : mode, ReadIndices(static_cast<bool>(draco)));
    if (mesh.triangles.empty()) return mesh;
    mesh.positions = Vectors<glm::vec3>(positions);
    ReadShading(mesh);
    if (!asset_.ExcusingUnless(use_.skinned, [&] { ReadSkinning(mesh); })) {
      mesh.influences = 0;
      mesh.joints.clear();
      mesh.weights.clear();
    }
    for (const Json& json : primitive_["targets"].Elements()) {
      MorphTarget& target = mesh.morph_targets.emplace_back();
      asset_.ExcusingUnless(use_.morphed, [&] { target = ReadMorphTarget(json, mesh); });
    }
    return mesh;
  }

 private:
  bool Has(const std::string& name) const {
    return static_cast<bool>(primitive_["attributes"][name]);
  }

  Accessor Open(const std::string& name) {
    const auto decoded = draco_.attributes.find(name);
    if (decoded != draco_.attributes.end()) return decoded->second;
    return {asset_, primitive_["attributes"][name]};
  }

  std::vector<uint32_t> ReadIndices(bool compressed) {
    std::vector<uint32_t> indices;
    if (compressed) {
      indices = std::move(draco_.indices);
    } else if (const Json index = primitive_["indices"]) {
      indices = Accessor(asset_, index).Indices();
    } else {
      indices.resize(vertices_);
      std::iota(indices.begin(), indices.end(), 0);
    }
    asset_.Spend(indices.size() * sizeof(glm::uvec3), primitive_.where());
    if (const auto largest = std::ranges::max_element(indices);
        largest != indices.end() && *largest >= vertices_) {
      primitive_.Fail(absl::StrCat("has the vertex index ", *largest,
                                   ", which is out of range: there are ", vertices_, " vertices"));
    }
    // Some exporters give all primitives one pool of vertices. Each then takes only its own.
    if (indices.size() < vertices_) {
      rows_ = indices;
      std::ranges::sort(rows_);
      rows_.erase(std::unique(rows_.begin(), rows_.end()), rows_.end());
      for (uint32_t& index : indices) {
        index = static_cast<uint32_t>(std::ranges::lower_bound(rows_, index) - rows_.begin());
      }
    }
    return indices;
  }

  // A component that the accessor lacks is `filler`.
  template <typename Vector>
  std::vector<Vector> Vectors(const Accessor& accessor, size_t least = Vector::length(),
                              float filler = 1) {
    accessor.ExpectComponents(least, Vector::length());
    if (accessor.count() != vertices_) {
      accessor.Fail(
          absl::StrCat("has ", accessor.count(), " elements for ", vertices_, " vertices"));
    }
    const size_t count = rows_.empty() ? vertices_ : rows_.size();
    asset_.Spend(count * sizeof(Vector), primitive_.where());
    std::vector<Vector> vectors(count, Vector(filler));
    accessor.ReadFloats(rows_, Vector::length(), &vectors[0][0]);
    return vectors;
  }

  // Exporters leave NaN in the normals, tangents and UVs of triangles that have no area.
  template <typename Vector>
  std::vector<Vector> MendedVectors(const std::string& name) {
    std::vector<Vector> vectors = Vectors<Vector>(Open(name));
    bool mended = false;
    for (Vector& vector : vectors) {
      for (int i = 0; i < Vector::length(); ++i) {
        if (std::abs(vector[i]) <= limits::kCoordinate) continue;
        vector = Vector(0);
        mended = true;
      }
    }
    if (mended) asset_.Notice(primitive_.where() + " has NaN in " + name + ", read as zero.");
    return vectors;
  }

  void ReadShading(Mesh& mesh) {
    if (Has("NORMAL")) mesh.normals = MendedVectors<glm::vec3>("NORMAL");
    if (Has("NORMAL") && Has("TANGENT")) {
      asset_.Excusing("Tangents are generated where they are needed.",
                      [&] { mesh.tangents = MendedVectors<glm::vec4>("TANGENT"); });
    }
    for (glm::vec4& tangent : mesh.tangents) tangent.w = tangent.w < 0 ? -1 : 1;
    if (Has("COLOR_0")) mesh.colors = Vectors<glm::vec4>(Open("COLOR_0"), 3);
    for (int set = 0; set < limits::kUvSets; ++set) {
      const std::string name = absl::StrCat("TEXCOORD_", set);
      if (!Has(name)) continue;
      asset_.ExcusingUnless(ReadsUvSet(use_.material, set), [&] {
        std::vector<glm::vec2> uvs = MendedVectors<glm::vec2>(name);
        mesh.uv_sets.resize(set, std::vector<glm::vec2>(mesh.positions.size(), glm::vec2(0)));
        mesh.uv_sets.push_back(std::move(uvs));
      });
    }
  }

  // What the mesh itself lacks cannot be displaced.
  MorphTarget ReadMorphTarget(const Json& json, const Mesh& mesh) {
    const auto read = [&]<typename Vector>(const std::string& name, std::vector<Vector>& array) {
      if (!json[name] || !Has(name)) return;
      array = Vectors<Vector>(Accessor(asset_, json[name]), std::min(Vector::length(), 3), 0);
    };
    MorphTarget target;
    read("POSITION", target.positions);
    read("NORMAL", target.normals);
    if (!mesh.tangents.empty()) read("TANGENT", target.tangents);
    read("COLOR_0", target.colors);
    target.uv_sets.resize(mesh.uv_sets.size());
    for (size_t set = 0; set < target.uv_sets.size(); ++set) {
      read(absl::StrCat("TEXCOORD_", set), target.uv_sets[set]);
    }
    return target;
  }

  void ReadSkinning(Mesh& mesh) {
    int sets = 0;
    while (Has(absl::StrCat("JOINTS_", sets))) ++sets;
    mesh.influences = 4 * sets;
    if (mesh.influences > limits::kInfluences) {
      primitive_.Fail(absl::StrCat("has over ", limits::kInfluences, " joints for each vertex"));
    }
    mesh.joints.resize(mesh.positions.size() * mesh.influences);
    mesh.weights.resize(mesh.joints.size());
    for (int set = 0; set < sets; ++set) {
      const Accessor accessor = Open(absl::StrCat("JOINTS_", set));
      const auto joints = Vectors<glm::vec4>(accessor);
      const auto weights = Vectors<glm::vec4>(Open(absl::StrCat("WEIGHTS_", set)));
      for (size_t v = 0; v < joints.size(); ++v) {
        for (int i = 0; i < 4; ++i) {
          if (!(joints[v][i] >= 0 && joints[v][i] < limits::kJoints)) {
            accessor.Fail(absl::StrCat("holds ", joints[v][i], ", which is out of range"));
          }
          const size_t slot = (v * sets + set) * 4 + i;
          mesh.joints[slot] = static_cast<uint16_t>(joints[v][i]);
          // Quantizers that make the last weight one minus the others can leave it below zero.
          mesh.weights[slot] = std::max(weights[v][i], 0.0F);
        }
      }
    }
  }

  Asset& asset_;
  const Json& primitive_;
  const PrimitiveUse& use_;
  DracoPrimitive draco_;
  size_t vertices_ = 0;
  std::vector<uint32_t> rows_;  // The vertices to keep; empty for all.
};

}  // namespace

uint64_t DeclaredTriangles(const Asset& asset, const Json& primitive) {
  const Json index = primitive["indices"] ? primitive["indices"] : primitive["attributes/POSITION"];
  if (!index || primitive["mode"].Unsigned(kTriangleList) < kTriangleList) return 0;
  return TrianglesIn(primitive["mode"].Unsigned(kTriangleList),
                     asset.Follow(index, "accessors", "accessor")["count"].Unsigned());
}

bool HasSurface(Asset& asset, const Json& primitive) {
  const uint64_t mode = primitive["mode"].Unsigned(kTriangleList);
  if (mode > kTriangleFan) primitive["mode"].Fail("is not one of glTF's");
  if (mode < kTriangleList) {
    asset.Notice("Points and lines have no surface to render, and are skipped.");
    return false;
  }
  if (!primitive["attributes/POSITION"]) {
    asset.Notice(primitive.where() + " has no positions, and is skipped.");
    return false;
  }
  return true;
}

std::optional<Mesh> ReadPrimitive(Asset& asset, const Json& primitive, const PrimitiveUse& use) {
  Mesh mesh =
      PrimitiveReader(asset, primitive, use).Read(primitive["mode"].Unsigned(kTriangleList));
  if (mesh.triangles.empty()) return std::nullopt;
  Concerning(primitive.where(), [&] { CheckMesh(mesh); });

  for (const TextureField& field : TextureFields()) {
    const TextureRef& texture = use.material.*field.member;
    if (!texture || texture.uv_set < std::ssize(mesh.uv_sets)) continue;
    asset.Notice(absl::StrCat(primitive.where(), " lacks TEXCOORD_", texture.uv_set,
                              ", so its textures show one colour."));
  }
  return mesh;
}

}  // namespace residua::gltf
