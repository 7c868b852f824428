// Strands and grids in the protobuf form.
#include "core/scene/fingerprint.h"
#include "core/scene/grid.h"
#include "core/scene/protobuf/messages.h"
#include "core/scene/protobuf/write.h"
#include "tests/core/scene/gltf_file.h"

namespace residua {
namespace {

using Edit = std::function<void(v1::SceneMesh&)>;

// Two strands, and a grid of two blocks whose voxels count along z.
ShotOrError LoadBody(const Edit& edit = [](v1::SceneMesh&) {}) {
  v1::Scene scene;
  scene.set_version(2);
  scene.add_objects();
  v1::SceneMesh& mesh = *scene.add_meshes();
  mesh.set_name("Mane");
  mesh.set_positions(BytesOf<float>({0, 0, 0, 0, 1, 0, 0, 4, 0, 1, 0, 0, 1, 2, 0}));
  mesh.set_strand_sizes(BytesOf<uint32_t>({3, 2}));
  mesh.set_radii(BytesOf<float>({1, 1, 0, 1, 0}));
  v1::SceneGrid& grid = *mesh.add_grids();
  grid.set_name("density");
  grid.set_blocks(BytesOf<int32_t>({0, 0, -1, 0, 0, 0}));
  std::vector<float> values(size_t{2} * Grid::kBlockVoxels);
  for (size_t i = 0; i < values.size(); ++i) {
    const size_t block = i / Grid::kBlockVoxels;
    values[i] = static_cast<float>(i % 8 + block * 8);
  }
  grid.set_values(protobuf::Pack(values));
  edit(mesh);
  return LoadFrom({{"a.rscene", scene.SerializeAsString()}}, "a.rscene");
}

std::string FingerprintOf(const ShotOrError& loaded) {
  const auto shot = Must(loaded);
  return Fingerprinter(shot->scene(), 1).OfState(shot->StateAt(1));
}

TEST(Strands, BecomeSegmentsWithTheirLengths) {
  const auto shot = Must(LoadBody());
  const Mesh& mesh = shot->scene().meshes[0];
  EXPECT_THAT(mesh.triangles,
              ElementsAre(glm::uvec3(0, 1, 0), glm::uvec3(1, 2, 1), glm::uvec3(3, 4, 3)));
  EXPECT_THAT(mesh.strands.lengths, ElementsAre(4, 2));
  EXPECT_THAT(mesh.strands.intercepts, ElementsAre(0, 0.25F, 1, 0, 1));
  EXPECT_THAT(Pose(mesh, {.to_world = glm::dmat4(glm::dmat3(3))}, {}).radii,
              ElementsAre(3, 3, 0, 3, 0));
}

TEST(Grids, BlendAcrossBlocksAndFadeToZeroOutside) {
  const auto shot = Must(LoadBody());
  Grid grid = shot->scene().meshes[0].grids[0];
  EXPECT_FLOAT_EQ(ValueAt(grid, {1, 2.5F, -6.75F}).x, 1.25F);
  EXPECT_FLOAT_EQ(ValueAt(grid, {1, 2, -0.5F}).y, 7.5F);
  EXPECT_FLOAT_EQ(ValueAt(grid, {-0.5F, 2, 4}).z, 6);
  EXPECT_EQ(ValueAt(grid, {1, 9, 0}).x, 0);
  grid.nearest = true;
  EXPECT_EQ(ValueAt(grid, {1, 2, -0.75F}).x, 7);
}

TEST(Bodies, AllThatShowsIsInTheFingerprintAndSurvivesWriting) {
  const std::string plain = FingerprintOf(LoadBody());
  EXPECT_EQ(FingerprintOf(LoadBody([](v1::SceneMesh& mesh) { mesh.set_name("Tail"); })), plain);
  for (const Edit& edit : std::vector<Edit>{
           [](auto& mesh) {
             mesh.set_strand_sizes(BytesOf<uint32_t>({2, 3}));
           },
           [](auto& mesh) {
             mesh.set_radii(BytesOf<float>({1, 1, 1, 1, 0}));
           },
           [](auto& mesh) {
             mesh.set_strand_randoms(BytesOf<float>({0, 1}));
           },
           [](auto& mesh) { mesh.set_strand_shape(v1::SceneMesh::STRAND_SHAPE_TUBE); },
           [](auto& mesh) { mesh.mutable_grids(0)->set_nearest(true); },
           [](auto& mesh) {
             mesh.mutable_grids(0)->set_blocks(BytesOf<int32_t>({0, 0, 1, 0, 0, 0}));
           },
           [](auto& mesh) { mesh.mutable_grids(0)->mutable_values()->back() = 0; },
           [](auto& mesh) {
             *mesh.mutable_grids(0)->mutable_transform() = protobuf::ToMessage(glm::dmat4(2));
           }}) {
    const ShotOrError edited = LoadBody(edit);
    EXPECT_NE(FingerprintOf(edited), plain);
    const auto written = SerializeShot(*Must(edited), SettingsInFile::kAsDefaults);
    EXPECT_EQ(FingerprintOf(LoadFrom({{"a.rscene", written->bytes}}, "a.rscene")),
              FingerprintOf(edited));
  }
}

TEST(Bodies, ThatAreBrokenOrTooLargeAreRefusedByName) {
  const auto blocks = [](std::vector<int32_t> numbers) -> Edit {
    return [=](auto& mesh) { mesh.mutable_grids(0)->set_blocks(protobuf::Pack(numbers)); };
  };
  const auto sizes = [](std::vector<uint32_t> numbers) -> Edit {
    return [=](auto& mesh) { mesh.set_strand_sizes(protobuf::Pack(numbers)); };
  };
  for (const auto& [edit, words] : std::vector<std::pair<Edit, std::string>>{
           {sizes({3, 3}), "need 6 vertices, but it has 5"},
           {sizes({4, 1}), "strand 1 has fewer than 2"},
           {sizes({0xFFFFFFFF, 6}), "the limit is 100000000"},
           {[](auto& mesh) { mesh.clear_radii(); }, "0 radii for 5"},
           {[](auto& mesh) {
              mesh.set_radii(BytesOf<float>({1, -1, 0, 1, 0}));
            },
            "radius is -1 at vertex 1"},
           {[](auto& mesh) {
              mesh.set_strand_randoms(BytesOf<float>({0, 2}));
            },
            "strand 1 is 2"},
           {[](auto& mesh) {
              mesh.set_triangles(BytesOf<uint32_t>({0, 1, 2}));
            },
            "both strands and triangles"},
           {blocks({0, 0, 0}), "\"density\": it holds 1024 numbers"},
           {blocks({1, 0, 0, 1, 0, 0}), "\"density\": blocks 0 and 1 are in the same place"},
           {blocks({0, 0, 0, 999, 999, 999}), "\"density\": it spans 1000 by 1000 by 1000"},
           {blocks({0, 0, 0, INT32_MIN, 0, 0}), "\"density\": a block lies over"},
           {[](auto& mesh) {
              mesh.mutable_grids(0)->mutable_values()->replace(0, 4, BytesOf<float>({NAN}));
            },
            "\"density\": a voxel holds nan"}}) {
    EXPECT_THAT(std::string(LoadBody(edit).status().message()),
                AllOf(HasSubstr("\"Mane\""), HasSubstr(words)));
  }
}

}  // namespace
}  // namespace residua
