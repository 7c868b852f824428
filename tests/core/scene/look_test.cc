// Materials, images, lights, environments and cameras.
#include <ImfRgbaFile.h>
#include <ImfStdIO.h>
#include <webp/encode.h>

#include "tests/core/scene/gltf_file.h"
#include "tests/core/scene/test_images.h"

namespace residua {
namespace {

Material MaterialIn(const GltfFile& file) { return file.Load()->StateAt(1).materials[0]; }

GltfFile WithImage(const std::string& bytes) {
  GltfFile file;
  file.files["a.png"] = bytes;
  file.Texture("a.png");
  return file;
}

TextureImage Decoded(const std::string& bytes) {
  return WithImage(bytes).Load()->scene().images[0];
}

std::string GreyJpeg() { return EncodeJpeg({200}, JCS_GRAYSCALE); }

GltfFile WithSky(const std::string& bytes) {
  GltfFile file;
  file.files["sky"] = bytes;
  file.settings.mutable_environment()->set_file("sky");
  return file;
}

TEST(Materials, EveryFactorIsRead) {
  GltfFile file;
  file.Set("/materials/0", R"({"name": "Oak", "alphaMode": "MASK", "alphaCutoff": 0.1,
    "doubleSided": true, "emissiveFactor": [1, 0.5, 0],
    "pbrMetallicRoughness": {"baseColorFactor": [0.1, 0.2, 0.3, 0.4], "metallicFactor": 0.2,
                             "roughnessFactor": 0.3},
    "extensions": {"KHR_materials_emissive_strength": {"emissiveStrength": 40},
      "KHR_materials_ior": {"ior": 1.33}, "KHR_materials_unlit": {},
      "KHR_materials_specular": {"specularFactor": 0.4, "specularColorFactor": [2, 1, 0]},
      "KHR_materials_transmission": {"transmissionFactor": 0.5},
      "KHR_materials_volume": {"thicknessFactor": 3, "attenuationDistance": 4,
                               "attenuationColor": [0, 0.5, 1]},
      "KHR_materials_clearcoat": {"clearcoatFactor": 0.6, "clearcoatRoughnessFactor": 0.7},
      "KHR_materials_sheen": {"sheenColorFactor": [1, 0, 1], "sheenRoughnessFactor": 0.8}}})");
  const Material expected{.name = "Oak",
                          .base_color{0.1F, 0.2F, 0.3F, 0.4F},
                          .metallic = 0.2F,
                          .roughness = 0.3F,
                          .emissive{1, 0.5F, 0},
                          .emissive_strength = 40,
                          .alpha_mode = AlphaMode::kMask,
                          .alpha_cutoff = 0.1F,
                          .double_sided = true,
                          .unlit = true,
                          .ior = 1.33F,
                          .specular = 0.4F,
                          .specular_color{2, 1, 0},
                          .transmission = 0.5F,
                          .thickness = 3,
                          .attenuation_color{0, 0.5F, 1},
                          .attenuation_distance = 4,
                          .clearcoat = 0.6F,
                          .clearcoat_roughness = 0.7F,
                          .sheen_color{1, 0, 1},
                          .sheen_roughness = 0.8F};
  EXPECT_EQ(MaterialIn(file), expected);
}

TEST(Materials, EveryTextureSlotIsRead) {
  const std::map<std::string, TextureRef Material::*> slots = {
      {"pbrMetallicRoughness/metallicRoughness", &Material::metallic_roughness_texture},
      {"normal", &Material::normal_texture},
      {"emissive", &Material::emissive_texture},
      {"extensions/KHR_materials_specular/specular", &Material::specular_texture},
      {"extensions/KHR_materials_specular/specularColor", &Material::specular_color_texture},
      {"extensions/KHR_materials_transmission/transmission", &Material::transmission_texture},
      {"extensions/KHR_materials_clearcoat/clearcoat", &Material::clearcoat_texture},
      {"extensions/KHR_materials_clearcoat/clearcoatRoughness",
       &Material::clearcoat_roughness_texture},
      {"extensions/KHR_materials_clearcoat/clearcoatNormal", &Material::clearcoat_normal_texture},
      {"extensions/KHR_materials_sheen/sheenColor", &Material::sheen_color_texture},
      {"extensions/KHR_materials_sheen/sheenRoughness", &Material::sheen_roughness_texture}};
  for (const auto& [path, member] : slots) {
    GltfFile file = WithImage(GreyJpeg());
    file.Set("/materials/0/" + path + "Texture", R"({"index": 0, "texCoord": 1})");
    EXPECT_EQ(MaterialIn(file).*member, (TextureRef{.image = 0, .uv_set = 1})) << path;
    EXPECT_EQ(file.Load()->scene().images.size(), 1);
  }
}

TEST(Materials, TextureHasItsSamplerAndItsTransformOverridesTheUvSet) {
  GltfFile file = WithImage(GreyJpeg());
  file.Set("/samplers", R"([{"wrapS": 33071, "wrapT": 33648, "magFilter": 9728}])");
  file.Set("/textures/0/sampler", "0");
  file.Set("/materials/0/pbrMetallicRoughness/baseColorTexture/extensions/KHR_texture_transform",
           R"({"offset": [1, 2], "rotation": 3, "scale": [4, 5], "texCoord": 1})");
  EXPECT_EQ(MaterialIn(file).base_color_texture,
            (TextureRef{0, 1, Wrap::kClamp, Wrap::kMirror, true, {1, 2}, 3, {4, 5}}));
}

TEST(Materials, SpecularGlossinessBecomesANonMetalWithARoughnessTexture) {
  GltfFile file = WithImage(EncodePng({10, 20, 30, 200}, PNG_FORMAT_RGBA));
  const std::string extension = "/materials/0/extensions/KHR_materials_pbrSpecularGlossiness";
  file.Set(extension, R"({"diffuseFactor": [1, 0, 0, 1], "specularFactor": [0, 0.5, 0],
                          "glossinessFactor": 0.25})");
  EXPECT_EQ(MaterialIn(file), (Material{.name = "Oak",
                                        .base_color{1, 0, 0, 1},
                                        .metallic = 0,
                                        .roughness = 0.75,
                                        .ior = 1000,
                                        .specular_color{0, 0.5, 0}}));
  const Material mapped = MaterialIn(file.Set(extension + "/specularGlossinessTexture/index", "0"));
  const std::vector<TextureImage> images = file.Load()->scene().images;
  EXPECT_EQ(mapped.roughness, 1);
  EXPECT_EQ(images.at(mapped.metallic_roughness_texture.image).rgba8[1], 255 - 200 / 4);
  EXPECT_EQ(images.at(mapped.specular_color_texture.image).rgba8[1], 20);
}

