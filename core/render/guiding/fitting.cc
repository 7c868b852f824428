#include "core/render/guiding/fitting.h"

#include <cmath>
#include <numeric>

#include "core/render/guiding/constants.h"

namespace residua {
namespace {

double Total(const BinValues& values) { return std::accumulate(values.begin(), values.end(), 0.0); }

// SampleSums for each unit of weight.
struct Moments {
  double light = 0;
  double rays = 1;
  BinValues squares{};
  double unwarped_squares = 0;
  double unshadowed_squares = 0;
};

struct RegionMoments {
  Moments light, bounce;
};

// Few samples miss rare light, so a node's means are drawn toward its parent's.
Moments Refined(Moments moments, const SampleSums& sums, double prior) {
  if (sums.count == 0) return moments;
  const auto blend = [&](double& mean, double sum) {
    mean = std::lerp(mean, sum / sums.weight, sums.count / (sums.count + prior));
  };
  blend(moments.light, sums.light);
  blend(moments.rays, sums.rays);
  for (int bin = 0; bin < Warp::kBins; ++bin) blend(moments.squares[bin], sums.squares[bin]);
  blend(moments.unwarped_squares, sums.unwarped_squares);
  blend(moments.unshadowed_squares, sums.unshadowed_squares);
  return moments;
}

std::vector<RegionMoments> MomentsOfRegions(const RegionTree& tree, const TrainingSums& sums) {
  std::vector<RegionSums> below(tree.nodes.size());
  for (size_t node = below.size(); node-- > 0;) {
    const uint32_t index = RegionTree::IndexOf(tree.nodes[node]);
    if (RegionTree::IsLeaf(tree.nodes[node])) {
      below[node] = sums.regions[index];
      continue;
    }
    below[node] = below[index];
    below[node].light.Add(below[index + 1].light);
    below[node].bounce.Add(below[index + 1].bounce);
  }
  std::vector<RegionMoments> above(below.size());
  std::vector<RegionMoments> regions(tree.regions);
  for (size_t node = 0; node < below.size(); ++node) {
    const double has_parent = node < RegionTree::kFacings ? 0 : 1;
    const RegionMoments own{
        Refined(above[node].light, below[node].light, has_parent * guiding::kLightPrior),
        Refined(above[node].bounce, below[node].bounce, has_parent * guiding::kBouncePrior)};
    const uint32_t index = RegionTree::IndexOf(tree.nodes[node]);
    if (RegionTree::IsLeaf(tree.nodes[node])) {
      regions[index] = own;
    } else {
      above[index] = above[index + 1] = own;
    }
  }
  return regions;
}

BinValues Blurred(const BinValues& values, double along_rows, double across_rows) {
  BinValues blurred = values;
  const auto exchange = [&](int a, int b, double share) {
    blurred[a] -= share * (values[a] - values[b]);
    blurred[b] += share * (values[a] - values[b]);
  };
  for (int bin = 0; bin < Warp::kBins; ++bin) {
    if (bin % Warp::kSide > 0) exchange(bin, bin - 1, along_rows);
    if (bin >= Warp::kSide) exchange(bin, bin - Warp::kSide, across_rows);
  }
  return blurred;
}

BinValues EvenAreas() {
  BinValues areas;
  areas.fill(1.0 / Warp::kBins);
  return areas;
}

BinValues AreasOf(const LightRows& rows) {
  BinValues areas;
  for (int bin = 0; bin < Warp::kBins; ++bin) {
    const int row = bin / Warp::kSide;
    areas[bin] = (rows.edges[row + 1] - rows.edges[row]) / Warp::kSide;
  }
  return areas;
}

// The second moment of a warped sample is sum(squares area / pmf) over the bins. It is least for
//   pmf ~ sqrt(squares area)
// as in Rath and others, "Variance-aware path guiding", 2020. Returns what it then is.
double FitWarp(const BinValues& squares, const BinValues& areas, double even_share, Warp& warp) {
  BinValues weights;
  for (int bin = 0; bin < Warp::kBins; ++bin) weights[bin] = std::sqrt(squares[bin] * areas[bin]);
  const double total = Total(weights);
  for (int bin = 0; bin < Warp::kBins; ++bin) {
    weights[bin] = total > 0 ? std::lerp(weights[bin] / total, areas[bin], even_share) : areas[bin];
  }
  warp = MakeWarp(weights);
  double second_moment = 0;
  for (int bin = 0; bin < Warp::kBins; ++bin) {
    second_moment += squares[bin] * areas[bin] / warp.Pmf(bin);
  }
  return second_moment;
}

// With n samples of weight w, error times cost is least for
//   n ~ w sqrt(variance / cost) above one,   n ~ w sqrt(second moment / cost) below it
// as in Rath and others, "EARS", 2022. These are the roots. FitGuide finds their common factor.
RegionGuide FitRegion(const RegionMoments& moments, const LightRows& rows) {
  const auto& [light, bounce] = moments;
  RegionGuide region;
  const double light_squares =
      light.unwarped_squares + FitWarp(Blurred(light.squares, guiding::kLightBlur, 0),
                                       AreasOf(rows), guiding::kEvenLightShare, region.light);
  const double bounce_squares =
      bounce.unwarped_squares +
      FitWarp(Blurred(bounce.squares, guiding::kBounceBlur, guiding::kBounceBlur), EvenAreas(),
              guiding::kEvenBounceShare, region.bounce);
  const double visibility =
      light.unshadowed_squares > 0
          ? (Total(light.squares) + light.unwarped_squares) / light.unshadowed_squares
          : 1;
  const auto need = [](double squares, double cost) {
    return static_cast<float>(std::sqrt(std::max(squares, 0.0) / cost));
  };
  const double rays = std::max(bounce.rays, 1.0);
  region.light_splits = need(light_squares - light.light * light.light, guiding::kLightSampleCost);
  region.bounce_splits = need(bounce_squares - bounce.light * bounce.light, rays);
  region.shadow_survival =
      need(std::max(visibility, guiding::kLeastVisibility), guiding::kShadowRayCost);
  region.bounce_survival = need(bounce_squares, rays);
  region.radiance = static_cast<float>(guiding::kDirectShareOfPixel * light.light + bounce.light);
  return region;
}

}  // namespace

void ResetGuide(PathGuide& guide) {
  constexpr float kSureThroughput = 0.2F;  // In the root mean square of the colours.
  guide.typical_importance = 1 / std::sqrt(guide.darkness);
  guide.regions.assign(guide.tree.regions,
                       {.shadow_survival = std::numeric_limits<float>::max(),
                        .bounce_survival = std::sqrt(guide.darkness) / kSureThroughput,
                        .light = MakeWarp(AreasOf(guide.light_rows)),
                        .bounce = MakeWarp(EvenAreas())});
}

void FitGuide(const TrainingSums& sums, double effort, PathGuide& guide) {
  const std::vector<RegionMoments> moments = MomentsOfRegions(guide.tree, sums);
  double first_samples = 0;
  double bounces = 0;
  double weight = 0;
  for (size_t i = 0; i < moments.size(); ++i) {
    const RegionGuide& region = guide.regions[i] = FitRegion(moments[i], guide.light_rows);
    const RegionSums& own = sums.regions[i];
    first_samples += own.bounce.first_weight * region.bounce_survival +
                     own.light.first_weight * region.light_splits * guiding::kLightSplitFactor;
    bounces += own.bounce.weight * region.bounce_survival;
    weight += own.bounce.weight;
  }
  // Roulette must leave every path a chance, also where training has found no light.
  const double factor = effort * sums.paths / first_samples;
  if (!(bounces > 0 && std::isnormal(factor))) return ResetGuide(guide);
  guide.typical_importance = static_cast<float>(sums.importance / sums.hits);
  const auto least_need = static_cast<float>(guiding::kLeastBounceNeed * bounces / weight);
  for (RegionGuide& region : guide.regions) {
    region.bounce_survival = std::max(region.bounce_survival, least_need);
    region.light_splits *= static_cast<float>(factor * guiding::kLightSplitFactor);
    region.bounce_splits *= static_cast<float>(factor);
    region.shadow_survival *= static_cast<float>(factor * guiding::kShadowSurvivalFactor);
    region.bounce_survival *= static_cast<float>(factor * guiding::kBounceSurvivalFactor);
  }
}

}  // namespace residua
