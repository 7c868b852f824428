// The part of messages.h that is about meshes, with their strands and grids.
#include <algorithm>

#include "core/scene/protobuf/messages.h"

namespace residua::protobuf {
namespace {

Strands ReadStrands(const v1::SceneMesh& message) {
  const int shape = message.strand_shape();
  if (!v1::SceneMesh::StrandShape_IsValid(shape)) {
    Refuse("strand_shape is ", shape, ", which this version does not know");
  }
  return {Unpack<uint32_t>("strand_sizes", message.strand_sizes()),
          Unpack<float>("radii", message.radii()),
          Unpack<float>("strand_randoms", message.strand_randoms()),
          static_cast<Strands::Shape>(std::max(shape - 1, 0))};
}

void WriteStrands(const Strands& strands, v1::SceneMesh& message) {
  message.set_strand_sizes(Pack(strands.sizes));
  message.set_radii(Pack(strands.radii));
  message.set_strand_randoms(Pack(strands.randoms));
  message.set_strand_shape(
      static_cast<v1::SceneMesh::StrandShape>(static_cast<int>(strands.shape) + 1));
}

Grid ReadGrid(const v1::SceneGrid& message) {
  return Concerning("grid " + Quoted(message.name()), [&] {
    return Grid{Printable(message.name()),
                message.transform().empty() ? glm::dmat4(1) : FromMessage(message.transform()),
                Unpack<glm::ivec3>("blocks", message.blocks()),
                Unpack<float>("values", message.values()), message.nearest()};
  });
}

void WriteGrid(const Grid& grid, v1::SceneGrid& message) {
  message.set_name(grid.name);
  *message.mutable_transform() = ToMessage(grid.to_voxels);
  message.set_blocks(Pack(grid.blocks));
  message.set_values(Pack(grid.values));
  message.set_nearest(grid.nearest);
}

Mesh ReadMesh(const v1::SceneMesh& message) {
  Mesh mesh;
  mesh.positions = Unpack<glm::vec3>("positions", message.positions());
  mesh.triangles = Unpack<glm::uvec3>("triangles", message.triangles());
  mesh.name = Printable(message.name());
  mesh.strands = ReadStrands(message);
  for (const v1::SceneGrid& grid : message.grids()) mesh.grids.push_back(ReadGrid(grid));
  if (!mesh.strands.empty()) {
    if (!mesh.triangles.empty()) Refuse("it has both strands and triangles");
  } else if (mesh.triangles.empty()) {
    if (mesh.positions.size() % 3 != 0) Refuse("without triangles, vertices must come in threes");
    for (uint32_t v = 0; v < mesh.positions.size(); v += 3) {
      mesh.triangles.emplace_back(v, v + 1, v + 2);
    }
  }
  if (mesh.positions.empty()) Refuse("it has no positions");
  mesh.normals = Unpack<glm::vec3>("normals", message.normals());
  mesh.tangents = Unpack<glm::vec4>("tangents", message.tangents());
  mesh.colors = Unpack<glm::vec4>("colors", message.colors());
  for (const std::string& uvs : message.uv_sets()) {
    mesh.uv_sets.push_back(Unpack<glm::vec2>("a UV set", uvs));
  }
  for (const std::string& values : message.attributes()) {
    mesh.attributes.push_back(Unpack<glm::vec4>("an attribute", values));
  }
  for (const v1::SceneMesh::MorphTarget& target : message.morph_targets()) {
    const char* what = "a morph target";
    mesh.morph_targets.push_back(
        {Unpack<glm::vec3>(what, target.positions()), Unpack<glm::vec3>(what, target.normals()),
         Unpack<glm::vec3>(what, target.tangents()), Unpack<glm::vec4>(what, target.colors())});
    for (const std::string& uvs : target.uv_sets()) {
      mesh.morph_targets.back().uv_sets.push_back(Unpack<glm::vec2>(what, uvs));
    }
  }
  if (message.has_tangents_from_uv_set()) {
    mesh.tangents_from_uv_set = static_cast<int>(message.tangents_from_uv_set());
  }
  mesh.joints = Unpack<uint16_t>("joints", message.joints());
  mesh.weights = Unpack<float>("weights", message.weights());
  mesh.influences = static_cast<int>(mesh.joints.size() / mesh.positions.size());
  return mesh;
}

}  // namespace

Mesh FromMessage(const v1::SceneMesh& message) {
  if (message.name().empty()) return ReadMesh(message);
  return Concerning(Quoted(message.name()), [&] { return ReadMesh(message); });
}

v1::SceneMesh ToMessage(const Mesh& mesh) {
  v1::SceneMesh message;
  message.set_positions(Pack(mesh.positions));
  message.set_name(mesh.name);
  if (mesh.strands.empty()) {
    message.set_triangles(Pack(mesh.triangles));
  } else {
    WriteStrands(mesh.strands, message);
  }
  for (const Grid& grid : mesh.grids) WriteGrid(grid, *message.add_grids());
  message.set_normals(Pack(mesh.normals));
  message.set_tangents(Pack(mesh.tangents));
  message.set_colors(Pack(mesh.colors));
  for (const std::vector<glm::vec2>& uvs : mesh.uv_sets) message.add_uv_sets(Pack(uvs));
  for (const std::vector<glm::vec4>& values : mesh.attributes) message.add_attributes(Pack(values));
  for (const MorphTarget& target : mesh.morph_targets) {
    v1::SceneMesh::MorphTarget& out = *message.add_morph_targets();
    out.set_positions(Pack(target.positions));
    out.set_normals(Pack(target.normals));
    out.set_tangents(Pack(target.tangents));
    out.set_colors(Pack(target.colors));
    for (const std::vector<glm::vec2>& uvs : target.uv_sets) out.add_uv_sets(Pack(uvs));
  }
  if (mesh.tangents_from_uv_set) message.set_tangents_from_uv_set(*mesh.tangents_from_uv_set);
  message.set_joints(Pack(mesh.joints));
  message.set_weights(Pack(mesh.weights));
  return message;
}

}  // namespace residua::protobuf
