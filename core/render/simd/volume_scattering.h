// The step of the kernel between finding a ray's hit and shading it, in a world with media.
#pragma once

#include "core/render/simd/paths.h"
#include "core/render/volumes/tracker.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// It holds one thread's working memory.
class VolumeScattering {
 public:
  // Adds what the media emit along each path's ray, and queues one light sample for what they
  // scatter there. Then each path either reaches its hit, or is scattered before it. Those that do
  // are left in `paths` with their `hits`.
  void Cross(const World& world, Paths& paths, Hits& hits, const TallyTarget& target,
             ShadowQueue& shadows);

  // The others, each with its new ray.
  const Paths& scattered() const { return scattered_; }

 private:
  // A Collision for each path.
  struct Collisions {
    void Set(int i, const Collision& collision);

    Column3 weight;
    Column<float> distance, g, alpha;
    Column<uint32_t> object;
  };

  void Wish(const World& world, const Paths& paths);
  void Collect(const World& world, const Paths& paths, const TallyTarget& target);
  void SampleLights(const World& world, const Path& path, int at, Mask lanes,
                    const TallyTarget& target, ShadowQueue& shadows) const;
  void Scatter(const World& world, Path path, int at, Mask lanes);

  Tracker tracker_;
  std::vector<Tracker::Wish> wishes_;
  Column<uint32_t> in_medium_, lamp_;
  Column<float> lamp_chance_, entry_;
  Column3 through_, emitted_;
  Collisions lit_, onward_;
  Paths scattered_;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