TEST(Materials, FactorOutOfRangeIsClampedWithAWarning) {
  GltfFile file;
  file.Set("/materials/0/pbrMetallicRoughness/roughnessFactor", "-2");
  EXPECT_EQ(MaterialIn(file).roughness, 0);
  EXPECT_THAT(file.Load()->info().notices, Contains(HasSubstr("roughnessFactor is out of range")));
}

TEST(Images, PngOfAnyLayoutBecomesRgbaWithNoGammaApplied) {
  EXPECT_THAT(Decoded(EncodePng({1, 2, 3, 4, 5, 6}, PNG_FORMAT_RGB)).rgba8,
              ElementsAre(1, 2, 3, 255, 4, 5, 6, 255));
  EXPECT_THAT(Decoded(EncodePng({7, 9}, PNG_FORMAT_GA)).rgba8, ElementsAre(7, 7, 7, 9));
  EXPECT_THAT(Decoded(EncodePng({0x34, 0x12}, PNG_FORMAT_LINEAR_Y)).rgba16,
              ElementsAre(0x1234, 0x1234, 0x1234, 0xFFFF));
}

TEST(Images, JpegIsKnownByItsContentAndRefusedIfCutOff) {
  const std::string jpeg = GreyJpeg();
  EXPECT_THAT(Decoded(jpeg).rgba8, ElementsAre(200, 200, 200, 255));
  EXPECT_THAT(WithImage(jpeg.substr(0, jpeg.size() - 3)).Error(),
              HasSubstr(R"(material "Oak": image 0 (a.png): the JPEG is cut off)"));
}

TEST(Images, CmykJpegBecomesRgbWithAWarning) {
  // Stored as Adobe does: no cyan, all the magenta, half the yellow, and a fifth of black.
  const std::string jpeg = EncodeJpeg({255, 0, 128, 204}, JCS_CMYK);
  EXPECT_THAT(Decoded(jpeg).rgba8, ElementsAre(204, 0, 102, 255));
  EXPECT_THAT(WithImage(jpeg).Load()->info().notices, Contains(HasSubstr("is in CMYK")));
}

TEST(Images, WebpIsPreferredToItsFallback) {
  const std::array<uint8_t, 4> pixel = {10, 20, 30, 40};
  uint8_t* webp = nullptr;
  const size_t size = WebPEncodeLosslessRGBA(pixel.data(), 1, 1, 4, &webp);
  GltfFile file = WithImage(GreyJpeg());
  file.doc["images"][1]["bufferView"] = file.View({webp, webp + size});
  WebPFree(webp);
  file.Set("/textures/0/extensions/EXT_texture_webp/source", "1");
  EXPECT_THAT(file.Load()->scene().images[0].rgba8, ElementsAre(10, 20, 30, 40));
}

