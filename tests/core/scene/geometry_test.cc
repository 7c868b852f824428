// Accessors, primitives, compression, instancing, normals and tangents.
#include <draco/compression/encode.h>
#include <draco/mesh/triangle_soup_mesh_builder.h>
#include <meshoptimizer.h>

#include "core/scene/gltf/meshopt_v1.h"
#include "tests/core/scene/gltf_file.h"
#include "tests/core/scene/test_images.h"

namespace residua {
namespace {

Mesh MeshIn(const GltfFile& file) { return file.Load()->scene().meshes.at(0); }

// Gives a buffer view's data as a meshopt stream, with a fallback buffer that holds nothing.
void Compress(GltfFile& file, int view, const std::vector<uint8_t>& stream, const char* how) {
  json extension = file.doc["bufferViews"][file.View(BytesOf(stream))];
  extension.update(json::parse(how));
  file.Set("/buffers/1", R"({"byteLength": 36})");
  file.doc["bufferViews"][view]["buffer"] = 1;
  file.doc["bufferViews"][view]["extensions"]["EXT_meshopt_compression"] = extension;
}

TEST(Geometry, NormalizedIntegersFollowTheSpecificationsFormulas) {
  GltfFile file;
  file.Attribute("POSITION",
                 file.Array<int16_t>("VEC3", {-32768, -32767, 32767, 1, 0, 0, 0, 16384, 0}, true));
  file.Attribute("NORMAL", file.Array<int8_t>("VEC3", {-128, 0, 0, 0, 127, 0, 0, 0, 127}, true));
  file.Attribute("COLOR_0", file.Array<uint8_t>("VEC3", {255, 51, 0, 0, 0, 0, 0, 0, 0}, true));
  file.Attribute("TEXCOORD_0", file.Array<uint16_t>("VEC2", {7, 65535, 0, 0, 0, 0}));
  const Mesh mesh = MeshIn(file);
  EXPECT_THAT(mesh.positions[0], IsAt(-1, -1, 1));
  EXPECT_FLOAT_EQ(mesh.positions[2].y, 16384.0F / 32767);
  EXPECT_THAT(mesh.normals[0], IsAt(-1, 0, 0));
  EXPECT_EQ(mesh.colors[0], glm::vec4(1, 0.2F, 0, 1));
  EXPECT_EQ(mesh.uv_sets[0][0], glm::vec2(7, 65535));
}

TEST(Geometry, InterleavedAccessorsFollowOffsetAndStride) {
  GltfFile file;
  const int accessor = file.Floats("VEC3", {9, 1, 2, 3, 9, 4, 5, 6, 9, 7, 8, 0});
  file.Set("/bufferViews/1/byteStride", "16").Set("/accessors/1/byteOffset", "4");
  file.Set("/accessors/1/count", "3").Attribute("POSITION", accessor);
  EXPECT_THAT(MeshIn(file).positions, ElementsAre(IsAt(1, 2, 3), IsAt(4, 5, 6), IsAt(7, 8, 0)));
}

TEST(Geometry, SparseValuesReplaceThoseOfTheViewOrOfZeros) {
  GltfFile file;
  const json sparse = {{"count", 1},
                       {"indices", {{"bufferView", file.View("\2")}, {"componentType", 5121}}},
                       {"values", {{"bufferView", file.View(BytesOf<float>({5, 6, 7}))}}}};
  file.doc["accessors"][0]["sparse"] = sparse;
  EXPECT_THAT(MeshIn(file).positions, ElementsAre(IsAt(0, 0, 0), IsAt(1, 0, 0), IsAt(5, 6, 7)));
  file.doc["accessors"][0].erase("bufferView");
  EXPECT_THAT(MeshIn(file).positions, ElementsAre(IsAt(0, 0, 0), IsAt(0, 0, 0), IsAt(5, 6, 7)));
}

TEST(Geometry, StripsAndFansKeepTheirWinding) {
  using Triangle = glm::uvec3;
  GltfFile file;
  file.Attribute("POSITION", file.Floats("VEC3", std::vector<float>(15)));
  file.primitive()["mode"] = 5;
  EXPECT_THAT(MeshIn(file).triangles,
              ElementsAre(Triangle(0, 1, 2), Triangle(1, 3, 2), Triangle(2, 3, 4)));
  file.primitive()["mode"] = 6;
  EXPECT_THAT(MeshIn(file).triangles,
              ElementsAre(Triangle(1, 2, 0), Triangle(2, 3, 0), Triangle(3, 4, 0)));
}

TEST(Geometry, PrimitiveTakesOnlyItsOwnVerticesFromASharedPool) {
  GltfFile file;
  file.Attribute("POSITION", file.Floats("VEC3", {0, 0, 0, 1, 0, 0, 2, 0, 0, 3, 0, 0, 4, 0, 0}));
  file.primitive()["indices"] = file.Array<uint8_t>("SCALAR", {4, 1, 3});
  const Mesh mesh = MeshIn(file);
  EXPECT_THAT(mesh.positions, ElementsAre(IsAt(1, 0, 0), IsAt(3, 0, 0), IsAt(4, 0, 0)));
  EXPECT_THAT(mesh.triangles, ElementsAre(glm::uvec3(2, 0, 1)));
}

TEST(Geometry, PointsAndLinesAreSkippedWithOneWarning) {
  GltfFile file;
  for (const int mode : {0, 1, 2, 3}) {
    file.doc["meshes"][0]["primitives"].push_back(
        {{"mode", mode}, {"attributes", {{"POSITION", 0}}}});
  }
  EXPECT_EQ(file.Load()->scene().objects.size(), 1);
  EXPECT_THAT(file.Load()->info().notices, Contains(HasSubstr("Points and lines")).Times(1));
}

TEST(Geometry, NormalsFollowTheInverseTransposeAndMirroringFlipsWindingAndBitangent) {
  GltfFile file;
  file.Attribute("NORMAL", file.Floats("VEC3", {0.6, 0.8, 0, 0, 0, 1, 0, 0, 1}));
  file.Attribute("TANGENT", file.Floats("VEC4", {0, 0, 1, 1, 1, 0, 0, 1, 1, 0, 0, 1}));
  file.Set("/nodes/0/scale", "[-3, 4, 1]");
  const PosedMesh posed = PoseAt(*file.Load(), 1);
  EXPECT_THAT(posed.normals[0], IsAt(-std::sqrt(0.5), std::sqrt(0.5), 0));
  EXPECT_EQ(posed.tangents[1], glm::vec4(-1, 0, 0, -1));
  EXPECT_TRUE(posed.mirrored);
}

TEST(Geometry, MillimetreDetailSurvivesFarFromTheOrigin) {
  GltfFile file;
  file.Set("/nodes/0/translation", "[6378137.25, 0, 0]").Set("/nodes/0/scale", "[0.001, 1, 1]");
  const auto shot = file.Load();
  EXPECT_FLOAT_EQ(
      Pose(shot->scene().meshes[0], shot->StateAt(1).objects[0], {6378137, 0, 0}).positions[1].x,
      0.251F);
}

TEST(Geometry, InstancesShareOneMeshAndApplyWithinTheirNode) {
  GltfFile file;
  file.Set("/nodes/0/scale", "[2, 2, 2]");
  const json attributes = {
      {"TRANSLATION", file.Floats("VEC3", {0, 0, 0, 0, 0, 3})},
      {"ROTATION", file.Array<int8_t>("VEC4", {0, 0, 0, 127, 0, 0, 127, 0}, true)},
      {"SCALE", file.Floats("VEC3", {1, 1, 1, 5, 1, 1})}};
  file.doc["nodes"][0]["extensions"]["EXT_mesh_gpu_instancing"]["attributes"] = attributes;
  const auto shot = file.Load();
  EXPECT_EQ(shot->scene().meshes.size(), 1);
  EXPECT_EQ(shot->scene().objects.at(1).name, "Tri[1]");
  EXPECT_THAT(PoseAt(*shot, 1, 1).positions[1], IsAt(-10, 0, 6));
}

TEST(Geometry, GeneratedTangentsPointAlongUAndSplitWhereTheTextureIsMirrored) {
  GltfFile file;
  file.Attribute("POSITION", file.Floats("VEC3", {0, 0, 0, 1, 0, 0, 0, 1, 0, -1, 0, 0}));
  file.Attribute("NORMAL", file.Floats("VEC3", {0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 1}));
  file.Attribute("TEXCOORD_0", file.Floats("VEC2", {0, 1, 1, 1, 0, 0, 1, 1}));
  file.primitive()["indices"] = file.Array<uint16_t>("SCALAR", {0, 1, 2, 0, 2, 3});
  file.files["a.png"] = EncodePng({128, 128, 255}, PNG_FORMAT_RGB);
  file.Texture("a.png");
  EXPECT_THAT(MeshIn(file).tangents, IsEmpty());
  const Mesh mesh = MeshIn(file.Set("/materials/0/normalTexture/index", "0"));
  // On both sides, normal x tangent * w is +Y, which is up the image.
  for (int corner = 0; corner < 3; ++corner) {
    EXPECT_EQ(mesh.tangents[mesh.triangles[0][corner]], glm::vec4(1, 0, 0, 1));
    EXPECT_EQ(mesh.tangents[mesh.triangles[1][corner]], glm::vec4(-1, 0, 0, -1));
  }
}

TEST(Geometry, NanInANormalIsMendedWithAWarning) {
  GltfFile file;
  file.Attribute("NORMAL", file.Floats("VEC3", {NAN, 0, 1, 0, 0, 1, 0, 0, 1}));
  EXPECT_THAT(MeshIn(file).normals[0], IsAt(0, 0, 0));
  EXPECT_THAT(file.Load()->info().notices, Contains(HasSubstr("NaN in NORMAL")));
}

TEST(Compression, DracoGivesBackTheTriangle) {
  draco::TriangleSoupMeshBuilder builder;
  builder.Start(1);
  const int id = builder.AddAttribute(draco::GeometryAttribute::POSITION, 3, draco::DT_FLOAT32);
  const std::array<float, 9> corners = {1, 2, 3, 4, 5, 6, 7, 8, 0};
  builder.SetAttributeValuesForFace(id, draco::FaceIndex(0), &corners[0], &corners[3], &corners[6]);
  draco::EncoderBuffer encoded;
  ASSERT_TRUE(draco::Encoder().EncodeMeshToBuffer(*builder.Finalize(), &encoded).ok());

  GltfFile file;
  file.doc["accessors"][0].erase("bufferView");
  const int view = file.View({encoded.data(), encoded.size()});
  file.primitive()["extensions"]["KHR_draco_mesh_compression"] = {
      {"bufferView", view}, {"attributes", {{"POSITION", id}}}};
  EXPECT_THAT(MeshIn(file).positions,
              testing::UnorderedElementsAre(IsAt(1, 2, 3), IsAt(4, 5, 6), IsAt(7, 8, 0)));
  file.doc["bufferViews"][view]["byteLength"] = encoded.size() / 2;
  EXPECT_THAT(file.Error(), HasSubstr("broken or cut off"));
}

TEST(Compression, MeshoptNeedsNoFallbackAndAppliesItsFilter) {
  // Mantissas under an exponent of -1.
  std::vector<uint32_t> words = {2, 4, 6, 8, 0, 0, 0, 3, 0};
  for (uint32_t& word : words) word |= 0xFF000000;
  std::vector<uint8_t> stream(meshopt_encodeVertexBufferBound(3, 12));
  stream.resize(meshopt_encodeVertexBuffer(stream.data(), stream.size(), words.data(), 3, 12));

  GltfFile file;
  Compress(file, 0, stream,
           R"({"mode": "ATTRIBUTES", "filter": "EXPONENTIAL", "count": 3, "byteStride": 12})");
  EXPECT_THAT(MeshIn(file).positions, ElementsAre(IsAt(1, 2, 3), IsAt(4, 0, 0), IsAt(0, 1.5, 0)));
}

TEST(Compression, MeshoptVersion1DecodesEachControlAndChannelMode) {
  // Two elements of one channel. The lanes are: literal 3, 4; zeros; one bit each, with 2 as the
  // second's whole byte; two bits each, 1 and 0.
  std::vector<uint8_t> stream = {0xA1, 0b01'00'10'11, 3, 4, 1, 0b10, 0, 2,
                                 1,    0b01'00'00'00, 0, 0, 0};
  stream.resize(stream.size() + 19);
  stream.insert(stream.end(), {1, 1, 1, 1, 0});
  const auto decode = [&](uint8_t mode) {
    stream.back() = mode;
    std::vector<uint8_t> out(8);
    return gltf::DecodeMeshoptAttributesV1(stream, 4, out) ? out : std::vector<uint8_t>();
  };
  EXPECT_THAT(decode(0), ElementsAre(255, 1, 1, 0, 1, 1, 2, 0));
  EXPECT_THAT(decode(1), ElementsAre(255, 0, 129, 1, 1, 1, 130, 1));
  EXPECT_THAT(decode(0x82), ElementsAre(1, 1, 0, 2, 1, 3, 0, 6));
  EXPECT_THAT(decode(3), IsEmpty());

  stream.back() = 0;
  GltfFile file;
  file.Attribute("POSITION", file.Array<uint8_t>("VEC3", std::vector<uint8_t>(6)));
  file.primitive()["indices"] = file.Array<uint8_t>("SCALAR", {0, 1, 0});
  Compress(file, 1, stream, R"({"mode": "ATTRIBUTES", "count": 2, "byteStride": 4})");
  EXPECT_EQ(file.Error(), "accepted");
  stream.erase(stream.begin() + 12);
  EXPECT_THAT(decode(0), IsEmpty());
}

TEST(Compression, MeshoptColorFilterExpandsYCoCg) {
  // Four bits: Y 8, Co -3, Cg 2 are R 3, G 10, B 9; alpha 101 becomes 1011.
  std::vector<uint8_t> color = {8, 253, 2, 0b1101};
  gltf::ApplyMeshoptColorFilter(4, color);
  EXPECT_THAT(color, ElementsAre(3 * 17, 10 * 17, 9 * 17, 11 * 17));
}

}  // namespace
}  // namespace residua
