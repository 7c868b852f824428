#include "core/render/bvh.h"

#include <tbb/task_arena.h>

#include <algorithm>
#include <glm/common.hpp>
#include <glm/geometric.hpp>

#include "absl/functional/function_ref.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/render/cards.h"
#include "core/render/embree_geometry.h"
#include "core/render/stopping.h"
#include "core/render/strands.h"
#include "core/render/volumes/medium.h"

namespace residua {

namespace {

// Rays that go to Embree together go this many at a time.
constexpr size_t kStreamSize = 256;

// Up to here, testing every triangle against a packet of rays is faster than any tree.
constexpr size_t kMostListedTriangles = 48;

uint32_t ShapeIndex(uint32_t instance, uint32_t geometry) {
  return instance != RTC_INVALID_GEOMETRY_ID ? instance : geometry;
}

// The hit in lane `i` of a filter's arguments.
std::pair<const Shape&, ShapePoint> HitOf(const Shape* shapes,
                                          const RTCFilterFunctionNArguments* args, unsigned i) {
  const unsigned n = args->N;
  return {
      shapes[ShapeIndex(RTCHitN_instID(args->hit, n, i, 0), RTCHitN_geomID(args->hit, n, i))],
      {RTCHitN_primID(args->hit, n, i), RTCHitN_u(args->hit, n, i), RTCHitN_v(args->hit, n, i)}};
}

// Embree's rays have their place in the batch as their id.
struct Casting {
  ShapePoint OnTriangle(uint32_t instance, uint32_t geometry, const ShapePoint& hit) const {
    const bool on_quad = !quads.empty() && instance == RTC_INVALID_GEOMETRY_ID;
    return on_quad ? quads[geometry].OnTriangle(hit) : hit;
  }

