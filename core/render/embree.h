// Embree 3 and 4 behind one set of calls, with owners for their handles.
#pragma once

#if RESIDUA_EMBREE_VERSION == 3
#include <embree3/rtcore.h>
#else
#include <embree4/rtcore.h>
#endif

#include <memory>
#include <span>

namespace residua {

template <typename T, void (*Release)(T*)>
struct Releaser {
  void operator()(T* handle) const { Release(handle); }
};
using DevicePtr = std::unique_ptr<RTCDeviceTy, Releaser<RTCDeviceTy, rtcReleaseDevice>>;
using ScenePtr = std::unique_ptr<RTCSceneTy, Releaser<RTCSceneTy, rtcReleaseScene>>;
using GeometryPtr = std::unique_ptr<RTCGeometryTy, Releaser<RTCGeometryTy, rtcReleaseGeometry>>;

// Casts rays at one scene. Filters get their data back through DataOf.
class EmbreeQuery {
 public:
  EmbreeQuery(RTCScene scene, bool coherent, void* data);

  static void* DataOf(const RTCFilterFunctionNArguments* args) {
    return reinterpret_cast<const EmbreeQuery*>(args->context)->data_;
  }

  void Intersect(std::span<RTCRayHit> rays);
  void Occlude(std::span<RTCRay> rays);

 private:
  // First, since its address is all that a filter is given.
#if RESIDUA_EMBREE_VERSION == 3
  RTCIntersectContext context_{};
#else
  RTCRayQueryContext context_{};
#endif
  RTCScene scene_;
  bool coherent_;
  void* data_;
};

#if RESIDUA_EMBREE_VERSION == 3

inline EmbreeQuery::EmbreeQuery(RTCScene scene, bool coherent, void* data)
    : scene_(scene), coherent_(coherent), data_(data) {
  rtcInitIntersectContext(&context_);
  if (coherent_) context_.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;
}

// Scattered rays are faster one by one than in a stream.
inline void EmbreeQuery::Intersect(std::span<RTCRayHit> rays) {
  if (coherent_) {
    rtcIntersect1M(scene_, &context_, rays.data(), rays.size(), sizeof(RTCRayHit));
  } else {
    for (RTCRayHit& ray : rays) rtcIntersect1(scene_, &context_, &ray);
  }
}

inline void EmbreeQuery::Occlude(std::span<RTCRay> rays) {
  rtcOccluded1M(scene_, &context_, rays.data(), rays.size(), sizeof(RTCRay));
}

#else  // Embree 4 has no streams.

inline EmbreeQuery::EmbreeQuery(RTCScene scene, bool coherent, void* data)
    : scene_(scene), coherent_(coherent), data_(data) {
  rtcInitRayQueryContext(&context_);
}

inline void EmbreeQuery::Intersect(std::span<RTCRayHit> rays) {
  RTCIntersectArguments arguments;
  rtcInitIntersectArguments(&arguments);
  arguments.context = &context_;
  if (coherent_) arguments.flags = RTC_RAY_QUERY_FLAG_COHERENT;
  for (RTCRayHit& ray : rays) rtcIntersect1(scene_, &ray, &arguments);
}

inline void EmbreeQuery::Occlude(std::span<RTCRay> rays) {
  RTCOccludedArguments arguments;
  rtcInitOccludedArguments(&arguments);
  arguments.context = &context_;
  for (RTCRay& ray : rays) rtcOccluded1(scene_, &ray, &arguments);
}

#endif

}  // namespace residua
