// Every crossing of a batch of edges with the ghosts, and the densities of starting at them.
#pragma once

#include "core/residual/dynamic_paths/simd/side.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

enum class EdgeCourse : uint8_t { kFromSensor, kTowardSensor, kTowardEmitter };

class GhostCrossings {
 public:
  // For one edge. The densities are for a single sample.
  struct Pdfs {
    float two_ends = 0;  // Of technique 6.
    // Of technique 5 if the edge ends on the sensor. Of technique 4, over that of sampling the
    // light from the edge's origin, if it ends on an emitter.
    float aimed = 0;
  };

  struct Found {
    bool any = false;
    Pdfs all;    // Summed over the crossings, since any of them could have been the start.
    Pdfs start;  // Zero if the edge misses the triangle that it was sampled through.
  };

  // `starts` may be null. Returns the cost in rays.
  double Find(const SideOfChange& side, const Rays& edges, EdgeCourse course, const Hits* starts);

  const Found& operator[](int edge) const { return found_[edge]; }

 private:
  int MarkOwnPanes(const SideOfChange& side, const Rays& edges);
  void AddCrossings(const SideOfChange& side, const Rays& edges, EdgeCourse course,
                    const Hits* starts, int at, Mask lanes, Float distance);

  std::array<Found, kBatchSize> found_;
  Rays rest_{};  // Of each edge, beyond its last crossing.
  Column<float> passed_{};
  Hits hits_{};
  Column<uint32_t> last_object_{}, last_triangle_{};
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
