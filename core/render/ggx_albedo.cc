#include "core/render/ggx_albedo.h"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>
#include <numbers>

namespace residua {
namespace {

// A facet that the view sees, and its share of them all.
struct VisibleFacet {
  float height;  // Its normal's.
  float cosine;  // To the view.
  float share;
};

// The visible normals at one node of a table.
class TableNode {
 public:
  TableNode(float roughness, float cosine)
      : alpha_(std::max(roughness * roughness, 1e-6F)), cos_view_(std::max(cosine, 1e-4F)) {
    const glm::vec3 view(std::sqrt(1 - cos_view_ * cos_view_), 0, cos_view_);
    const glm::vec3 stretched = glm::normalize(view * glm::vec3(alpha_, alpha_, 1));
    // A Fibonacci lattice on half of the spherical cap, closer toward the rim, where the tail is.
    static const auto turns = [] {
      std::array<glm::vec2, kFacets> points{};
      for (int i = 0; i < kFacets; ++i) {
        const double angle = std::numbers::pi * (i * 144 % kFacets + 0.5) / kFacets;
        points[i] = {std::cos(angle), std::sin(angle)};
      }
      return points;
    }();
    for (int i = 0; i < kFacets; ++i) {
      const float t = (static_cast<float>(i) + 0.5F) / kFacets;
      const float z = t * t * (1 + stretched.z) - stretched.z;
      const glm::vec3 sum = glm::vec3(turns[i] * std::sqrt(1 - z * z), z) + stretched;
      const glm::vec3 h = glm::normalize(sum * glm::vec3(alpha_, alpha_, 1));
      facets_[i] = {h.z, std::max(glm::dot(h, view), 0.0F), 2 * t / kFacets};
    }
  }

  float MirrorAlbedo() const {
    return Mean([&](const VisibleFacet& facet) { return Unshadowed(Reflected(facet)); });
  }

  float GlassAlbedo(float eta) const {
    return Mean([&](const VisibleFacet& facet) {
      const float beyond = CosineBeyond(facet.cosine, eta);
      const float refracted = cos_view_ / eta - facet.height * (facet.cosine / eta - beyond);
      return std::lerp(Unshadowed(refracted), Unshadowed(Reflected(facet)),
                       Reflectance(facet.cosine, eta));
    });
  }

  // A facet that reflects the view into the surface counts as zero.
  float FresnelRise(float eta) const {
    const float f0 = Reflectance(1, eta);
    return Mean([&](const VisibleFacet& facet) {
      if (Reflected(facet) <= 0) return 0.0F;
      return std::max((Reflectance(facet.cosine, eta) - f0) / (1 - f0), 0.0F);
    });
  }

 private:
  static constexpr int kFacets = 233;

  static float CosineBeyond(float cosine, float eta) {
    return std::sqrt(std::max(1 - (1 - cosine * cosine) / (eta * eta), 0.0F));
  }

  static float Reflectance(float cosine, float eta) {
    const float beyond = CosineBeyond(cosine, eta);
    if (beyond == 0) return 1;
    const float s = (cosine - eta * beyond) / (cosine + eta * beyond);
    const float p = (eta * cosine - beyond) / (eta * cosine + beyond);
    return (s * s + p * p) / 2;
  }

  float Reflected(const VisibleFacet& facet) const {
    return 2 * facet.cosine * facet.height - cos_view_;
  }

  // G2 / G1, for a direction at this cosine to the surface's normal.
  float Unshadowed(float cosine) const {
    if (cosine <= 0) return 0;
    const auto root = [&](float c) { return std::sqrt(alpha_ * alpha_ * (1 - c * c) + c * c); };
    const float root_view = root(cos_view_);
    return cosine * (cos_view_ + root_view) / (cosine * root_view + cos_view_ * root(cosine));
  }

  template <typename Function>
  float Mean(const Function& function) const {
    float sum = 0;
    for (const VisibleFacet& facet : facets_) sum += facet.share * function(facet);
    return std::min(sum, 1.0F);
  }

  float alpha_, cos_view_;
  std::array<VisibleFacet, kFacets> facets_;
};

float IorOfSlice(int slice, int steps) {
  const float place =
      std::clamp(static_cast<float>(slice) / static_cast<float>(steps), 1e-2F, 0.99F);
  return (1 + place * place) / (1 - place * place);
}

template <typename Function>
AlbedoTable Tabulate(int steps, int slices, const Function& function) {
  const int nodes = steps + 1;
  const float step = 1 / static_cast<float>(steps);
  std::vector<float> values(static_cast<size_t>(slices) * nodes * nodes);
  std::vector<float> means(static_cast<size_t>(slices) * nodes);
  for (int y = 0; y < nodes; ++y) {
    const float cosine = static_cast<float>(y) * step;
    for (int x = 0; x < nodes; ++x) {
      const TableNode node(static_cast<float>(x) * step, cosine);
      for (int slice = 0; slice < slices; ++slice) {
        const float value = values[(slice * nodes + y) * nodes + x] = function(node, slice);
        means[slice * nodes + x] += value * cosine * step * (y == steps ? 1.0F : 2.0F);
      }
    }
  }
  AlbedoTable table{steps, {}};
  for (int slice = 0; slice < slices; ++slice) {
    for (int y = 0; y < steps; ++y) {
      for (int x = 0; x < steps; ++x) {
        const float* at = &values[(slice * nodes + y) * nodes + x];
        const float* mean = &means[slice * nodes + x];
        table.cells.push_back({{at[0], at[1], at[nodes], at[nodes + 1]}, {mean[0], mean[1], 0, 0}});
      }
    }
  }
  return table;
}

constexpr int kFineSteps = 31;
constexpr int kCoarseSteps = 15;
constexpr int kIorSlices = kCoarseSteps + 1;

}  // namespace

const AlbedoTable& MirrorAlbedo() {
  static const AlbedoTable table =
      Tabulate(kFineSteps, 1, [](const TableNode& node, int) { return node.MirrorAlbedo(); });
  return table;
}

const AlbedoTable& GlassAlbedo() {
  static const AlbedoTable table =
      Tabulate(kCoarseSteps, 2 * kIorSlices, [](const TableNode& node, int slice) {
        const float ior = IorOfSlice(slice % kIorSlices, kCoarseSteps);
        return node.GlassAlbedo(slice < kIorSlices ? ior : 1 / ior);
      });
  return table;
}

const AlbedoTable& FresnelRise() {
  static const AlbedoTable table =
      Tabulate(kCoarseSteps, kIorSlices, [](const TableNode& node, int slice) {
        return node.FresnelRise(IorOfSlice(slice, kCoarseSteps));
      });
  return table;
}

}  // namespace residua
