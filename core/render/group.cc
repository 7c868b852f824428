#include "core/render/group.h"

#include <embree3/rtcore.h>

#include <algorithm>
#include <glm/common.hpp>
#include <map>

#include "absl/strings/str_cat.h"
#include "core/render/hash.h"

namespace residua {

template <typename T, void (*Release)(T*)>
struct Releaser {
  void operator()(T* handle) const { Release(handle); }
};
using DevicePtr = std::unique_ptr<RTCDeviceTy, Releaser<RTCDeviceTy, rtcReleaseDevice>>;
using ScenePtr = std::unique_ptr<RTCSceneTy, Releaser<RTCSceneTy, rtcReleaseScene>>;
using GeometryPtr = std::unique_ptr<RTCGeometryTy, Releaser<RTCGeometryTy, rtcReleaseGeometry>>;

namespace {

constexpr int kPacketSize = 8;
// Rays go to Embree this many packets at a time.
constexpr int kStreamPackets = 32;
constexpr size_t kStreamSize = size_t{kPacketSize} * kStreamPackets;

// Embree hands this to the filter as its first member.
struct Query {
  Query(const std::vector<Part>& parts, Coherence coherence) : parts(parts.data()) {
    rtcInitIntersectContext(&context);
    if (coherence == Coherence::kCoherent) context.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;
  }

