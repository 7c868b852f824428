// What morph targets change besides positions: UVs, colours and generated tangents.
#include <gtest/gtest.h>

#include "core/scene/protobuf/write.h"
#include "tests/core/scene/gltf_file.h"
#include "tests/core/scene/test_images.h"

namespace residua {
namespace {

// The triangle with u along x, whose one target is fully on in frame 24.
GltfFile MorphedBy(const char* attribute, const char* type, const std::vector<float>& values) {
  GltfFile file;
  file.Attribute("TEXCOORD_0", file.Floats("VEC2", {0, 1, 1, 1, 0, 0}));
  file.Attribute("COLOR_0", file.Floats("VEC3", {1, 0, 0, 1, 0, 0, 1, 0, 0}));
  file.primitive()["targets"][0][attribute] = file.Floats(type, values);
  file.Animate("/nodes/0/weights", {0, 1}, file.Floats("SCALAR", {0, 1}));
  return file;
}

// The file's shot, and the same through the protobuf form.
std::vector<std::shared_ptr<const Shot>> InBothForms(const GltfFile& file) {
  const auto shot = file.Load();
  return {shot, Must(LoadFrom({{"a", Must(SerializeShot(*shot)).bytes}}, "a"))};
}

TEST(MorphedSurface, UvsMoveAndCountAsAChange) {
  for (const auto& shot : InBothForms(MorphedBy("TEXCOORD_0", "VEC2", {0.5, 0, 0, 0, 0, 0}))) {
    EXPECT_EQ(PoseAt(*shot, 12).uv_sets.at(0)[0], glm::vec2(0.25, 1));
    EXPECT_THAT(DiffOf(*shot, 0, 12).dynamic, ElementsAre(0));
  }
}

TEST(MorphedSurface, ColorsMoveAndKeepTheirAlpha) {
  for (const auto& shot : InBothForms(MorphedBy("COLOR_0", "VEC3", {-1, 1, 0, 0, 0, 0, 0, 0, 0}))) {
    EXPECT_EQ(PoseAt(*shot, 12).colors.at(0), glm::vec4(0.5, 0.5, 0, 1));
  }
}

TEST(MorphedSurface, GeneratedTangentsFollowTheShape) {
  // A quarter turn about Z.
  GltfFile file = MorphedBy("POSITION", "VEC3", {0, 0, 0, -1, 1, 0, -1, -1, 0});
  file.files = {{"a.png", EncodePng({9}, PNG_FORMAT_GRAY)}};
  file.Texture("a.png");
  file.Set("/materials/0/normalTexture", R"({"index": 0})");
  for (const auto& shot : InBothForms(file)) {
    EXPECT_THAT(PoseAt(*shot, 0).tangents.at(0), IsAt(1, 0, 0));
    EXPECT_THAT(PoseAt(*shot, 24).tangents.at(0), IsAt(0, 1, 0));
  }
}

TEST(MorphedSurface, AnisotropyGetsTangentsEvenIfOnlyKeysTurnItOn) {
  GltfFile file = MorphedBy("POSITION", "VEC3", std::vector<float>(9));
  EXPECT_THAT(PoseAt(*file.Load(), 0).tangents, IsEmpty());
  file.Animate("/materials/0/extensions/KHR_materials_anisotropy/anisotropyStrength", {0, 1},
               file.Floats("SCALAR", {0, 1}));
  for (const auto& shot : InBothForms(file)) {
    EXPECT_THAT(PoseAt(*shot, 12).tangents.at(0), IsAt(1, 0, 0));
    EXPECT_EQ(shot->StateAt(12).materials[0].anisotropy, 0.5F);
  }
}

}  // namespace
}  // namespace residua
