// Node graphs in the protobuf scene: what is refused, and what their keys change.
#include <google/protobuf/text_format.h>

#include "core/scene/fingerprint.h"
#include "core/scene/limits.h"
#include "core/scene/pair.h"
#include "core/scene/protobuf/write.h"
#include "tests/core/scene/gltf_file.h"
#include "tests/support/graph_builder.h"

namespace residua {
namespace {

// Objects 0 and 2 wear "Oak", and 1 wears "Tin".
v1::Scene SceneWearing(const v1::SceneGraph& graph) {
  v1::Scene scene;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(
      R"(version: 2 camera {} materials { name: "Oak" } materials { name: "Tin" }
         objects {} objects { state { material: 1 } } objects { state { random: 0.5 } }
         images { width: 1 height: 1 rgba8: "rgba" } frames { number: 1 })",
      &scene));
  scene.add_meshes()->set_positions(BytesOf<float>({0, 0, 0, 1, 0, 0, 0, 1, 0}));
  scene.mutable_meshes(0)->add_attributes(BytesOf(std::vector<float>(12, 0.5F)));
  *scene.mutable_materials(0)->mutable_graph() = graph;
  return scene;
}

ShotOrError OpenScene(const v1::Scene& scene, const v1::RenderSettings& settings = {}) {
  return LoadFrom({{"a.rscene", scene.SerializeAsString()}}, "a.rscene", settings);
}

v1::SceneGraph GraphFrom(const std::string& text) {
  v1::SceneGraph graph;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &graph));
  return graph;
}

v1::SceneGraph NoiseOfScale(double scale, const std::string& shader = "BsdfDiffuse") {
  GraphBuilder g;
  g.Graph(g.Add(shader, {{"Color", g.Add("TexNoise", {{"Scale", scale}})}}));
  return g.message;
}

TEST(Graphs, AFaultIsRefusedWithTheMaterialAndTheNode) {
  const auto input = [](const std::string& name, const std::string& value) {
    return "inputs { key: '" + name + "' value { " + value + " } }";
  };
  const std::vector<std::pair<std::string, std::string>> faults = {
      {"type: 'Teapot'", "no type of node \"Teapot\""},
      {"type: 'Math'" + input("Value", "node: 1 output: 'Value'"), "cycle"},
      {"type: 'Math'" + input("Value", "node: 0 output: 'BSDF'"), "takes no shader"},
      {"type: 'AddShader'" + input("Shader", "node: 2 output: 'UV'"), "takes a shader"},
      {"type: 'Math'" + input("Value", "node: 3 output: 'UV'"), "links to node 3 of 3"},
      {"type: 'Math'" + input("Value", "node: 2 output: 'W'"), "has no output \"W\""},
      {"type: 'Math'" + input("Value", "value: [1, 2, 3]"), "has 3 numbers, not 1"},
      {"type: 'Math'" + input("Value", "value: nan"), "holds nan"},
      {"type: 'Math'" + input("Size", "value: 1"), "has no input \"Size\""},
      {"type: 'Math' options { key: 'operation' value: 'XOR' }", "cannot be \"XOR\""},
      {"type: 'UVMap'" + input("Set", "value: 0.5"), "whole number"},
      {"type: 'UVMap'" + input("Set", "node: 2 output: 'UV'"), "takes no link"},
      {"type: 'ValToRGB' table: [0, 0, 0, 1]", "table has 1 rows"},
      {"type: 'TexImage'", "no image"},
  };
  for (const auto& [node, words] : faults) {
    const std::string message = MessageOf(
        OpenScene(SceneWearing(GraphFrom("nodes { type: 'BsdfDiffuse' } nodes { name: 'Grain' " +
                                         node + " } nodes { type: 'UVMap' }"))));
    EXPECT_THAT(message, testing::AllOf(HasSubstr("\"Oak\": node \"Grain\""), HasSubstr(words)));
  }
}

TEST(Graphs, AnImageThatIsNotThereIsRefused) {
  GraphBuilder g;
  const Wire shader = g.Add("Emission", {{"Color", g.Add("TexImage")}});
  g.message.mutable_nodes(0)->add_images(1);
  g.Graph(shader);
  EXPECT_THAT(MessageOf(OpenScene(SceneWearing(g.message))),
              HasSubstr("\"Oak\": node \"TexImage\": it uses image 1 of 1"));
}