  RTCIntersectContext context{};
  const Part* parts;
};

uint32_t PartIndex(uint32_t instance, uint32_t geometry) {
  return instance != RTC_INVALID_GEOMETRY_ID ? instance : geometry;
}

// Lets rays through the transparent points of a surface. The choice is a hash, so a hit that
// Embree reports twice is decided once.
void FilterByCoverage(const RTCFilterFunctionNArguments* args) {
  const Part* parts = reinterpret_cast<const Query*>(args->context)->parts;
  const unsigned n = args->N;
  for (unsigned i = 0; i < n; ++i) {
    if (args->valid[i] == 0) continue;
    const Part& part =
        parts[PartIndex(RTCHitN_instID(args->hit, n, i, 0), RTCHitN_geomID(args->hit, n, i))];
    const PartPoint point{RTCHitN_primID(args->hit, n, i), RTCHitN_u(args->hit, n, i),
                          RTCHitN_v(args->hit, n, i)};
    const uint32_t bits = Hash(Hash(RTCRayN_id(args->ray, n, i), part.object), point.triangle);
    if (ToUnit(bits) >= CoverageAt(part, point)) args->valid[i] = 0;
  }
}

bool IsOpaque(const Part& part) { return part.look->material.alpha_mode == AlphaMode::kOpaque; }

GeometryPtr MakeTriangles(RTCDevice device, const Part& part) {
  GeometryPtr geometry(rtcNewGeometry(device, RTC_GEOMETRY_TYPE_TRIANGLE));
  rtcSetSharedGeometryBuffer(geometry.get(), RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3,
                             part.points, 0, sizeof(Vertex), part.vertices->points.size());
  rtcSetSharedGeometryBuffer(geometry.get(), RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3,
                             part.triangles, 0, sizeof(glm::uvec3), part.mesh->triangles.size());
  if (!IsOpaque(part)) {
    rtcSetGeometryIntersectFilterFunction(geometry.get(), FilterByCoverage);
    rtcSetGeometryOccludedFilterFunction(geometry.get(), FilterByCoverage);
  }
  rtcCommitGeometry(geometry.get());
  return geometry;
}

using Prototypes = std::map<std::pair<const Vertex*, bool>, ScenePtr>;

GeometryPtr MakeInstance(RTCDevice device, const Part& part, Prototypes& prototypes) {
  ScenePtr& prototype = prototypes[{part.points, IsOpaque(part)}];
  if (!prototype) {
    prototype.reset(rtcNewScene(device));
    rtcAttachGeometry(prototype.get(), MakeTriangles(device, part).get());
    rtcCommitScene(prototype.get());
  }
  GeometryPtr geometry(rtcNewGeometry(device, RTC_GEOMETRY_TYPE_INSTANCE));
  rtcSetGeometryInstancedScene(geometry.get(), prototype.get());
  rtcSetGeometryTransform(geometry.get(), 0, RTC_FORMAT_FLOAT3X4_COLUMN_MAJOR,
                          &part.placement->points);
  rtcCommitGeometry(geometry.get());
  return geometry;
}

absl::Status EmbreeStatus(RTCDevice device) {
  const RTCError error = rtcGetDeviceError(device);
  if (error == RTC_ERROR_NONE) return absl::OkStatus();
  if (error == RTC_ERROR_OUT_OF_MEMORY) {
    return absl::ResourceExhaustedError("there is not enough memory for the scene's geometry");
  }
  return absl::InternalError(absl::StrCat("Embree failed with error ", error));
}

// Fills a packet with up to eight of the rays `which`. The lanes left over are turned off.
inline void Pack(const Rays& rays, const Column<float>& reach, std::span<const uint32_t> which,
                 RTCRay8& packet) {
  const auto copy = [&](auto& lanes, const auto& column) {
    if (which.size() >= kPacketSize && which[kPacketSize - 1] == which[0] + kPacketSize - 1) {
      std::copy_n(&column[which[0]], kPacketSize, lanes);
    } else {
      for (size_t i = 0; i < kPacketSize; ++i) lanes[i] = column[which[i < which.size() ? i : 0]];
    }
  };
  copy(packet.org_x, rays.origin.x);
  copy(packet.org_y, rays.origin.y);
  copy(packet.org_z, rays.origin.z);
  copy(packet.dir_x, rays.direction.x);
  copy(packet.dir_y, rays.direction.y);
  copy(packet.dir_z, rays.direction.z);
  copy(packet.tfar, reach);
  copy(packet.id, rays.seed);
  std::fill_n(packet.tnear, kPacketSize, 0.0F);
  std::fill_n(packet.time, kPacketSize, 0.0F);
  std::fill_n(packet.mask, kPacketSize, ~0U);
  std::fill_n(packet.flags, kPacketSize, 0U);
  for (size_t i = which.size(); i < kPacketSize; ++i) packet.tfar[i] = -1;
}

}  // namespace

struct Device::Handle {
  DevicePtr device;
};

Device::Device(std::unique_ptr<Handle> handle) : handle_(std::move(handle)) {}
Device::~Device() = default;

absl::StatusOr<std::unique_ptr<Device>> Device::Create() {
  DevicePtr device(rtcNewDevice(nullptr));
  if (!device) return EmbreeStatus(nullptr);
  return std::unique_ptr<Device>(new Device(std::make_unique<Handle>(std::move(device))));
}

struct Group::Handle {
  ScenePtr scene;
};

Group::Group(std::vector<Part> parts) : parts_(std::move(parts)), handle_(new Handle) {}
Group::~Group() = default;

absl::StatusOr<std::shared_ptr<const Group>> Group::Build(const Device& device,
                                                          std::vector<Part> parts) {
  std::shared_ptr<Group> group(new Group(std::move(parts)));
  if (group->empty()) return group;

  RTCDevice embree = device.handle_->device.get();
  group->handle_->scene.reset(rtcNewScene(embree));
  RTCScene scene = group->handle_->scene.get();
  Prototypes prototypes;
  for (uint32_t i = 0; i < group->parts_.size(); ++i) {
    const Part& part = group->parts_[i];
    const GeometryPtr geometry =
        part.placement ? MakeInstance(embree, part, prototypes) : MakeTriangles(embree, part);
    rtcAttachGeometryByID(scene, geometry.get(), i);
  }
  rtcCommitScene(scene);
  if (absl::Status status = EmbreeStatus(embree); !status.ok()) return status;

  RTCBounds bounds{};
  rtcGetSceneBounds(scene, &bounds);
  const glm::vec3 lower(bounds.lower_x, bounds.lower_y, bounds.lower_z);
  const glm::vec3 upper(bounds.upper_x, bounds.upper_y, bounds.upper_z);
  const glm::vec3 margin = 1e-5F * glm::max(glm::abs(lower), glm::abs(upper));
  group->lower_ = lower - margin;
  group->upper_ = upper + margin;
  return group;
}

void Group::Intersect(const Rays& rays, std::span<const uint32_t> which, Coherence coherence,
                      Hits& hits) const {
  Query query(parts_, coherence);
  std::array<RTCRayHit8, kStreamPackets> stream;
  for (size_t start = 0; start < which.size(); start += kStreamSize) {
    const auto some = which.subspan(start, std::min(kStreamSize, which.size() - start));
    unsigned packets = 0;
    for (size_t i = 0; i < some.size(); i += kPacketSize) {
      RTCRayHit8& packet = stream[packets++];
      Pack(rays, hits.distance, some.subspan(i), packet.ray);
      std::fill_n(packet.hit.geomID, kPacketSize, RTC_INVALID_GEOMETRY_ID);
      std::fill_n(packet.hit.instID[0], kPacketSize, RTC_INVALID_GEOMETRY_ID);
    }
    rtcIntersectNM(handle_->scene.get(), &query.context,
                   reinterpret_cast<RTCRayHitN*>(stream.data()), kPacketSize, packets,
                   sizeof(RTCRayHit8));
    for (size_t i = 0; i < some.size(); ++i) {
      const auto& [ray, hit] = stream[i / kPacketSize];
      const size_t lane = i % kPacketSize;
      if (hit.geomID[lane] == RTC_INVALID_GEOMETRY_ID) continue;
      const uint32_t at = some[i];
      hits.object[at] = parts_[PartIndex(hit.instID[0][lane], hit.geomID[lane])].object;
      hits.triangle[at] = hit.primID[lane];
      hits.u[at] = hit.u[lane];
      hits.v[at] = hit.v[lane];
      hits.distance[at] = ray.tfar[lane];
    }
  }
}

void Group::Occlude(Rays& rays, std::span<const uint32_t> which, Coherence coherence) const {
  Query query(parts_, coherence);
  std::array<RTCRay8, kStreamPackets> stream;
  for (size_t start = 0; start < which.size(); start += kStreamSize) {
    const auto some = which.subspan(start, std::min(kStreamSize, which.size() - start));
    unsigned packets = 0;
    for (size_t i = 0; i < some.size(); i += kPacketSize) {
      Pack(rays, rays.reach, some.subspan(i), stream[packets++]);
    }
    rtcOccludedNM(handle_->scene.get(), &query.context, reinterpret_cast<RTCRayN*>(stream.data()),
                  kPacketSize, packets, sizeof(RTCRay8));
    for (size_t i = 0; i < some.size(); ++i) {
      rays.reach[some[i]] = stream[i / kPacketSize].tfar[i % kPacketSize];
    }
  }
}

}  // namespace residua
