// Protobuf scenes whose arrays lie in files beside them.
#include <google/protobuf/text_format.h>

#include "core/scene/fingerprint.h"
#include "core/scene/pair.h"
#include "core/scene/protobuf/write.h"
#include "residua/v1/scene.pb.h"
#include "tests/core/scene/gltf_file.h"

namespace residua {
namespace {

constexpr uint32_t kHidden = 0xFFFFFFFF;

struct TableRow {
  uint32_t object = 0;
  uint32_t mesh = 0;
  float x = 0;
  uint32_t visibility = 0;
  uint32_t material = 0;
};

// Mesh n is a strip of n + 1 triangles. "Wall" has mesh 0, and "Wave" starts with mesh 1.
class StoredScene : public testing::Test {
 protected:
  StoredScene() {
    Merge(R"(version: 2 camera {} environment {} objects { name: "Wall" } objects { name: "Wave" }
             visibilities {} visibilities { no_shadow: true } frames { number: 1 })");
    std::vector<float> positions;
    for (float n = 0; n < 12; ++n) {
      positions.insert(positions.end(), {n, 0, 0, n + 1, 0, 0, n, 1, 0});
      v1::SceneMesh mesh;
      mesh.set_positions(BytesOf(positions));
      mesh.add_uv_sets(BytesOf(std::vector<float>(positions.size() / 3 * 2)));
      *scene_.add_stored_meshes() = Store(mesh);
    }
    *scene_.mutable_object_table() = Store(TableOf({{0, 0}, {1, 1}}));
  }

  void Merge(const std::string& text) {
    EXPECT_TRUE(google::protobuf::TextFormat::MergeFromString(text, &scene_));
  }

  // In a file of its own.
  v1::SceneStored Store(const google::protobuf::Message& message) {
    const std::string bytes = message.SerializeAsString();
    v1::SceneStored stored;
    v1::ScenePiece& piece = *stored.add_pieces();
    piece.set_file(scene_.array_files_size());
    piece.set_size(bytes.size());
    scene_.add_array_files("arrays/" + Sha256Of(bytes));
    files_["arrays/" + Sha256Of(bytes)] = bytes;
    return stored;
  }

  static v1::SceneObjectTable TableOf(const std::vector<TableRow>& rows) {
    v1::SceneObjectTable table;
    for (const TableRow& row : rows) {
      *table.mutable_objects() += BytesOf<uint32_t>({row.object});
      *table.mutable_meshes() += BytesOf<uint32_t>({row.mesh});
      *table.mutable_materials() += BytesOf<uint32_t>({row.material});
      *table.mutable_visibilities() += BytesOf<uint32_t>({row.visibility});
      *table.mutable_transforms() += BytesOf<float>({1, 0, 0, row.x, 0, 1, 0, 0, 0, 0, 1, 0});
    }
    return table;
  }

  void AddFrame(const std::vector<TableRow>& rows) {
    v1::SceneFrame& frame = *scene_.add_frames();
    frame.set_number(scene_.frames_size());
    *frame.mutable_object_table() = Store(TableOf(rows));
  }

  ShotOrError Open(const v1::RenderSettings& settings = {}) {
    files_["a.rscene"] = scene_.SerializeAsString();
    std::string arrays;
    for (const std::string& name : scene_.array_files()) {
      arrays.append(files_.contains(name) ? files_.at(name) : "")
          .append(FuzzInput::kArraySeparator);
    }
    SaveAsSeed({{"a.rscene", files_["a.rscene"]}, {"arrays", arrays}}, "a.rscene");
    const auto read = [this](const std::string& name) -> absl::StatusOr<std::string> {
      read_.push_back(name);
      if (!files_.contains(name)) return absl::NotFoundError("no such file");
      return files_.at(name);
    };
    return LoadShot("a.rscene", read, settings);
  }

  std::string Complaint() {
    const ShotOrError shot = Open();
    return std::string((shot.ok() ? (*shot)->CheckFrames() : shot.status()).message());
  }