TEST(Graphs, ASizePastALimitIsRefused) {
  const auto chain = [](uint64_t length, int bumps) {
    GraphBuilder g;
    Wire height = g.Add("Geometry");
    for (uint64_t i = 1; i < length; ++i) height = g.Math("ADD", height, 1);
    Wire normal = g.Add("Geometry")["Normal"];
    for (int i = 0; i < bumps; ++i)
      normal = g.Add("Bump", {{"Height", height}, {"Normal", normal}});
    *g.message.mutable_surface() =
        g.Add("BsdfDiffuse", {{"Color", height}, {"Normal", normal}}).message;
    return MessageOf(OpenScene(SceneWearing(g.message)));
  };
  EXPECT_EQ(chain(limits::kGraphDepth - 1, 0), "accepted");
  EXPECT_THAT(chain(limits::kGraphDepth, 0), HasSubstr("chain of over 512 nodes"));
  EXPECT_THAT(chain(limits::kGraphNodes, 0), HasSubstr("past the limit of 16384 nodes"));
  EXPECT_THAT(chain(400, 30), HasSubstr("node \"Bump\": a bump runs its nodes three times"));
}

TEST(Graphs, AKeyPutsOnlyTheMaterialsOwnObjectsInTheDynamicSet) {
  v1::Scene scene = SceneWearing(NoiseOfScale(2));
  for (const int number : {2, 3}) {
    v1::SceneFrame& frame = *scene.add_frames();
    frame.set_number(number);
    *(*frame.mutable_materials())[0].mutable_graph() = NoiseOfScale(4);
  }
  const auto shot = Must(OpenScene(scene));
  EXPECT_THAT(DiffOf(*shot, 1, 2).dynamic, ElementsAre(0, 2));
  EXPECT_FALSE(DiffOf(*shot, 1, 2).lights_changed);
  EXPECT_TRUE(DiffOf(*shot, 2, 3).identical());
  EXPECT_EQ(shot->StateAt(1.25).materials[0].graph->nodes[0].Input("Scale").value.x, 2.5F);
}

TEST(Graphs, AKeyedWorldChangesTheLightsUnlessTheJobHasASkyOfItsOwn) {
  v1::Scene scene = SceneWearing(NoiseOfScale(2));
  *scene.mutable_world() = NoiseOfScale(2, "Emission");
  *scene.add_frames()->mutable_world() = NoiseOfScale(3, "Emission");
  scene.mutable_frames(1)->set_number(2);
  *scene.add_lights()->mutable_graph() = NoiseOfScale(2, "Emission");
  const auto shot = Must(OpenScene(scene));
  EXPECT_TRUE(DiffOf(*shot, 1, 2).lights_changed);
  const Fingerprinter hashes(shot->scene());
  EXPECT_NE(hashes.OfState(shot->StateAt(1)), hashes.OfState(shot->StateAt(2)));
  v1::RenderSettings settings;
  settings.mutable_environment()->mutable_color()->set_r(1);
  EXPECT_TRUE(DiffOf(*Must(OpenScene(scene, settings)), 1, 2).identical());
}

TEST(Graphs, AMaterialEmitsOnlyIfItsEmissionCanBeReached) {
  GraphBuilder g;
  EXPECT_FALSE(g.Surface(g.Mix(0.0, g.Diffuse(1), g.Emission(5))).Emits());
  EXPECT_FALSE(g.Surface(g.Add("BsdfPrincipled")).Emits());
  EXPECT_TRUE(g.Surface(g.Mix(g.Add("TexNoise"), g.Diffuse(1), g.Emission(5))).Emits());
}

TEST(Graphs, AnyGraphKeepsItsFingerprintThroughPairingAndWriting) {
  for (uint32_t seed = 0; seed < NodeTypes().size(); ++seed) {
    const auto shot = Must(OpenScene(SceneWearing(RandomGraph(seed, 4))));
    const auto written = Must(SerializeShot(*Must(PairShots(*shot, 1, *shot, 1))));
    const auto again = Must(LoadFrom({{"a.rscene", written.bytes}}, "a.rscene", written.settings));
    const std::string fingerprint = Fingerprinter(shot->scene()).OfState(shot->StateAt(1));
    EXPECT_EQ(Fingerprinter(again->scene()).OfState(again->StateAt(kFrameAfter)), fingerprint);
    const auto other = Must(OpenScene(SceneWearing(RandomGraph(seed + 100, 4))));
    EXPECT_NE(Fingerprinter(other->scene()).OfState(other->StateAt(1)), fingerprint);
  }
}

}  // namespace
}  // namespace residua