TEST(Images, HugeImageIsRefusedFromItsHeader) {
  std::string jpeg = GreyJpeg();
  jpeg.replace(jpeg.find("\xFF\xC0") + 5, 4, "\xEA\x60\xEA\x60");
  EXPECT_THAT(WithImage(jpeg).Error(), HasSubstr("60000x60000 pixels; the limit is"));
}

TEST(Lights, SpotShinesDownItsNodesNegativeZWhateverItsScale) {
  GltfFile file;
  file.Set(
      "/extensions/KHR_lights_punctual/lights",
      R"([{"type": "spot", "color": [1, 0.5, 0], "intensity": 1366, "range": 7, "spot": {}}])");
  file.Set("/nodes/1", R"({"translation": [0, 2, 0], "rotation": [-0.70710678, 0, 0, 0.70710678],
      "scale": [3, 3, 3], "extensions": {"KHR_lights_punctual": {"light": 0}}})");
  const PunctualLight light = file.Load()->StateAt(1).lights.at(0);
  EXPECT_THAT(light.position, IsAt(0, 2, 0));
  EXPECT_THAT(light.direction, IsAt(0, -1, 0));
  EXPECT_THAT(light.intensity, IsAt(1366, 683, 0));
  EXPECT_EQ(light.range, 7);
  EXPECT_FLOAT_EQ(light.outer_cone_angle, std::atan(1.0F));
  file.settings.set_light_units(v1::LIGHT_UNITS_PHOTOMETRIC);
  EXPECT_THAT(file.Load()->StateAt(1).lights[0].intensity, IsAt(2, 1, 0));
}

TEST(Lights, GlowingPartOfAModelWithNoCameraAndNoLampLeavesTheSkyOn) {
  GltfFile file;
  file.Set("/materials/0/emissiveFactor", "[1, 0, 0]");
  EXPECT_THAT(file.Load()->scene().environment.map, Not(IsEmpty()));
  EXPECT_THAT(file.Load()->info().notices, Contains(HasSubstr("no lamp")));
  file.Set("/extensions/KHR_lights_punctual/lights", R"([{"type": "point"}])");
  file.Set("/nodes/1/extensions/KHR_lights_punctual/light", "0");
  EXPECT_THAT(file.Load()->scene().environment.color, IsAt(0, 0, 0));
}

TEST(Lights, ShotWithACameraGetsTheNeutralSkyOnlyIfItNeverHasALight) {
  GltfFile file;
  file.Set("/cameras", R"([{"type": "perspective", "perspective": {"yfov": 1}}])");
  file.Set("/nodes/1/camera", "0");
  const Environment sky = file.Load()->scene().environment;
  EXPECT_THAT(sky.color * sky.map.at(sky.map.size() - 1), IsAt(0.5, 0.5, 0.5));
  EXPECT_GT(sky.map[0].r, 1);
  for (const glm::vec3& pixel : sky.map) ASSERT_EQ(pixel, glm::vec3(pixel.r));
  EXPECT_THAT(file.Load()->info().notices, Contains(HasSubstr("no light")));
  file.settings.mutable_environment()->mutable_color();
  EXPECT_THAT(file.Load()->scene().environment.color, IsAt(0, 0, 0));
  file.settings.clear_environment();
  file.settings.add_frames(0);
  file.Animate("/materials/0/emissiveFactor", {0, 1}, file.Floats("VEC3", {0, 0, 0, 1, 1, 1}));
  EXPECT_THAT(file.Load()->scene().environment.color, IsAt(0, 0, 0));
}

TEST(Environments, HdrIsReadFlatOrInRuns) {
  EXPECT_THAT(WithSky(SmallHdr()).Load()->scene().environment.map,
              ElementsAre(IsAt(1, 0.5, 0.25), IsAt(8, 0, 0)));
  const std::string runs = "#?RGBE\n\n-Y 1 +X 8\n" + std::string("\2\2\0\x08", 4) +
                           "\x86\x80\x02\x40\x20" + "\x88\x40" + "\x88\x20" + "\x88\x82";
  const std::vector<glm::vec3> map = WithSky(runs).Load()->scene().environment.map;
  EXPECT_THAT(map.at(5), IsAt(2, 1, 0.5));
  EXPECT_THAT(map.at(7), IsAt(0.5, 1, 0.5));
  EXPECT_THAT(WithSky(runs.substr(0, runs.size() - 1)).Error(),
              HasSubstr(R"(environment "sky": the file is cut off)"));
}

