// Our rays a second, as a share of Embree's alone on the same rays.
//
//   embree_share [SHOT]    Default: staircase. Its materials must be opaque.
//
// The linker routes the tracer's calls to Embree through this file, which records the rays of one
// frame. Only those at the static set count: a tracer that had one tree would cast no others.

#include <embree3/rtcore.h>
#include <tbb/global_control.h>

#include <cstdio>

#include "tests/support/measure.h"
#include "tests/support/paths.h"

namespace {

// The rays that were cast at one scene, in their order.
struct Recording {
  size_t size() const { return from_camera.size() + bounced.size() + shadows.size(); }

  std::vector<RTCRay> from_camera, bounced, shadows;
};

std::map<RTCScene, Recording>* recordings = nullptr;

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the linker's names.
extern "C" {

decltype(rtcIntersect1) __real_rtcIntersect1;
decltype(rtcIntersect1M) __real_rtcIntersect1M;
decltype(rtcOccluded1M) __real_rtcOccluded1M;

void __wrap_rtcIntersect1(RTCScene scene, RTCIntersectContext* context, RTCRayHit* ray) {
  if (recordings != nullptr) (*recordings)[scene].bounced.push_back(ray->ray);
  __real_rtcIntersect1(scene, context, ray);
}

void __wrap_rtcIntersect1M(RTCScene scene, RTCIntersectContext* context, RTCRayHit* rays,
                           unsigned count, size_t stride) {
  for (unsigned i = 0; recordings != nullptr && i < count; ++i) {
    (*recordings)[scene].from_camera.push_back(rays[i].ray);
  }
  __real_rtcIntersect1M(scene, context, rays, count, stride);
}

void __wrap_rtcOccluded1M(RTCScene scene, RTCIntersectContext* context, RTCRay* rays,
                          unsigned count, size_t stride) {
  for (unsigned i = 0; recordings != nullptr && i < count; ++i) {
    (*recordings)[scene].shadows.push_back(rays[i]);
  }
  __real_rtcOccluded1M(scene, context, rays, count, stride);
}
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace residua {
namespace {

enum class Grouping : uint8_t { kSingly, kStream, kCoherentStream };

void Cast(RTCScene scene, std::span<RTCRayHit> rays, bool shadows, Grouping grouping) {
  RTCIntersectContext context;
  rtcInitIntersectContext(&context);
  if (grouping == Grouping::kCoherentStream) context.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;
  if (grouping == Grouping::kSingly) {
    for (RTCRayHit& ray : rays) {
      shadows ? rtcOccluded1(scene, &context, &ray.ray)
              : __real_rtcIntersect1(scene, &context, &ray);
    }
  } else if (shadows) {
    __real_rtcOccluded1M(scene, &context, &rays[0].ray, rays.size(), sizeof(RTCRayHit));
  } else {
    __real_rtcIntersect1M(scene, &context, rays.data(), rays.size(), sizeof(RTCRayHit));
  }
}

// In whichever grouping is the fastest.
double SecondsAlone(RTCScene scene, const std::vector<RTCRay>& rays, bool shadows) {
  std::array<RTCRayHit, 256> stream{};
  double best = std::numeric_limits<double>::infinity();
  for (const auto grouping : {Grouping::kSingly, Grouping::kStream, Grouping::kCoherentStream}) {
    const double start = CpuSeconds();
    for (size_t first = 0; first < rays.size(); first += stream.size()) {
      const size_t count = std::min(stream.size(), rays.size() - first);
      for (size_t i = 0; i < count; ++i) {
        stream[i].ray = rays[first + i];
        stream[i].hit.geomID = RTC_INVALID_GEOMETRY_ID;
      }
      Cast(scene, std::span(stream).first(count), shadows, grouping);
    }
    best = std::min(best, CpuSeconds() - start);
  }
  return best;
}

void PrintShare(const std::string& name) {
  constexpr int kFrame = 48;
  constexpr int kSamples = 64;
  constexpr int kTurns = 3;
  v1::RenderSettings settings = SettingsFor(64, 0, {kFrame});
  settings.set_samples_per_pixel(1024);  // As in a real job, which gets the better tree.
  if (name.ends_with("room")) SetSky(settings, 8);
  PassRunner runner(LoadOrThrow(SharedPath("shots/" + name + ".glb"), settings));
  std::map<RTCScene, Recording> recorded;
  recordings = &recorded;
  runner.Plain(kFrame, kSamples);
  recordings = nullptr;
  if (recorded.empty()) throw std::runtime_error("the shot is traced without Embree");
  const auto& [scene, rays] =
      *std::ranges::max_element(recorded, {}, [](const auto& each) { return each.second.size(); });

  double ours = 0;
  double alone = 0;
  for (int turn = 0; turn < kTurns; ++turn) {
    const double start = CpuSeconds();
    runner.Plain(kFrame, kSamples);
    ours += CpuSeconds() - start;
    alone += SecondsAlone(scene, rays.from_camera, false) +
             SecondsAlone(scene, rays.bounced, false) + SecondsAlone(scene, rays.shadows, true);
  }
  const double millions = 1e-6 * kTurns * static_cast<double>(rays.size());
  std::printf("%s: %.2f million rays a second, Embree alone %.2f: %.0f%%\n", name.c_str(),
              millions / ours, millions / alone, 100 * alone / ours);
}

}  // namespace
}  // namespace residua

int main(int argc, char** argv) try {
  const tbb::global_control one_thread(tbb::global_control::max_allowed_parallelism, 1);
  residua::PrintShare(argc > 1 ? argv[1] : "staircase");
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
