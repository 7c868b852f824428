#include "core/render/light_tree.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <glm/common.hpp>
#include <glm/geometric.hpp>
#include <numbers>

namespace residua {
namespace {

double AngleBetween(glm::dvec3 a, glm::dvec3 b) {
  return std::atan2(glm::length(glm::cross(a, b)), glm::dot(a, b));
}

LampBounds Union(const LampBounds& a, const LampBounds& b) {
  LampBounds both{.lower = glm::min(a.lower, b.lower),
                  .upper = glm::max(a.upper, b.upper),
                  .intensity = a.intensity + b.intensity};
  const glm::vec3 sum = a.axis + b.axis;
  both.axis = glm::length(sum) > 1e-3F ? glm::normalize(sum) : a.axis;
  both.spread = std::min(std::max(AngleBetween(both.axis, a.axis) + a.spread,
                                  AngleBetween(both.axis, b.axis) + b.spread),
                         std::numbers::pi);
  return both;
}

bool AreAlike(const LightNode& a, const LightNode& b) {
  const glm::vec3 apart = a.center - b.center;
  return glm::dot(a.axis, b.axis) > 0.999F && a.cos_spread == b.cos_spread &&
         4 * glm::dot(apart, apart) < std::min(a.radius_squared, b.radius_squared);
}

struct LampCluster {
  void Add(const LampCluster& other) {
    lower = glm::min(lower, other.lower);
    upper = glm::max(upper, other.upper);
    intensity += other.intensity;
  }
  double Cost() const {
    const glm::dvec3 size = upper - lower;
    return intensity > 0 ? intensity * glm::dot(size, size) : INFINITY;
  }

  glm::vec3 lower{INFINITY};
  glm::vec3 upper{-INFINITY};
  double intensity = 0;
};

constexpr int kLampBins = 8;
using LampBins = std::array<LampCluster, kLampBins>;

// The bins before `bin` go to one side.
struct Cut {
  bool operator<(const Cut& other) const { return cost < other.cost; }

  double cost = INFINITY;
  int axis = 0;
  int bin = 0;
};

Cut CheapestCut(const std::array<LampBins, 3>& bins, int axis) {
  LampBins from = bins[axis];
  for (int i = kLampBins - 1; i > 1; --i) from[i - 1].Add(from[i]);
  LampCluster before;
  Cut best;
  for (int i = 1; i < kLampBins; ++i) {
    before.Add(bins[axis][i - 1]);
    best = std::min(best, {before.Cost() + from[i].Cost(), axis, i});
  }
  return best;
}

class LightTreeBuilder {
 public:
  LightTreeBuilder(std::span<const LampBounds> lamps, LightTree& tree)
      : lamps_(lamps), tree_(tree) {}

  LampBounds Build(uint32_t node, std::span<uint32_t> members, uint32_t trail, int depth) {
    LampBounds bounds = lamps_[members[0]];
    uint32_t next = LightNode::kLeaf | members[0];
    if (members.size() == 1) {
      tree_.trails[members[0]] = trail;
    } else {
      next = tree_.nodes.size();
      tree_.nodes.resize(next + 2);
      const size_t split = Split(members, depth);
      const LampBounds left = Build(next, members.first(split), trail, depth + 1);
      const LampBounds right =
          Build(next + 1, members.subspan(split), trail | (1U << depth), depth + 1);
      bounds = Union(left, right);
      tree_.nodes[next].share = static_cast<float>(left.intensity / bounds.intensity);
      tree_.nodes[next + 1].share = static_cast<float>(right.intensity / bounds.intensity);
      if (members.size() == 2 && AreAlike(tree_.nodes[next], tree_.nodes[next + 1])) {
        next |= LightNode::kAlike;
      }
    }
    const glm::vec3 half = 0.5F * (bounds.upper - bounds.lower);
    tree_.nodes[node] = {.center = bounds.lower + half,
                         .radius_squared = glm::dot(half, half),
                         .axis = bounds.axis,
                         .cos_spread = static_cast<float>(std::cos(bounds.spread)),
                         .sin_spread = static_cast<float>(std::sin(bounds.spread)),
                         .next = next};
    return bounds;
  }

 private:
  glm::vec3 Center(uint32_t lamp) const { return 0.5F * (lamps_[lamp].lower + lamps_[lamp].upper); }

  // A node's importance is off by more the larger it is, and that matters more the brighter it is.
  // So of some planes along each axis it takes the one with the least sum of intensity times size
  // squared. Splits into halves where that fails, or where the trail would outgrow its 32 bits.
  size_t Split(std::span<uint32_t> members, int depth) const {
    if (members.size() == 2) return 1;
    glm::vec3 lower = Center(members[0]);
    glm::vec3 upper = lower;
    for (const uint32_t lamp : members) {
      lower = glm::min(lower, Center(lamp));
      upper = glm::max(upper, Center(lamp));
    }
    const glm::vec3 size = upper - lower;
    if (depth + std::bit_width(members.size()) < 31) {
      const glm::vec3 scale = 0.999F * kLampBins / glm::max(size, 1e-30F);
      const auto bin_of = [&](uint32_t lamp) { return glm::ivec3((Center(lamp) - lower) * scale); };
      std::array<LampBins, 3> bins;
      for (const uint32_t lamp : members) {
        const LampBounds& own = lamps_[lamp];
        const glm::ivec3 bin = bin_of(lamp);
        for (int i = 0; i < 3; ++i) bins[i][bin[i]].Add({own.lower, own.upper, own.intensity});
      }
      const Cut cut = std::min({CheapestCut(bins, 0), CheapestCut(bins, 1), CheapestCut(bins, 2)});
      const auto below = [&](uint32_t lamp) { return bin_of(lamp)[cut.axis] < cut.bin; };
      const size_t split = std::partition(members.begin(), members.end(), below) - members.begin();
      if (split > 0 && split < members.size()) return split;
    }
    const int axis = size.x >= std::max(size.y, size.z) ? 0 : (size.y >= size.z ? 1 : 2);
    const auto half = static_cast<std::ptrdiff_t>(members.size() / 2);
    std::ranges::nth_element(members, members.begin() + half, {},
                             [&](uint32_t lamp) { return Center(lamp)[axis]; });
    return half;
  }

  std::span<const LampBounds> lamps_;
  LightTree& tree_;
};

}  // namespace

LightTree BuildLightTree(std::span<const LampBounds> lamps) {
  LightTree tree{.trails = std::vector<uint32_t>(lamps.size())};
  std::vector<uint32_t> members;
  for (uint32_t i = 0; i < lamps.size(); ++i) {
    if (lamps[i].intensity > 0) members.push_back(i);
  }
  if (members.empty()) return tree;
  tree.nodes.resize(1);
  LightTreeBuilder(lamps, tree).Build(0, members, 0, 0);
  return tree;
}

}  // namespace residua
