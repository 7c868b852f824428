// Walking from the end of a prefix toward the camera, through segments that the change leaves
// alone, with a connection to the camera from each vertex.
#pragma once

#include "core/render/simd/bsdf.h"
#include "core/residual/simd/crossing.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// A pixel that the light along a walk's line reaches.
struct Delivery {
  uint32_t line = 0;    // As the caller numbers them.
  uint32_t vertex = 0;  // The walk's, from 0.
  Splat splat;          // For a light of one.
};

// A packet of walks, each arriving at a hit.
struct Arrival {
  Vec3 direction;
  Vec3 throughput;
  Vec3 absorption;  // Of the solid that the segment starts in.
  Sampler sampler;
  Uint line;
  // The density of the walk's line, times its technique's number of paths.
  Float pdf;
  // How the camera would find the line from the first vertex: 1 if its BSDF could, else 0; and
  // the density with which light sampling would.
  Float by_bsdf;
  Float by_light;
};

class CameraWalk {
 public:
  CameraWalk(const Change& change, const Effort& effort) : change_(change), effort_(effort) {}

  // Whether another packet might not fit.
  bool full() const { return rays_.count > kBatchSize - kLanes; }

  // Queues walks at their first vertex, which `hit` is. Its distance is the length over which
  // light is still to be absorbed.
  void Add(Mask lanes, const Arrival& arrival, const Hit& hit);

  // Empties the queue, and appends to `deliveries`. Returns the cost in rays.
  double Run(std::vector<Delivery>& deliveries);

 private:
  Arrival LoadArrival(int at) const;
  void PutArrival(const Appender& appender, const Arrival& arrival);
  void Step(uint32_t vertex);
  void Connect(const Arrival& arrival, Mask lanes, const Surface& surface, uint32_t vertex);
  Mask Scatter(const Surface& surface, uint32_t vertex, Arrival& arrival) const;

  const Change& change_;
  const Effort& effort_;

  Rays rays_{};
  Hits hits_{};
  Crossings crossings_{};
  Column3 throughput_{}, absorption_{};
  Column<uint32_t> sequence_{}, reversed_sample_{}, line_{};
  Column<float> pdf_{}, by_bsdf_{}, by_light_{};

  Rays connections_{};
  Column3 connection_weight_{};
  Column<float> connection_rarity_{};
  Column<uint32_t> connection_pixel_{}, connection_line_{};
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
