// The environment as a light.
#pragma once

#include <vector>

#include "core/render/distribution.h"
#include "core/render/graph/bound_graph.h"
#include "core/render/portals.h"
#include "core/scene/scene.h"

namespace residua {

// Directions point from the scene toward the sky. Densities are per solid angle.
class Sky {
 public:
  explicit Sky(const Environment& environment);
  // The light is that of `glow`, unless it is null, and the map only guides the samples.
  Sky(std::shared_ptr<const Environment> map, std::shared_ptr<const shading::Glow> glow)
      : Sky(*map) {
    owned_map_ = std::move(map);
    glow_ = std::move(glow);
  }

  const std::shared_ptr<const shading::Glow>& glow() const { return glow_; }

  bool uniform() const { return environment_.map.empty(); }
  // Over all directions.
  const glm::vec3& mean() const { return mean_; }

  const std::vector<Portal>& portals() const { return portals_; }
  void set_portals(std::vector<Portal> portals) { portals_ = std::move(portals); }
  // Of its samples. The rest keep light that comes another way from making fireflies, and a map may
  // have a sun of its own.
  float portal_share() const { return portals_.empty() ? 0 : (uniform() ? 0.8F : 0.6F); }

  // These three are for a sky that is not uniform.
  glm::vec3 Radiance(glm::vec3 direction) const;
  glm::vec3 Sample(uint32_t row_bits, uint32_t column_bits) const;
  float Pdf(glm::vec3 direction) const;

 private:
  const Environment& environment_;
  std::shared_ptr<const Environment> owned_map_;
  std::shared_ptr<const shading::Glow> glow_;
  glm::vec3 mean_{0};
  std::vector<Portal> portals_;
  // A grid over the map, no finer than it. Within a cell, directions are chosen evenly.
  Distribution rows_;
  std::vector<Distribution> columns_;
  std::vector<float>
      row_edges_;  // The height of a direction at the top of each row, and at the end.
};

}  // namespace residua