  static size_t TrianglesAt(const Shot& shot, int frame) {
    return MeshOf(shot.scene(), shot.StateAt(frame), 1).triangles.size();
  }

  v1::Scene scene_;
  Files files_;
  std::vector<std::string> read_;
};

TEST_F(StoredScene, TopologyChangesAndOnlyThatObjectIsDynamic) {
  AddFrame({{1, 4}});
  AddFrame({{0, 0, 5}, {1, 4}});
  AddFrame({});
  const auto shot = Must(Open());
  EXPECT_EQ(TrianglesAt(*shot, 1), 2);
  EXPECT_EQ(TrianglesAt(*shot, 2), 5);
  EXPECT_THAT(DiffOf(*shot, 1, 2).dynamic, ElementsAre(1));
  EXPECT_THAT(DiffOf(*shot, 2, 3).dynamic, ElementsAre(0));
  EXPECT_THAT(PoseAt(*shot, 3).positions[1], IsAt(6, 0, 0));
  EXPECT_TRUE(DiffOf(*shot, 1, 4).identical());
}

TEST_F(StoredScene, VisibilityIsAChangeAndIsInTheFingerprint) {
  AddFrame({{.object = 0, .visibility = 1}});
  AddFrame({{0, kHidden}});
  const auto shot = Must(Open());
  EXPECT_EQ(shot->StateAt(2).objects[0].visibility.hidden_from, RayKind::kShadow);
  EXPECT_THAT(DiffOf(*shot, 1, 2).dynamic, ElementsAre(0));
  const Fingerprinter hashes(shot->scene());
  EXPECT_NE(hashes.OfState(shot->StateAt(1)), hashes.OfState(shot->StateAt(2)));
  EXPECT_FALSE(shot->StateAt(3).objects[0].visible);
}

TEST_F(StoredScene, FrameReadsItsOwnFilesAloneAndOldMeshesAreFreed) {
  for (uint32_t mesh = 2; mesh < 12; ++mesh) AddFrame({{1, mesh}});
  const auto shot = Must(Open());
  EXPECT_EQ(read_.size(), 4);  // The scene, its table and two meshes.
  read_.clear();
  const std::weak_ptr<const StreamedMesh> early = shot->StateAt(2).objects[1].mesh;
  EXPECT_THAT(read_, ElementsAre(scene_.array_files(13), scene_.array_files(2)));
  EXPECT_FALSE(early.expired());
  EXPECT_TRUE(shot->CheckFrames().ok());
  EXPECT_TRUE(early.expired());
}

TEST_F(StoredScene, StreamedMeshGetsTangentsForANormalMap) {
  Merge(
      R"(materials {} materials { normal_texture {} } images { rgba8: "abcd" width: 1 height: 1 })");
  AddFrame({{.object = 1, .mesh = 1, .material = 1}});
  const auto shot = Must(Open());
  EXPECT_EQ(MeshOf(shot->scene(), shot->StateAt(2), 1).tangents.size(), 6);
}

TEST_F(StoredScene, PairOfStatesIsWrittenAsOneFileWithTheSameFingerprint) {
  Merge(R"(camera { shift: [0.1, 0] aperture_blades: 5 exposure: 2 pixel_aspect: 2 }
           lights { kind: KIND_ELLIPSE intensity: [1, 1, 1] half_size: [1, 2] right: [0, 3, 0]
                    spread: 1 visibility { hidden_from_camera: true link: 4 } }
           lights { kind: KIND_SPOT intensity: [1, 1, 1] radius: 2 soft_falloff: true
                    smooth_cone: true cone_stretch: [1, 2] })");
  AddFrame({{1, 4, 0, 1}});
  const auto shot = Must(Open());
  const auto written = SerializeShot(*Must(PairShots(*shot, 1, *shot, 2)));
  const auto again = Must(LoadFrom({{"b.rscene", written->bytes}}, "b.rscene", written->settings));
  EXPECT_EQ(again->StateAt(kFrameAfter).lights, shot->StateAt(2).lights);
  EXPECT_EQ(again->StateAt(kFrameAfter).camera, shot->StateAt(2).camera);
  EXPECT_EQ(Fingerprinter(again->scene()).OfState(again->StateAt(kFrameAfter)),
            Fingerprinter(shot->scene()).OfState(shot->StateAt(2)));
}

TEST_F(StoredScene, DefaultsGiveWayToTheJobsSettings) {
  Merge(R"(defaults { frames: [1, 3] width: 40 height: 30 samples_per_pixel: 7 max_depth: 0
                      transparent_background: true } notices: "No fog.")");
  const auto plain = Must(Open());
  EXPECT_THAT(plain->settings().frames(), ElementsAre(1, 3));
  EXPECT_EQ(plain->settings().height(), 30);
  EXPECT_EQ(plain->settings().max_depth(), 0);
  EXPECT_TRUE(plain->settings().transparent_background());
  EXPECT_THAT(plain->info().notices, Contains("No fog."));

