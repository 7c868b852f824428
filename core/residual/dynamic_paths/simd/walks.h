// The random walks from a starting edge toward the sensor or the emitters, a bounce at a time.
// An image's walk is led by its base's, and goes no further.
#pragma once

#include "core/render/simd/bsdf.h"
#include "core/residual/dynamic_paths/simd/ghosts.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// A walk on its way to a vertex.
struct Flight {
  uint32_t number = 0;  // Its sample's.
  glm::vec3 origin{0};
  glm::vec3 direction{0};
  // A ray is cast this far. If `end` is known, the ray must find nothing.
  float t_max = -1;
  uint32_t seed = 0;
  ObjectPoint end;
  float length = 0;

  glm::vec3 absorption{0};  // Of the solid that it starts in.
  glm::vec3 throughput{1};  // For Russian roulette.
  uint32_t traits = 0;
  // If it comes from an emitter: the density with which light sampling at its end would choose it,
  // and whether a BSDF could.
  float by_light = 0;
  float by_bsdf = 1;

  // The vertices at its two ends, and for an image the base's.
  uint32_t from = kNoIndex;
  uint32_t to = kNoIndex;
  uint32_t base_from = kNoIndex;
  uint32_t base_to = kNoIndex;
};

class Walks {
 public:
  // Walks the flights, which are used up, from their known ends on, and appends their vertices to
  // the batch. Returns the cost in rays.
  double Run(const SideOfChange& side, Heading heading, std::vector<Flight>& flights,
             SampleBatch& batch, const SampleBatch* base);

 private:
  // A packet of vertices.
  struct Here {
    int at;
    Records<Flight> flight;
    Sampler sampler;
    Vec3 back;
    Mask in_view;
    Surface surface;
    ChangeSite site;
  };

  // A packet of PathStep.
  struct Steps {
    Vec3 value;
    Float odds, from_vertex;
  };

  // A packet of Move.
  struct Moves {
    Mask replays, keeps, rejoins;
    Vec3 direction, target;
    Float jacobian_per_pdf;
  };

  // walks.cc
  void Cast();
  void Shade();
  Mask Arrive(const Here& here, Mask lanes);
  void FindEmission(const Here& here, Mask hit, Mask missed);
  void AddLampsInView(const Here& here, Mask lanes);
  Float Against(const Here& here, const Bsdf& bsdf, const Vec3& direction, Mask delta) const;
  Moves ChooseMoves(const Here& here, Mask lanes) const;
  void Bounce(const Here& here, const Bsdf& bsdf, Mask lanes);
  void CrossGhosts();

  // connections.cc
  Mask WithConnectedBase(const Here& here, Mask lanes) const;
  void ConnectToSensor(const Here& here, Mask lanes);
  Mask ResampleWithLampHits(const Here& here, const Bsdf& bsdf, Mask lanes, LightSample& light,
                            BsdfValue& scattered) const;
  void ConnectToEmitter(const Here& here, const Bsdf& bsdf, Mask lanes);
  void QueueConnections(const Here& here, Mask lanes, const Steps& steps, const Ray& ray,
                        Float per_ghost, Uint pixel);
  void WeighConnections();
  void TestConnections();

  // Where in a sample's random numbers the present bounce draws.
  Uint Level() const { return (heading_ == kTowardSensor ? 1U << 24 : 1U) + depth_; }
  bool OnStartingEdge() const { return depth_ == 0; }
  bool NextToSensor() const { return OnStartingEdge() && StartsAtSensor(batch_->technique); }
  WalkVertex& VertexOf(const Here& here, int lane) const {
    return batch_->vertices[flights_[here.at + lane].to];
  }

  const SideOfChange* side_ = nullptr;
  SampleBatch* batch_ = nullptr;
  const SampleBatch* base_ = nullptr;
  Heading heading_ = kTowardSensor;
  uint32_t most_bounces_ = 0;
  float shortest_reconnection_ = 0;
  uint32_t depth_ = 0;
  double cost_ = 0;

  std::span<const Flight> flights_;  // At most a batch.
  std::vector<Flight> onward_;
  Rays rays_{};
  Hits hits_{};
  PickedTexels texels_{};
  GhostCrossings crossings_;

  Rays connections_{};
  Column<uint32_t> connected_vertex_{};
  Column<float> per_ghost_{};  // Turns GhostCrossings' density into PathStep's.
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
