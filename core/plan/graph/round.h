// Writing one round of a plan, and finding the passes of the rounds before.
#pragma once

#include <glm/vec3.hpp>
#include <map>
#include <set>
#include <span>

#include "core/plan/planner.h"
#include "core/plan/statistics/pilot.h"

namespace residua {

// A pass to add. The counts of paths are as in v1::Pass.
struct PassOrder {
  v1::Role role = v1::ROLE_PLAIN;
  v1::StateRef state;
  std::optional<v1::StateRef> parent;
  v1::Estimator estimator = v1::ESTIMATOR_UNSPECIFIED;
  std::vector<double> paths;
  std::vector<CellMap> map;  // Empty, or the channels of a v1::Pass's sample map.
  uint32_t pilot_run = 0;
  bool technique_layers = false;
  double rays = 0;
  // Passes of different streams get independent random numbers. The empty one is the job's own.
  std::string stream;
  std::vector<uint32_t> inputs;
  // As in v1::Pass.
  std::vector<int> views;
  std::optional<v1::Sharing> sharing;
  std::string label;
};

struct Term {
  uint32_t node = 0;
  CellMap weight;
  glm::vec3 tint{1};
};

class Round {
 public:
  // `states` are those of the settings' frames.
  Round(const v1::RenderSettings& settings, std::span<const v1::StateRef> states,
        std::span<const v1::Plan> earlier, PlanStore& store);

  const v1::RenderSettings& settings() const { return settings_; }
  // The plain samples that a frame must be as clean as: the settings', unless a threshold of noise
  // has lowered them.
  uint32_t samples() const { return samples_; }
  void set_samples(uint32_t samples) { samples_ = samples; }
  const CellGrid& grid() const { return grid_; }
  PlanStore& store() const { return store_; }
  size_t number() const { return number_; }  // From zero.
  v1::Plan& plan() { return plan_; }
  const v1::StateRef& StateOf(int frame) const;

  // From here on, passes are added to this layer of lights, and found in it. Layer 0 has them all,
  // and no group. The group must outlive the round.
  void SetLightLayer(uint32_t layer, const v1::LightGroup* lights);
  const v1::LightGroup* lights() const { return lights_; }
  // Whether what earlier jobs stored may be used. They kept no layers of lights.
  bool retakes() const;

  absl::Status AddPasses(std::span<const PassOrder> orders);
  // Each returns the new node.
  absl::StatusOr<uint32_t> AddPass(const PassOrder& order);
  // Terms whose weight is zero everywhere are left out, and a lone whole term is its own sum.
  absl::StatusOr<uint32_t> AddSum(std::vector<Term> terms);
  uint32_t AddStack(const std::vector<uint32_t>& nodes, bool patches);
  uint32_t AddView(uint32_t pass, size_t view, size_t views);
  // Of a ROLE_UNSHARED, and its view of two ROLE_SHARED.
  uint32_t AddJoinedPlate(const std::array<uint32_t, 3>& parts);
  uint32_t AddGiven(const std::string& blob);
  void Keep(const std::string& key, uint32_t node, const std::string& note);

  // A plain frame and its layers have the job's random numbers, unless they were given their own.
  void GiveOwnStream(int frame) { own_streams_.insert(frame); }
  std::string StreamOf(int frame) const;

  // Under which `what` is kept for a state, at this job's quality and seed. Its version must rise
  // when the stored film or note changes its meaning.
  std::string KeyOf(const std::string& what, const std::string& fingerprint) const;

  // The pass of an earlier round, or null.
  const v1::Pass* Find(size_t round, v1::Role role, int frame,
                       v1::Estimator estimator = v1::ESTIMATOR_UNSPECIFIED) const;
  // The latest pass with this label, or null.
  const v1::Pass* Find(const std::string& label) const;
  // What such a pass measured, if it is a pilot.
  absl::StatusOr<PilotStats> Read(const v1::Pass& pass) const;

  // Cuts the passes into tasks, now that the round's size is known.
  v1::Plan Finish() &&;

 private:
  v1::Merge& AddMerge();

  const v1::RenderSettings& settings_;
  uint32_t samples_;
  std::span<const v1::StateRef> states_;
  PlanStore& store_;
  CellGrid grid_;
  size_t number_;
  uint32_t layer_ = 0;
  const v1::LightGroup* lights_ = nullptr;
  // Each key starts with the layer.
  std::map<std::tuple<uint32_t, size_t, v1::Role, int, v1::Estimator>, const v1::Pass*> earlier_;
  std::map<std::pair<uint32_t, std::string>, const v1::Pass*> labelled_;
  std::set<int> own_streams_;
  uint32_t next_id_ = 1;
  v1::Plan plan_;
};

}  // namespace residua
