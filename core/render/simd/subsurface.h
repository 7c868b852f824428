// Random walks under a surface, from where paths enter a body to where they leave it. After Chiang,
// Kutz and Burley, "Practical and controllable subsurface scattering for production path tracing",
// 2016. A walk makes no vertex: the path scatters once, diffusely, where it comes out.
//
// A walk draws its steps for one channel, chosen with the chance q_c, and is weighed against the
// other two by the balance heuristic. With p_c for the pdf of all its steps in channel c:
//   weight_c = albedo_c^collisions p_c / sum_k q_k p_k
#pragma once

#include "core/render/simd/paths.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// It holds one thread's working memory.
class SubsurfaceWalks {
 public:
  // Queues those of `lanes` whose BSDF sends them under the surface of `object`.
  void Enter(Mask lanes, Uint object, const Surface& surface, const Bsdf& bsdf, const Path& path);

  // Empties the queue. Leaves the paths that come out in exits(), with rays that meet exit_hits()
  // from outside. Returns whether there are any.
  bool Run(const World& world, std::span<Tally> tallies);

  Paths& exits() { return exits_; }
  const Hits& exit_hits() const { return exit_hits_; }

 private:
  // A packet of walks, each about to take a step along its ray.
  struct Walk {
    Ray ray;
    Vec3 extinction, albedo;
    Vec3 weight;  // The throughput and the albedos so far, over q_c.
    Vec3 share;   // q_c p_c / sum_k q_k p_k
    Float g;
    Uint channel, path;
  };

  Walk LoadWalk(int at) const;
  void PutWalk(Mask lanes, const Walk& walk);
  void Cast(const World& world);
  void Step(uint32_t step);
  void Leave(Mask lanes, const Walk& walk, const Hit& hit);

  Paths entered_{};
  Column<uint32_t> object_{}, steps_{};  // For each of those.

  Rays rays_{};
  Hits hits_{};
  Column3 extinction_{}, albedo_{}, weight_{}, share_{};
  Column<float> g_{};
  Column<uint32_t> channel_{}, path_{};

  Paths exits_{};
  Hits exit_hits_{};
  Column<uint32_t> exit_path_{};
};

// In place of LoadSurface for the exits: white and diffuse, with the bumps of the shader there.
void LoadExit(const World& world, const Hits& hits, int at, Mask hit, const Vec3& back,
              Surface& surface);

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
