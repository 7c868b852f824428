// Sorting a tour's lights. Light is linear, so those that stand still and change in step make one
// plate, which each frame takes with a tint. The others are traced anew in every frame.
#pragma once

#include <array>
#include <map>
#include <span>
#include <vector>

#include "core/plan/exposure.h"
#include "residua/v1/plan.pb.h"

namespace residua {

struct PlateLights {
  int frame = 0;                 // In which they shine as they do on the plate.
  v1::LightGroup lights;         // In that frame.
  std::vector<glm::vec3> tints;  // For each of the tour's frames.
};

struct LightGroups {
  // Otherwise one plate has them all.
  bool are_split() const { return plates.size() > 1 || !moving.empty(); }

  std::vector<PlateLights> plates;
  // For each frame: the lights that are on no plate, and all the others. Empty if none ever is.
  std::vector<v1::LightGroup> moving, standing;
};

inline bool IsDark(const v1::LightGroup& group) {
  return group.emitters().empty() && group.lamps().empty() && !group.background();
}

// What each light has done through the frames. A lamp that has moved is another light.
class LightHistory {
 public:
  // With `only`, which must outlive it, all other lights are off.
  LightHistory(size_t frames, const v1::LightGroup* only) : count_(frames), only_(only) {}

  void Add(int frame, const Exposure& exposure);

  // What `movers` emit is on no plate.
  LightGroups Groups(std::span<const uint32_t> movers, size_t most_plates) const;

 private:
  enum class Kind : uint8_t { kBackground, kEmitter, kLamp };

  struct Shining {
    size_t place;    // Among the frames.
    uint32_t index;  // The object, or the lamp's number.
    glm::vec3 strength;
  };

  struct Light {
    Kind kind;
    bool standing = true;
    PunctualLight lamp;  // Without its intensity.
    std::vector<Shining> frames;
  };

  void AddLamps(const Exposure& exposure);
  void AddEmitters(const Exposure& exposure);
  Light& LightOf(PunctualLight lamp);
  std::optional<PlateLights> PlateOf(const Light& light) const;
  static void AddTo(v1::LightGroup& group, Kind kind, uint32_t index);

  size_t count_;
  const v1::LightGroup* only_;
  std::vector<int> frames_;
  std::vector<Light> lights_;
  SharedGraph world_;
  std::map<uint32_t, size_t> of_object_;
  std::map<std::array<double, 6>, std::vector<size_t>> of_pose_;
};

}  // namespace residua
