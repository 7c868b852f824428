// The protobuf form of a shot.
#include <google/protobuf/text_format.h>

#include "core/scene/fingerprint.h"
#include "core/scene/protobuf/write.h"
#include "residua/v1/scene.pb.h"
#include "tests/core/scene/gltf_file.h"
#include "tests/core/scene/test_images.h"

namespace residua {
namespace {

// One triangle as the object "Tri", and then `text`.
v1::Scene SceneWith(const std::string& text) {
  v1::Scene scene;
  scene.set_version(1);
  scene.add_meshes()->set_positions(BytesOf<float>({0, 0, 0, 1, 0, 0, 0, 1, 0}));
  scene.add_objects()->set_name("Tri");
  EXPECT_TRUE(google::protobuf::TextFormat::MergeFromString(text, &scene));
  return scene;
}

ShotOrError LoadMessage(const v1::Scene& scene) {
  return LoadFrom({{"a.pb", scene.SerializeAsString()}}, "a.pb");
}

TEST(ProtobufScene, ChangeHoldsUntilTheNextAndTransformsGoRowByRow) {
  const auto shot = Must(LoadMessage(SceneWith(R"(
      frames { number: -2 }
      frames { number: 3 objects { key: 0 value { transform: [0,-1,0,7, 1,0,0,8, 0,0,1,9] } } }
      frames { number: 6 objects { key: 0 value { visible: false } } })")));
  EXPECT_EQ(shot->settings().frames_size(), 9);
  EXPECT_THAT(PoseAt(*shot, 2).positions[1], IsAt(1, 0, 0));
  EXPECT_THAT(PoseAt(*shot, 5).positions[1], IsAt(7, 9, 9));
  EXPECT_THAT(PoseAt(*shot, 6).positions[1], IsAt(7, 9, 9));
  EXPECT_TRUE(DiffOf(*shot, 3, 5).identical());
  EXPECT_THAT(DiffOf(*shot, 5, 6).ghost, ElementsAre(0));
  EXPECT_THAT(shot->info().notices, ElementsAre(HasSubstr("no camera"), HasSubstr("no light")));
}

TEST(ProtobufScene, BakedVerticesDeformAMeshUntilTheyAreCleared) {
  v1::Scene scene = SceneWith(
      "frames { number: 1 } frames { number: 2 } frames { number: 3 }"
      "frames { number: 4 objects { key: 0 value { vertices {} } } }");
  for (const int frame : {1, 2}) {
    (*scene.mutable_frames(frame)->mutable_objects())[0].mutable_vertices()->set_positions(
        BytesOf<float>({0, 0, 5, 1, 0, 0, 0, 1, 0}));
  }
  const auto shot = Must(LoadMessage(scene));
  EXPECT_THAT(PoseAt(*shot, 2).positions[0], IsAt(0, 0, 5));
  EXPECT_THAT(DiffOf(*shot, 1, 2).dynamic, ElementsAre(0));
  EXPECT_TRUE(DiffOf(*shot, 2, 3).identical());
  EXPECT_TRUE(DiffOf(*shot, 1, 4).identical());
}

TEST(ProtobufScene, EncodedImagesAreDecodedAndANormalMapGetsTangents) {
  v1::Scene scene = SceneWith("materials { base_color: [1, 0, 0] normal_texture {} }");
  scene.add_images()->set_encoded(EncodePng({9}, PNG_FORMAT_GRAY));
  scene.mutable_meshes(0)->add_uv_sets(BytesOf<float>({0, 1, 1, 1, 0, 0}));
  scene.mutable_environment()->set_encoded(SmallHdr());
  const auto shot = Must(LoadMessage(scene));
  EXPECT_THAT(shot->scene().images[0].rgba8, ElementsAre(9, 9, 9, 255));
  EXPECT_EQ(shot->scene().meshes[0].tangents.at(0), glm::vec4(1, 0, 0, 1));
  EXPECT_EQ(shot->scene().environment.width, 2);
  EXPECT_EQ(shot->StateAt(1).materials[0].base_color, glm::vec4(1, 0, 0, 1));
}

TEST(ProtobufScene, IsCheckedAsStrictlyAsGltf) {
  const auto change = [](const std::string& text) {
    return "frames { number: 4 objects { key: 0 value { " + text + " } } }";
  };
  const std::map<std::string, std::string> cases = {
      {"version: 3", "version 3"},
      {"meshes { positions: 'abcde' }", "mesh 1: positions has 5 bytes"},
      {"meshes { positions: 'AAAAAAAAAAAA' triangles: 'aaaabbbbcccc' }", "mesh 1: vertex index"},
      {"objects { name: 'B' mesh: 3 }", R"(object "B" uses mesh 3 of 1)"},
      {"images { width: 2 height: 2 rgba8: 'abcd' }", "image 0: its pixels are not 2x2"},
      {"materials { roughness: 2 }", "material 0: roughness is 2"},
      {"materials { emissive: [1, 1] }", "emissive has 2 numbers"},
      {"materials { normal_texture { image: 4294967295 } }", "normal_texture uses image"},
      {"lights { intensity: [1, -1, 1] }", "light 0: its intensity is -1"},
      {"camera { yfov: 45 }", "the camera: yfov, in radians, is 45"},
      {"camera { transform: [2,0,0,0, 0,2,0,0, 0,0,2,0] }", "not a rotation and a translation"},
      {"frames { number: 2 } frames { number: 2 }", "frames must rise"},
      {"frames { objects { key: 5 value {} } }", "frame 0: object 5: it is out of range"},
      {change("material: 1"), R"(frame 4: object "Tri": it uses material 1 of 1)"},
      {change("skin: 0"), "it uses skin 0 of 0"},
      {change("morph_weights: 1"), "1 weights for 0 morph targets"},
      {change("transform: [1,0,0,nan, 0,1,0,0, 0,0,1,0]"), "its transform holds NaN"},
      {change("transform: [1,0,0,0, 0,1,0,0, 0,0,1,0, 5,0,0,1]"), "Is it transposed?"},
      {change("vertices { positions: 'AAAAAAAAAAAA' }"), "1 baked positions for 3 vertices"},
  };
  for (const auto& [text, message] : cases) {
    EXPECT_THAT(MessageOf(LoadMessage(SceneWith(text))), HasSubstr(message));
  }
}

TEST(ProtobufScene, FileThatIsCutOffAnywhereSaysSo) {
  const std::string whole =
      SceneWith("frames { number: 1 } frames { number: 2 }").SerializeAsString();
  for (size_t size = 1; size < whole.size(); ++size) {
    EXPECT_THAT(MessageOf(LoadFrom({{"a", whole.substr(0, size)}}, "a")), HasSubstr("cut off"));
  }
}

TEST(ProtobufScene, WrittenShotReadsBackTheSameAndHeldFramesCostAFewBytes) {
  GltfFile file;
  file.Skin();
  file.files = {{"a.png", EncodePng({1, 2}, PNG_FORMAT_LINEAR_Y)}, {"sky", SmallHdr()}};
  file.Texture("a.png");
  file.settings.mutable_environment()->set_file("sky");
  file.primitive()["targets"] = {{{"POSITION", 0}}};
  file.Set("/extensions/KHR_lights_punctual/lights", R"([{"type": "spot"}])");
  file.Set("/cameras", R"([{"type": "orthographic", "orthographic": {"xmag": 1, "ymag": 2}}])");
  file.Set("/nodes/2",
           R"({"mesh": 0, "camera": 0, "extensions": {"KHR_lights_punctual": {"light": 0}}})");
  const int blink = file.Floats("SCALAR", {0, 1, 0});
  for (const char* pointer :
       {"/nodes/0/weights", "/extensions/KHR_lights_punctual/lights/0/intensity",
        "/materials/0/extensions/KHR_materials_sheen/sheenRoughnessFactor"}) {
    file.Animate(pointer, {0, 0.1, 0.2}, blink);
  }
  file.Animate("/nodes/2/rotation", {0, 0.2}, file.Floats("VEC4", {0, 0, 0, 1, 0.6, 0, 0, 0.8}));
  const auto shot = file.Load();
  const SerializedShot written = Must(SerializeShot(*shot));
  const auto again = Must(LoadFrom({{"a", written.bytes}}, "a", written.settings));
  for (int frame = 0; frame <= 5; ++frame) {
    EXPECT_EQ(Fingerprinter(again->scene()).OfState(again->StateAt(frame)),
              Fingerprinter(shot->scene()).OfState(shot->StateAt(frame)));
  }
  for (int frame = 0; frame < 1006; ++frame) file.settings.add_frames(frame);
  EXPECT_LE(Must(SerializeShot(*file.Load())).bytes.size(), written.bytes.size() + 5 * 1000);
}

TEST(ShotInMemory, IsCheckedAndHoldsItsNearestState) {
  const auto source = GltfFile().Load();
  std::vector<FrameState> states(2, source->StateAt(1));
  states[1].objects[0].to_world[3].x = 4;
  const auto shot = Must(MakeShot(source->scene(), states, {}, 10));
  EXPECT_THAT(shot->settings().frames(), ElementsAre(10, 11));
  EXPECT_THAT(PoseAt(*shot, 99).positions[0], IsAt(4, 0, 0));
  states[1].objects.clear();
  EXPECT_EQ(MessageOf(MakeShot(source->scene(), states, {})),
            "frame 2: there are 0 states for 1 objects");
}

}  // namespace
}  // namespace residua
