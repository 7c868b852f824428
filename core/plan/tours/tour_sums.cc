#include "core/plan/tours/tour_sums.h"

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/plan/graph/orders.h"

namespace residua {
namespace {

// The techniques from `first` up to `end`.
PassEffort PartOfEffort(const TourFrame& frame, const PassEffort& all, size_t first, size_t end,
                        const CellGrid& grid) {
  PassEffort effort{.used = all.used, .firefly_limits = all.firefly_limits};
  const PassNoise& pass = frame.noise.passes[kOnPlate];
  for (size_t t = first; t < end; ++t) {
    const CellMap rays = Product(effort.paths.emplace_back(all.paths[t]), pass.techniques[t].rays);
    const bool splats = static_cast<int>(t) >= pass.from_camera;
    effort.rays += splats ? rays[0] : MeanOf(rays, grid) * static_cast<double>(grid.pixels());
  }
  return effort;
}

}  // namespace

PassEffort ResidualEffortOf(const TourFrame& frame, const PassEffort& all, const CellGrid& grid) {
  return PartOfEffort(frame, all, frame.parts, all.paths.size(), grid);
}

absl::Status TourSums::AddPlates(const TourModel& model, std::span<const double> efforts) {
  const int halves = tour_.camera_moves() ? 2 : 1;
  ASSIGN_OR_RETURN(const auto keys, model.FramesAt(tour_.keys, /*neighbours=*/false));
  for (size_t g = 0; g < efforts.size(); ++g) {
    PassOrder order = pilots_.PlateOrder(g);
    for (const TourFrame& key : keys) order.map.push_back(key.scales[g]);
    order.paths = {efforts[g] / halves};
    order.rays = order.paths[0] * model.plates()[g].rays;
    std::vector<uint32_t>& nodes = plates_.emplace_back();
    for (int half = 0; half < halves; ++half) {
      absl::StrAppend(&order.stream, " ", half);
      ASSIGN_OR_RETURN(nodes.emplace_back(), round_.AddPass(order));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<uint32_t> TourSums::AddFrame(size_t place, const TourFrame& frame,
                                            const FrameEffort& effort, v1::FramePlan& plan) {
  const CellGrid& grid = round_.grid();
  std::vector<Term> terms;
  const auto add = [&](const PassOrder& order, const PassEffort& paths, Measurement m) {
    ASSIGN_OR_RETURN(const uint32_t node, round_.AddPass(FinalPass(order, paths)));
    plan.add_passes(node);
    terms.push_back({node, effort.own[m]});
    return absl::OkStatus();
  };
  if (!effort.passes[kPlain].empty()) {
    RETURN_IF_ERROR(add(pilots_.PlainOrder(place), effort.passes[kPlain], kPlain));
  }
  const PassEffort& all = effort.passes[kOnPlate];
  if (all.empty()) return round_.AddSum(std::move(terms));

  const std::vector<Part> parts = pilots_.PartsOf(place);
  for (size_t i = 0; i < parts.size(); ++i) {
    RETURN_IF_ERROR(add(parts[i].order, PartOfEffort(frame, all, i, i + 1, grid), kOnPlate));
    terms.back().tint = parts[i].tint;
    if (const std::optional<size_t> plate = parts[i].plate) {
      const std::vector<uint32_t>& halves = plates_[*plate];
      const size_t views = tour_.frames.size();
      terms.back().node =
          round_.AddJoinedPlate({terms.back().node, round_.AddView(halves[0], place, views),
                                 round_.AddView(halves[1], place, views)});
    }
  }
  for (size_t g = 0; !tour_.camera_moves() && g < plates_.size(); ++g) {
    terms.push_back({plates_[g][0], effort.own[kOnPlate], tour_.lights.plates[g].tints[place]});
  }
  if (!tour_.movers.empty()) {
    RETURN_IF_ERROR(
        add(pilots_.ResidualOrder(place), ResidualEffortOf(frame, all, grid), kOnPlate));
  }
  return round_.AddSum(std::move(terms));
}

}  // namespace residua
