#include "core/plan/tours/light_groups.h"

#include <algorithm>
#include <glm/common.hpp>
#include <glm/vector_relational.hpp>

#include "core/plan/constants.h"

namespace residua {
namespace {

glm::vec3 EmissionOf(const FrameState& state, uint32_t object) {
  const Material& material = state.materials[state.objects[object].material];
  if (!state.objects[object].visible || !material.Emits()) return glm::vec3(0);
  return material.emissive * material.emissive_strength;
}

// But for rounding. A light that is off must be so in both.
bool AreInStep(const PlateLights& a, const PlateLights& b) {
  constexpr float kRounding = 1e-5F;
  return a.frame == b.frame &&
         std::ranges::equal(a.tints, b.tints, [](const glm::vec3& x, const glm::vec3& y) {
           return glm::all(glm::lessThanEqual(glm::abs(x - y), kRounding * x));
         });
}

}  // namespace

void LightHistory::Add(int frame, const Exposure& exposure) {
  if (frames_.empty()) {
    lights_.push_back({Kind::kBackground});
    world_ = exposure.states[0].world;
  }
  lights_[0].frames.push_back({frames_.size(), 0, glm::vec3(1)});
  for (const FrameState& state : exposure.states) lights_[0].standing &= state.world == world_;
  AddLamps(exposure);
  AddEmitters(exposure);
  frames_.push_back(frame);
}

LightHistory::Light& LightHistory::LightOf(PunctualLight lamp) {
  lamp.intensity = glm::vec3(0);
  std::vector<size_t>& alike = of_pose_[{lamp.position.x, lamp.position.y, lamp.position.z,
                                         lamp.direction.x, lamp.direction.y, lamp.direction.z}];
  for (const size_t index : alike) {
    Light& light = lights_[index];
    if (light.lamp == lamp && light.frames.back().place < frames_.size()) return light;
  }
  alike.push_back(lights_.size());
  return lights_.emplace_back(Light{.kind = Kind::kLamp, .lamp = std::move(lamp)});
}

// A tint holds for the whole time that the shutter is open.
void LightHistory::AddLamps(const Exposure& exposure) {
  std::map<uint32_t, std::vector<const PunctualLight*>> by_number;
  for (const FrameState& state : exposure.states) {
    for (const PunctualLight& lamp : state.lights) by_number[lamp.number.value].push_back(&lamp);
  }
  for (const auto& [number, instants] : by_number) {
    if (only_ != nullptr && !std::ranges::binary_search(only_->lamps(), number)) continue;
    const PunctualLight& first = *instants[0];
    Light& light = LightOf(first);
    light.frames.push_back({frames_.size(), number, first.intensity});
    light.standing &= instants.size() == exposure.states.size();
    for (const PunctualLight* lamp : instants) light.standing &= *lamp == first;
  }
}

void LightHistory::AddEmitters(const Exposure& exposure) {
  for (uint32_t object = 0; object < exposure.states[0].objects.size(); ++object) {
    if (only_ != nullptr && !std::ranges::binary_search(only_->emitters(), object)) continue;
    const glm::vec3 strength = EmissionOf(exposure.states[0], object);
    const bool steady = std::ranges::all_of(exposure.states, [&](const FrameState& state) {
      return EmissionOf(state, object) == strength;
    });
    if (steady && strength == glm::vec3(0)) continue;
    const auto [entry, is_new] = of_object_.try_emplace(object, lights_.size());
    if (is_new) lights_.push_back({Kind::kEmitter});
    lights_[entry->second].frames.push_back({frames_.size(), object, strength});
    lights_[entry->second].standing &= steady;
  }
}

// It is traced as in the frame whose weakest colour is nearest to its peak.
std::optional<PlateLights> LightHistory::PlateOf(const Light& light) const {
  const double share = static_cast<double>(light.frames.size()) / static_cast<double>(count_);
  if (!light.standing || light.frames.size() < tuning::kFewestTourFrames ||
      share < tuning::kLeastShareOnPlate) {
    return std::nullopt;
  }
  glm::vec3 peak(0);
  for (const Shining& frame : light.frames) peak = glm::max(peak, frame.strength);
  // A colour that it never has follows its strongest.
  const int strongest = peak.r >= std::max(peak.g, peak.b) ? 0 : peak.g >= peak.b ? 1 : 2;
  const auto ratio = [&](const glm::vec3& strength, const glm::vec3& to) {
    glm::vec3 tint(strength[strongest] / to[strongest]);
    for (int c = 0; c < 3; ++c) tint[c] = peak[c] > 0 ? strength[c] / to[c] : tint[c];
    return tint;
  };
  const auto weakest = [&](const Shining& frame) {
    const glm::vec3 of_peak = ratio(frame.strength, peak);
    return std::min({of_peak.r, of_peak.g, of_peak.b});
  };
  const Shining& best = *std::ranges::max_element(light.frames, {}, weakest);
  if (!(weakest(best) > 0)) return std::nullopt;
  PlateLights plate{.frame = frames_[best.place], .tints = std::vector(count_, glm::vec3(0))};
  for (const Shining& frame : light.frames) {
    plate.tints[frame.place] = ratio(frame.strength, best.strength);
  }
  AddTo(plate.lights, light.kind, best.index);
  return plate;
}

void LightHistory::AddTo(v1::LightGroup& group, Kind kind, uint32_t index) {
  if (kind == Kind::kBackground) group.set_background(true);
  if (kind == Kind::kEmitter) group.add_emitters(index);
  if (kind == Kind::kLamp) group.add_lamps(index);
}

LightGroups LightHistory::Groups(std::span<const uint32_t> movers, size_t most_plates) const {
  LightGroups groups{.moving = std::vector<v1::LightGroup>(count_),
                     .standing = std::vector<v1::LightGroup>(count_)};
  for (const Light& light : lights_) {
    if (light.kind == Kind::kBackground && only_ != nullptr && !only_->background()) continue;
    std::optional<PlateLights> own;
    if (light.kind != Kind::kEmitter ||
        !std::ranges::binary_search(movers, light.frames[0].index)) {
      own = PlateOf(light);
    }
    if (own) {
      const auto same = std::ranges::find_if(
          groups.plates, [&](const PlateLights& plate) { return AreInStep(plate, *own); });
      if (same != groups.plates.end()) {
        same->lights.MergeFrom(own->lights);
      } else if (groups.plates.size() < most_plates) {
        groups.plates.push_back(*own);
      } else {
        own.reset();
      }
    }
    for (const Shining& frame : light.frames) {
      AddTo((own ? groups.standing : groups.moving)[frame.place], light.kind, frame.index);
    }
  }
  const auto sort = [](v1::LightGroup& group) {
    std::ranges::sort(*group.mutable_emitters());
    std::ranges::sort(*group.mutable_lamps());
  };
  for (PlateLights& plate : groups.plates) sort(plate.lights);
  std::ranges::for_each(groups.moving, sort);
  std::ranges::for_each(groups.standing, sort);
  if (std::ranges::all_of(groups.moving, IsDark)) groups.moving = groups.standing = {};
  return groups;
}

}  // namespace residua