TEST(Environments, ExrIsReadFromItsDataWindowAndMadeFiniteAndNotNegative) {
  const std::array<Imf::Rgba, 2> pixels = {{{1, 2, 3}, {-1, NAN, INFINITY}}};
  const Imath::Box2i window({0, -1}, {0, 0});
  Imf::StdOSStream stream;
  {
    Imf::RgbaOutputFile exr(stream, Imf::Header(window, window));
    exr.setFrameBuffer(&pixels[1], 1, 1);
    exr.writePixels(2);
  }
  EXPECT_THAT(WithSky(stream.str()).Load()->scene().environment.map,
              ElementsAre(IsAt(1, 2, 3), IsAt(0, 0, 65504)));
  EXPECT_THAT(WithSky(stream.str().substr(0, 100)).Error(), HasSubstr("the EXR is broken"));
  const std::string huge = stream.str().insert(8, std::string("a\0string\0\xFF\xFF\xFF\x7F", 13));
  EXPECT_THAT(WithSky(huge).Error(), HasSubstr("inside its header"));
}

TEST(Cameras, AreChosenByTheirNodesNameOrTheirOwnAndSetTheSize) {
  GltfFile file;
  file.Set("/cameras", R"([{"type": "perspective", "perspective": {"yfov": 0.5, "aspectRatio": 2}},
      {"name": "Plan", "type": "orthographic", "orthographic": {"xmag": 3, "ymag": 6}}])");
  file.Set("/nodes/1", R"({"name": "Top", "camera": 1})");
  file.Set("/nodes/2", R"({"name": "Main", "camera": 0, "scale": [2, 3, 4]})");
  EXPECT_THAT(file.Load()->info().cameras, ElementsAre("Main", "Top"));
  EXPECT_EQ(file.Load()->StateAt(1).camera, (Camera{.yfov = 0.5, .aspect_ratio = 2}));
  EXPECT_EQ(file.Load()->settings().height(), 640);
  for (const char* name : {"Top", "Plan"}) {
    file.settings.set_camera(name);
    EXPECT_EQ(file.Load()->StateAt(1).camera,
              (Camera{.orthographic = true, .half_height = 6, .aspect_ratio = 0.5}));
    EXPECT_EQ(file.Load()->settings().height(), 2560);
  }
  file.settings.set_camera("Side");
  EXPECT_THAT(file.Error(), HasSubstr(R"(no camera "Side". The file has "Main", "Top".)"));
}

TEST(Cameras, DefaultViewFramesTheWholeAnimationWhicheverFramesAreAskedFor) {
  GltfFile file;
  file.Animate("/nodes/0/translation", {0, 1, 2},
               file.Floats("VEC3", {0, 0, 0, 30, 4, 5, 0, 0, 0}));
  file.settings.set_width(50);
  file.settings.set_height(100);
  const auto shot = file.Load();
  const Camera camera = shot->StateAt(0).camera;
  double furthest = 0;
  for (int frame = 0; frame <= 48; ++frame) {
    for (const glm::vec3& point : PoseAt(*shot, frame).positions) {
      const glm::dvec4 seen = glm::inverse(camera.to_world) * glm::dvec4(point, 1);
      ASSERT_LT(seen.z, 0);
      furthest = std::max(furthest, std::max(2 * std::abs(seen.x), std::abs(seen.y)) / -seen.z);
    }
  }
  EXPECT_NEAR(furthest / std::tan(camera.yfov / 2), 0.85, 0.15);
  EXPECT_THAT(shot->info().notices, Contains(HasSubstr("no camera")));
  file.settings.add_frames(3);
  EXPECT_EQ(file.Load()->StateAt(3).camera, camera);
}

TEST(Settings, FilledInSettingsLoadTheSameShotAgain) {
  GltfFile file;
  file.Animate("/nodes/0/translation", {0, 0.125}, file.Floats("VEC3", {0, 0, 0, 1, 0, 0}));
  file.settings.set_aperture_radius(0.1);
  file.settings.set_focus_distance(3);
  const auto first = file.Load();
  file.settings = first->settings();
  EXPECT_THAT(file.settings.frames(), ElementsAre(0, 1, 2, 3));
  EXPECT_EQ(std::tuple(file.settings.width(), file.settings.height(), file.settings.fps(),
                       file.settings.samples_per_pixel(), file.settings.max_depth()),
            std::tuple(1280, 720, 24, 128, 12));
  EXPECT_EQ(file.Load()->settings().SerializeAsString(), file.settings.SerializeAsString());
  EXPECT_EQ(file.Load()->StateAt(2).camera, first->StateAt(2).camera);
  EXPECT_EQ(first->StateAt(2).camera.focus_distance, 3);
}

}  // namespace
}  // namespace residua