  v1::RenderSettings given;
  given.set_samples_per_pixel(128);
  given.set_opaque_background(true);
  const auto chosen = Must(Open(Must(Open(given))->settings()));
  EXPECT_EQ(chosen->settings().samples_per_pixel(), 128);
  EXPECT_FALSE(chosen->settings().transparent_background());
  given.add_frames(2);
  EXPECT_THAT(Open(given).status().message(), HasSubstr("frame 2 was not exported"));
}

TEST_F(StoredScene, BrokenTableIsRefusedWithItsFrame) {
  const std::vector<std::pair<std::vector<TableRow>, std::string>> cases = {
      {{{2, 0}}, "objects hold 2"},
      {{{0, 12}}, "meshes hold 12"},
      {{{0, 0, 0, 2}}, "visibilities hold 2"},
      {{{0, 0, 0, 0, 1}}, "materials hold 1"},
      {{{1, 0}, {1, 0}}, "must rise"},
      {{{1, 0, std::nanf("")}}, "object 1 holds nan"}};
  for (const auto& [rows, words] : cases) {
    AddFrame(rows);
    EXPECT_THAT(Complaint(), testing::AllOf(HasSubstr("frame 2"), HasSubstr(words)));
    scene_.mutable_frames()->RemoveLast();
  }
}

TEST_F(StoredScene, MissingDamagedOrShortFileIsRefusedByName) {
  AddFrame({{1, 4}});
  const std::string name = scene_.array_files(4);
  scene_.mutable_stored_meshes(4)->mutable_pieces(0)->set_offset(1);
  EXPECT_THAT(Complaint(), HasSubstr("past the end of \"" + name));
  ++files_[name].back();
  EXPECT_THAT(Complaint(), HasSubstr(name + "\" is damaged"));
  files_.erase(name);
  EXPECT_THAT(Complaint(), HasSubstr(name + "\": no such file"));
}

TEST_F(StoredScene, LightsAndCamerasOutOfRangeAreRefused) {
  const v1::Scene sound = scene_;
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"lights { name: 'Key' kind: KIND_RECTANGLE }", "light \"Key\": its half size is 0"},
      {"lights { right: [0, 1, 1] }", "between its right and its direction"},
      {"lights { radius: 1 range: 5 }", "cannot have a range"},
      {"lights { kind: KIND_DIRECTIONAL angular_radius: 2 }", "angular radius is 2"},
      {"visibilities { link: 3 }", "more than one bit"},
      {"camera { aperture_blades: 2 }", "blades is 2"},
      {"camera { pixel_aspect: 0 }", "pixel aspect is 0"},
      {"meshes {}", "mesh 0"}};
  for (const auto& [text, words] : cases) {
    scene_ = sound;
    Merge(text);
    EXPECT_THAT(Complaint(), HasSubstr(words));
  }
}

}  // namespace
}  // namespace residua