  const Shape* shapes;
  std::span<const Quads> quads;
  const Rays* rays;
  uint32_t more_traits = 0;
};

void KeepStops(const RTCFilterFunctionNArguments* args) {
  const auto& casting = *static_cast<const Casting*>(EmbreeQuery::DataOf(args));
  const Rays* rays = casting.rays;
  for (unsigned i = 0; i < args->N; ++i) {
    if (args->valid[i] == 0) continue;
    const auto [shape, hit] = HitOf(casting.shapes, args, i);
    const ShapePoint point = casting.OnTriangle(RTCHitN_instID(args->hit, args->N, i, 0),
                                                RTCHitN_geomID(args->hit, args->N, i), hit);
    const uint32_t at = RTCRayN_id(args->ray, args->N, i);
    if (!Stops(shape, point,
               {rays->direction.Get(at), rays->seed[at], rays->traits[at] | casting.more_traits}))
      args->valid[i] = 0;
  }
}

struct Collecting {
  const Shape* shapes;
  glm::vec3 direction;
  std::vector<GlassCrossing>& found;
};

// Refuses every hit, so that the ray goes on to the others.
void CollectCrossings(const RTCFilterFunctionNArguments* args) {
  auto& [shapes, direction, found] = *static_cast<Collecting*>(EmbreeQuery::DataOf(args));
  for (unsigned i = 0; i < args->N; ++i) {
    if (std::exchange(args->valid[i], 0) == 0) continue;
    const auto [shape, point] = HitOf(shapes, args, i);
    const auto [a, b, c] = shape.Corners(point.triangle);
    const glm::dvec3 normal =
        glm::cross(glm::dvec3(b.position - a.position), glm::dvec3(c.position - a.position));
    found.push_back({&shape, point, RTCRayN_tfar(args->ray, args->N, i),
                     shape.winding * glm::dot(normal, glm::dvec3(direction)) > 0});
  }
}

// A line through an edge meets both of its triangles.
bool AreOneCrossing(const GlassCrossing& a, const GlassCrossing& b) {
  constexpr float kHair = 1e-5F;
  const auto on_edge = [](const ShapePoint& point) {
    return std::min({point.u, point.v, 1 - point.u - point.v}) < kHair;
  };
  return a.shape == b.shape && a.leaves == b.leaves && on_edge(a.point) && on_edge(b.point) &&
         b.distance - a.distance <= kHair * b.distance;
}

bool IsGlass(const Shape& shape) {
  return shape.material->may_be_pane || shape.volume > 0 || IsCard(shape);
}

bool IsSelective(const Shape& shape) { return (shape.rules & kSelective) != 0; }

bool IsTube(const Shape& shape) {
  return shape.has_strands() && shape.mesh->strands.shape != Strands::Shape::kRibbon;
}

// What a tree does with a ray that meets one of its shapes.
enum class Meeting : uint8_t { kStopIfItShould, kStop, kCollect };

ScenePtr BuildScene(RTCDevice device, const std::vector<Shape>& shapes,
                    absl::FunctionRef<bool(const Shape&)> holds, Meeting meeting,
                    std::span<const Quads> quads = {}, const TreeTurn* turn = nullptr) {
  ScenePtr scene = NewScene(device);
  Prototypes prototypes;
  for (uint32_t i = 0; i < shapes.size(); ++i) {
    if (!holds(shapes[i])) continue;
    RTCFilterFunctionN filter = meeting == Meeting::kCollect ? CollectCrossings : nullptr;
    if (meeting == Meeting::kStopIfItShould && !StopsAll(shapes[i])) filter = KeepStops;
    const GeometryPtr geometry = GeometryOf(device, shapes[i], filter,
                                            quads.empty() ? nullptr : &quads[i], turn, prototypes);
    rtcAttachGeometryByID(scene.get(), geometry.get(), i);
  }
  if (quads.empty()) {
    rtcCommitScene(scene.get());
  } else {
    // Threads race for the room to split quads in, so that tree is built by one.
    rtcSetSceneBuildQuality(scene.get(), RTC_BUILD_QUALITY_HIGH);
    tbb::task_arena(1).execute([&] { rtcCommitScene(scene.get()); });
  }
  return scene;
}

absl::Status EmbreeStatus(RTCDevice device) {
  const RTCError error = rtcGetDeviceError(device);
  if (error == RTC_ERROR_NONE) return absl::OkStatus();
  if (error == RTC_ERROR_OUT_OF_MEMORY) {
    return absl::ResourceExhaustedError("there is not enough memory for the scene's geometry");
  }
  return absl::InternalError(absl::StrCat("Embree failed with error ", error));
}

// Field by field: a whole ray that is copied just after it was put together stalls the processor.
inline void SetRay(const Rays& rays, uint32_t at, float t_max, const std::optional<TreeTurn>& turn,
                   RTCRay& ray) {
  glm::vec3 origin = rays.origin.Get(at);
  glm::vec3 direction = rays.direction.Get(at);
  if (turn) [[unlikely]] {
    origin = (*turn)(origin);
    direction = (*turn)(direction);
  }
  ray.org_x = origin.x;
  ray.org_y = origin.y;
  ray.org_z = origin.z;
  ray.tnear = 0;
  ray.dir_x = direction.x;
  ray.dir_y = direction.y;
  ray.dir_z = direction.z;
  ray.time = 0;
  ray.tfar = t_max;
  ray.mask = ~0U;
  ray.id = at;
  ray.flags = 0;
}

// Returns the distance to the hit, which is infinite for none.
float CastOne(RTCScene scene, glm::vec3 origin, glm::vec3 direction, float t_max, void* data) {
  constexpr float kNever = std::numeric_limits<float>::infinity();
  // Embree must never see a ray that is not finite.
  if (!(glm::length(origin) + glm::length(direction) < 1e18F)) return kNever;
  RTCRayHit ray{.ray = {origin.x, origin.y, origin.z, 0, direction.x, direction.y, direction.z, 0,
                        t_max, ~0U}};
  ray.hit.geomID = ray.hit.instID[0] = RTC_INVALID_GEOMETRY_ID;
  EmbreeQuery(scene, false, data).Intersect({&ray, 1});
  return ray.hit.geomID != RTC_INVALID_GEOMETRY_ID ? ray.ray.tfar : kNever;
}

}  // namespace

struct Device::Handle {
  DevicePtr device;
};

Device::Device(std::unique_ptr<Handle> handle) : handle_(std::move(handle)) {}
Device::~Device() = default;

absl::StatusOr<std::unique_ptr<Device>> Device::Create() {
  DevicePtr device(rtcNewDevice("quad_builder=sah_fast_spatial"));
  if (!device) return EmbreeStatus(nullptr);
  return std::unique_ptr<Device>(new Device(std::make_unique<Handle>(Handle{std::move(device)})));
}

struct Bvh::Handle {
  ScenePtr scene;
};

Bvh::Bvh(std::vector<Shape> shapes) : shapes_(std::move(shapes)) {
  for (const Shape& shape : shapes_) {
    objects_.push_back(shape.object);
    has_panes_ |= shape.material->may_be_pane;
    has_cards_ |= IsCard(shape);
    tints_ |= Tints(shape);
    has_strands_ |= shape.has_strands();
    has_tubes_ |= IsTube(shape);
  }
}

Bvh::~Bvh() = default;

bool Bvh::CanList(std::span<const Shape> shapes) {
  size_t triangles = 0;
  for (const Shape& shape : shapes) {
    if (!shape.has_surface()) continue;
    if (shape.has_strands() || !StopsAll(shape)) return false;
    triangles += shape.mesh->triangles.size();
  }
  return triangles <= kMostListedTriangles;
}

absl::Status Bvh::BuildMedia(const Device& device) {
  constexpr size_t kMostConvexMedia = 8;
  const auto needs_tree = [&](const Shape& shape) {
    return shape.medium && std::ranges::count(convex_media_, &shape) == 0;
  };
  for (const Shape& shape : shapes_) {
    if (!shape.medium) continue;
    if (!shape.medium->planes().empty() && convex_media_.size() < kMostConvexMedia) {
      convex_media_.push_back(&shape);
    } else {
      box_of_media_.Add(shape);
      has_open_media_ |= !shape.medium->is_closed();
    }
  }
  if (has_open_media_) box_of_media_ = {Box().upper, Box().lower};
  if (std::ranges::none_of(shapes_, needs_tree)) return absl::OkStatus();
  RTCDevice embree = device.handle_->device.get();
  media_ =
      std::make_unique<Handle>(Handle{BuildScene(embree, shapes_, needs_tree, Meeting::kCollect)});
  return EmbreeStatus(embree);
}

absl::StatusOr<std::shared_ptr<const Bvh>> Bvh::Build(const Device& device,
                                                      std::vector<Shape> shapes, Use use,
                                                      std::optional<TreeTurn> turn) {
  std::shared_ptr<Bvh> bvh(new Bvh(std::move(shapes)));
  if (bvh->empty()) return bvh;
  RTCDevice embree = device.handle_->device.get();
  if (std::ranges::any_of(bvh->shapes_, IsGlass)) {
    // The better tree splits triangles, and would report some twice.
    bvh->glass_ = std::make_unique<Handle>(
        Handle{BuildScene(embree, bvh->shapes_, IsGlass, Meeting::kCollect)});
    RETURN_IF_ERROR(EmbreeStatus(embree));
  }
  if (std::ranges::any_of(bvh->shapes_, IsSelective)) {
    bvh->selective_ = std::make_unique<Handle>(
        Handle{BuildScene(embree, bvh->shapes_, IsSelective, Meeting::kStop)});
    RETURN_IF_ERROR(EmbreeStatus(embree));
  }
  RETURN_IF_ERROR(bvh->BuildMedia(device));
  if (bvh->has_strands_) use = Use::kBrief;
  Box box;
  if (CanList(bvh->shapes_)) {
    bvh->listed_ = ListFaces(bvh->shapes_);
    for (const Shape& shape : bvh->shapes_) box.Add(shape);
  } else {
    for (size_t i = 0; use == Use::kLong && i < bvh->shapes_.size(); ++i) {
      const Shape& shape = bvh->shapes_[i];
      bvh->quads_.emplace_back(
          std::span(shape.triangles, shape.placement ? 0 : shape.mesh->triangles.size()));
    }
    bvh->handle_ = std::make_unique<Handle>(Handle{BuildScene(
        embree, bvh->shapes_, [](const Shape& shape) { return shape.has_surface(); },
        Meeting::kStopIfItShould, bvh->quads_, turn ? &*turn : nullptr)});
    bvh->turn_ = turn;
    RETURN_IF_ERROR(EmbreeStatus(embree));
    RTCBounds bounds{};
    rtcGetSceneBounds(bvh->handle_->scene.get(), &bounds);
    box = {{bounds.lower_x, bounds.lower_y, bounds.lower_z},
           {bounds.upper_x, bounds.upper_y, bounds.upper_z}};
    if (turn) {
      box = {};
      for (const Shape& shape : bvh->shapes_) box.Add(shape);
    }
  }
  const glm::vec3 margin = 1e-5F * glm::max(glm::abs(box.lower), glm::abs(box.upper));
  bvh->lower_ = box.lower - margin;
  bvh->upper_ = box.upper + margin;
  return bvh;
}

void Bvh::Intersect(const Rays& rays, std::span<const uint32_t> which, Coherence coherence,
                    uint32_t more_traits, Hits& hits) const {
  Casting casting{shapes_.data(), quads_, &rays, more_traits};
  EmbreeQuery query(handle_->scene.get(), coherence == Coherence::kCoherent, &casting);
  std::array<RTCRayHit, kStreamSize> stream;
  for (size_t start = 0; start < which.size(); start += kStreamSize) {
    const auto some = which.subspan(start, std::min(kStreamSize, which.size() - start));
    for (size_t i = 0; i < some.size(); ++i) {
      SetRay(rays, some[i], kClearlyNearer * hits.distance[some[i]], turn_, stream[i].ray);
      stream[i].hit.geomID = stream[i].hit.instID[0] = RTC_INVALID_GEOMETRY_ID;
    }
    query.Intersect(std::span(stream).first(some.size()));
    for (size_t i = 0; i < some.size(); ++i) {
      const auto& [ray, hit] = stream[i];
      if (hit.geomID == RTC_INVALID_GEOMETRY_ID) continue;
      const uint32_t at = some[i];
      hits.object[at] = objects_[ShapeIndex(hit.instID[0], hit.geomID)];
      const ShapePoint point =
          casting.OnTriangle(hit.instID[0], hit.geomID, {hit.primID, hit.u, hit.v});
      hits.triangle[at] = point.triangle;
      hits.u[at] = point.u;
      hits.v[at] = point.v;
      hits.distance[at] = ray.tfar;
      if (!has_tubes_) [[likely]]
        continue;
      if (const Shape& shape = shapes_[ShapeIndex(hit.instID[0], hit.geomID)]; IsTube(shape)) {
        hits.v[at] =
            AcrossTube(shape, point, {hit.Ng_x, hit.Ng_y, hit.Ng_z}, -rays.direction.Get(at));
      }
    }
  }
}

void Bvh::Occlude(Rays& rays, std::span<const uint32_t> which, Coherence coherence) const {
  Casting casting{shapes_.data(), quads_, &rays};
  EmbreeQuery query(handle_->scene.get(), coherence == Coherence::kCoherent, &casting);
  std::array<RTCRay, kStreamSize> stream;
  for (size_t start = 0; start < which.size(); start += kStreamSize) {
    const auto some = which.subspan(start, std::min(kStreamSize, which.size() - start));
    for (size_t i = 0; i < some.size(); ++i) {
      SetRay(rays, some[i], rays.t_max[some[i]], turn_, stream[i]);
    }
    query.Occlude(std::span(stream).first(some.size()));
    for (size_t i = 0; i < some.size(); ++i) rays.t_max[some[i]] = stream[i].tfar;
  }
}

float Bvh::DistanceToSelective(glm::vec3 origin, glm::vec3 direction, float t_max) const {
  return CastOne(selective_->scene.get(), origin, direction, t_max, nullptr);
}

std::vector<GlassCrossing> Bvh::CrossGlass(glm::vec3 origin, glm::vec3 direction,
                                           float t_max) const {
  if (!glass_) return {};
  std::vector<GlassCrossing> found;
  Collecting collecting{shapes_.data(), direction, found};
  CastOne(glass_->scene.get(), origin, direction, t_max, &collecting);
  std::ranges::sort(found, {}, [](const GlassCrossing& crossing) {
    return std::tuple(crossing.shape, crossing.distance, crossing.point.triangle);
  });
  found.erase(std::unique(found.begin(), found.end(), AreOneCrossing), found.end());
  return found;
}

void Bvh::CrossMedia(glm::vec3 origin, glm::vec3 direction,
                     std::vector<GlassCrossing>& found) const {
  constexpr float kEndless = std::numeric_limits<float>::infinity();
  if (!media_) return;
  Collecting collecting{shapes_.data(), direction, found};
  if (has_open_media_) {
    const auto first = std::ssize(found);
    CastOne(media_->scene.get(), origin, -direction, kEndless, &collecting);
    for (GlassCrossing& behind : std::span(found).subspan(first)) behind.distance *= -1;
  }
  CastOne(media_->scene.get(), origin, direction, kEndless, &collecting);
}

}  // namespace residua
