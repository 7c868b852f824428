#include "core/diagnosis/ray_caster.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <glm/gtc/matrix_transform.hpp>
#include <limits>
#include <map>
#include <new>

#include "core/image/preview.h"
#include "core/render/embree.h"
#include "core/scene/pose.h"
#include "core/scene/tangents.h"

namespace residua {
namespace {

GeometryPtr TriangleGeometry(RTCDevice device, const Mesh& mesh,
                             const std::vector<glm::vec3>& positions) {
  GeometryPtr geometry(rtcNewGeometry(device, RTC_GEOMETRY_TYPE_TRIANGLE));
  const auto fill = [&](RTCBufferType type, RTCFormat format, const auto& array) {
    void* buffer =
        rtcSetNewGeometryBuffer(geometry.get(), type, 0, format, sizeof(array[0]), array.size());
    if (buffer == nullptr) throw std::bad_alloc();
    std::memcpy(buffer, array.data(), array.size() * sizeof(array[0]));
  };
  fill(RTC_BUFFER_TYPE_VERTEX, RTC_FORMAT_FLOAT3, positions);
  fill(RTC_BUFFER_TYPE_INDEX, RTC_FORMAT_UINT3, mesh.triangles);
  rtcCommitGeometry(geometry.get());
  return geometry;
}

// Quick to build and small, since it serves so few rays.
ScenePtr EmptyScene(RTCDevice device) {
  ScenePtr scene(rtcNewScene(device));
  rtcSetSceneFlags(scene.get(),
                   static_cast<RTCSceneFlags>(RTC_SCENE_FLAG_ROBUST | RTC_SCENE_FLAG_COMPACT));
  rtcSetSceneBuildQuality(scene.get(), RTC_BUILD_QUALITY_LOW);
  return scene;
}

bool IsRigid(const ObjectState& object) {
  return !object.joints && !object.baked && glm::determinant(glm::mat3(object.to_world)) != 0 &&
         std::ranges::all_of(object.morph_weights, [](float weight) { return weight == 0; });
}

// The nearest texel, from 0 to 1.
glm::vec4 TexelAt(const TextureImage& image, const TextureRef& texture, glm::vec2 uv) {
  uv *= texture.scale;
  const float cosine = std::cos(texture.rotation);
  const float sine = std::sin(texture.rotation);
  uv = texture.offset + glm::vec2(cosine * uv.x + sine * uv.y, cosine * uv.y - sine * uv.x);
  const auto index = [](float x, Wrap wrap, int size) {
    if (wrap == Wrap::kRepeat) x = glm::fract(x);
    if (wrap == Wrap::kMirror) x = 1 - std::abs(2 * glm::fract(x / 2) - 1);
    return std::min<size_t>(
        static_cast<size_t>((x > 0 ? std::min(x, 1.0F) : 0) * static_cast<float>(size)), size - 1);
  };
  const size_t first = 4 * (index(uv.y, texture.wrap_t, image.height) * image.width +
                            index(uv.x, texture.wrap_s, image.width));
  glm::vec4 texel;
  for (int c = 0; c < 4; ++c) {
    texel[c] = image.rgba8.empty() ? static_cast<float>(image.rgba16[first + c]) / 65535
                                   : static_cast<float>(image.rgba8[first + c]) / 255;
  }
  return texel;
}

glm::vec3 RoughlyLinear(const glm::vec4& srgb) {
  return glm::pow(glm::vec3(srgb), glm::vec3(2.2F));
}

}  // namespace

float Luminance(const glm::vec3& color) { return LuminanceOf(&color[0]); }

struct RayCaster::Bvh {
  DevicePtr device{rtcNewDevice(nullptr)};
  ScenePtr scene;
};

// Rigid objects are instances of their meshes, and the others are posed.
RayCaster::RayCaster(const Scene& scene, const FrameState& state)
    : scene_(scene), state_(state), objects_(state.objects.size()), bvh_(std::make_unique<Bvh>()) {
  RTCDevice device = bvh_->device.get();
  if (device == nullptr) throw std::bad_alloc();
  bvh_->scene = EmptyScene(device);
  const glm::dvec3 eye = state.camera.to_world[3];
  std::map<const Mesh*, ScenePtr> prototypes;
  for (uint32_t i = 0; i < objects_.size(); ++i) {
    const ObjectState& object = state.objects[i];
    const Mesh& mesh = MeshOf(scene, state, i);
    if (!object.visible || mesh.triangles.empty()) continue;
    Placed& placed = objects_[i];
    GeometryPtr geometry;
    if (IsRigid(object)) {
      ScenePtr& prototype = prototypes[&mesh];
      if (!prototype) {
        prototype = EmptyScene(device);
        rtcAttachGeometry(prototype.get(), TriangleGeometry(device, mesh, mesh.positions).get());
        rtcCommitScene(prototype.get());
      }
      placed.transform = glm::translate(glm::dmat4(1), -eye) * object.to_world;
      placed.mirrored = glm::determinant(glm::dmat3(object.to_world)) < 0;
      geometry.reset(rtcNewGeometry(device, RTC_GEOMETRY_TYPE_INSTANCE));
      rtcSetGeometryInstancedScene(geometry.get(), prototype.get());
      rtcSetGeometryTransform(geometry.get(), 0, RTC_FORMAT_FLOAT4X4_COLUMN_MAJOR,
                              &placed.transform[0][0]);
      rtcCommitGeometry(geometry.get());
    } else {
      PosedMesh posed = Pose(mesh, object, eye);
      placed.mirrored = posed.mirrored;
      placed.positions = std::move(posed.positions);
      geometry = TriangleGeometry(device, mesh, placed.positions);
    }
    rtcAttachGeometryByID(bvh_->scene.get(), geometry.get(), i);
  }
  rtcCommitScene(bvh_->scene.get());
  if (rtcGetDeviceError(device) == RTC_ERROR_OUT_OF_MEMORY) throw std::bad_alloc();
}

RayCaster::~RayCaster() = default;

std::optional<SurfacePoint> RayCaster::Next(glm::vec3 origin, glm::vec3 direction, float& t_min,
                                            float t_max) const {
  // Embree must not see NaN, or a number beyond 1.8e18.
  if (!(glm::length(origin) < 1e18F && glm::length(direction) < 2 && t_min <= t_max))
    return std::nullopt;
  RTCRayHit query{.ray = {.org_x = origin.x,
                          .org_y = origin.y,
                          .org_z = origin.z,
                          .tnear = t_min,
                          .dir_x = direction.x,
                          .dir_y = direction.y,
                          .dir_z = direction.z,
                          .tfar = t_max,
                          .mask = ~0U}};
  query.hit.geomID = query.hit.instID[0] = RTC_INVALID_GEOMETRY_ID;
  EmbreeQuery(bvh_->scene.get(), false, nullptr).Intersect({&query, 1});
  const RTCHit& hit = query.hit;
  if (hit.geomID == RTC_INVALID_GEOMETRY_ID) return std::nullopt;
  t_min = std::nextafter(query.ray.tfar * 1.00001F, std::numeric_limits<float>::infinity());
  const uint32_t object = hit.instID[0] == RTC_INVALID_GEOMETRY_ID ? hit.geomID : hit.instID[0];
  return PointAt(object, hit.primID, {1 - hit.u - hit.v, hit.u, hit.v});
}

SurfacePoint RayCaster::SamplePoint(uint32_t object, glm::vec3 random) const {
  const size_t count = MeshOf(scene_, state_, object).triangles.size();
  const float root = std::sqrt(random.y);
  return PointAt(object,
                 std::min(static_cast<size_t>(random.x * static_cast<float>(count)), count - 1),
                 {1 - root, root * random.z, root * (1 - random.z)});
}

SurfacePoint RayCaster::PointAt(uint32_t object, uint32_t triangle, glm::vec3 weights) const {
  const Placed& placed = objects_[object];
  const Mesh& mesh = MeshOf(scene_, state_, object);
  const Material& material = state_.materials[state_.objects[object].material];
  const glm::uvec3 vertices = mesh.triangles[triangle];
  const auto blend = [&](const auto& array) {
    return array[vertices.x] * weights.x + array[vertices.y] * weights.y +
           array[vertices.z] * weights.z;
  };
  const auto texel = [&](const TextureRef& texture) {
    if (!texture) return glm::vec4(1);
    const glm::vec2 uv =
        HasUvSet(mesh, texture.uv_set) ? blend(mesh.uv_sets[texture.uv_set]) : glm::vec2(0);
    return TexelAt(scene_.images[texture.image], texture, uv);
  };

  const std::vector<glm::vec3>& positions =
      placed.positions.empty() ? mesh.positions : placed.positions;
  const glm::dvec3 a = positions[vertices.x];
  const glm::dmat3 linear(placed.transform);
  const glm::dvec3 across = glm::cross(linear * (glm::dvec3(positions[vertices.y]) - a),
                                       linear * (glm::dvec3(positions[vertices.z]) - a));
  const double length = glm::length(across);
  SurfacePoint point{.object = object,
                     .material = &material,
                     .position = placed.transform * glm::vec4(blend(positions), 1),
                     .normal = length > 0 ? across / (placed.mirrored ? -length : length) : across,
                     .area = static_cast<float>(length / 2)};

  const glm::vec4 paint = texel(material.base_color_texture);
  glm::vec4 color = material.base_color * glm::vec4(RoughlyLinear(paint), paint.a);
  if (!mesh.colors.empty()) color *= blend(mesh.colors);
  point.albedo = Luminance(color);
  if (material.alpha_mode == AlphaMode::kBlend) point.alpha = color.a;
  if (material.alpha_mode == AlphaMode::kMask)
    point.alpha = color.a >= material.alpha_cutoff ? 1 : 0;
  if (material.Emits()) {
    point.emission = material.emissive_strength *
                     Luminance(material.emissive * RoughlyLinear(texel(material.emissive_texture)));
  }
  const glm::vec4 finish = texel(material.metallic_roughness_texture);
  point.metallic = material.metallic * finish.b;
  point.roughness = material.roughness * finish.g;
  point.transmission =
      material.transmission * texel(material.transmission_texture).r * (1 - point.metallic);
  return point;
}

}  // namespace residua
