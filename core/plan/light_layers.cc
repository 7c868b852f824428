#include "core/plan/light_layers.h"

#include <algorithm>
#include <glm/common.hpp>
#include <glm/vector_relational.hpp>
#include <map>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/contract/layer_names.h"
#include "core/plan/exposure.h"

namespace residua {
namespace {

// A lamp, or the objects that glow by one material.
struct Source {
  bool dims() const { return std::ranges::count(strengths, strengths[0]) < std::ssize(strengths); }

  LightLayer layer;
  std::vector<glm::vec3> strengths;  // For each frame.
  bool moves = false;
};

glm::vec3 PeakOf(const Source& source) {
  glm::vec3 peak(0);
  for (const glm::vec3& strength : source.strengths) peak = glm::max(peak, strength);
  return peak;
}

// Their strengths keep one ratio in each colour that both have.
bool DimInStep(const Source& a, const Source& b) {
  constexpr float kRounding = 1e-5F;
  const glm::vec3 peak_a = PeakOf(a);
  const glm::vec3 peak_b = PeakOf(b);
  return !a.moves && !b.moves && peak_a * peak_b != glm::vec3(0) &&
         std::ranges::equal(a.strengths, b.strengths, [&](const glm::vec3& x, const glm::vec3& y) {
           return glm::all(
               glm::lessThanEqual(glm::abs(x * peak_b - y * peak_a), kRounding * peak_a * peak_b));
         });
}

void Join(const LightLayer& from, LightLayer& to) {
  to.lights.MergeFrom(from.lights);
  for (size_t f = 0; f < to.shines.size(); ++f) to.shines[f] = to.shines[f] || from.shines[f];
}

// Leaves `count` layers, of which the last has all the others.
void Fold(std::vector<LightLayer>& layers, size_t count, const std::string& name) {
  if (layers.size() <= count) return;
  for (const LightLayer& layer : std::span(layers).subspan(count)) Join(layer, layers[count - 1]);
  layers.resize(count);
  layers.back().name = name;
}

// Compositors take a dot for the end of a layer's name, and some refuse other signs.
std::string UsableName(std::string name, std::set<std::string>& taken) {
  constexpr size_t kLongest = 40;
  std::ranges::replace_if(name, std::not_fn(absl::ascii_isalnum), '_');
  name.resize(std::min(name.size(), kLongest));
  std::string unique = name;
  for (int number = 2; !taken.insert(unique).second; ++number) {
    unique = absl::StrCat(name, "_", number);
  }
  return unique;
}

class SourceSurvey {
 public:
  SourceSurvey(const Scene& scene, size_t frames) : scene_(scene), frames_(frames) {}

  void Add(size_t frame, const FrameState& state) {
    has_background_ |= static_cast<bool>(state.world);
    for (const PunctualLight& lamp : state.lights) AddLamp(frame, lamp);
    for (uint32_t object = 0; object < state.objects.size(); ++object) {
      if (!state.objects[object].visible) continue;
      const Material& material = state.materials[state.objects[object].material];
      has_background_ |= material.unlit || HasVolume(material.graph);
      if (material.Emits()) AddEmitter(frame, object, state.objects[object], material);
    }
  }

  std::vector<LightLayer> Layers() const {
    std::vector<Source> changing;
    std::vector<LightLayer> steady;
    for (const auto* sources : {&lamps_, &materials_}) {
      for (const auto& [number, source] : *sources) Sort(source, changing, steady);
    }
    std::vector<LightLayer> layers;
    if (has_background_ || scene_.environment.color != glm::vec3(0) ||
        (changing.empty() && steady.empty())) {
      layers.push_back({.name = "world", .shines = std::vector(frames_, true)});
      layers[0].lights.set_background(true);
    }
    for (const Source& source : changing) layers.push_back(source.layer);
    if (layers.size() + steady.size() > kMostLightLayers) Fold(steady, 1, "steady");
    layers.insert(layers.end(), steady.begin(), steady.end());
    Fold(layers, kMostLightLayers, "rest");
    std::set<std::string> taken;
    for (LightLayer& layer : layers) {
      layer.name = UsableName(layer.name, taken);
      std::ranges::sort(*layer.lights.mutable_emitters());
      std::ranges::sort(*layer.lights.mutable_lamps());
    }
    return layers;
  }

 private:
  // Where an emitter first glowed, and by which material.
  struct Emitter {
    uint32_t material;
    glm::dmat4 to_world;
  };

  Source& Shine(std::map<uint32_t, Source>& sources, uint32_t number, size_t frame,
                glm::vec3 strength) const {
    Source& source = sources[number];
    source.strengths.resize(frames_, glm::vec3(0));
    source.layer.shines.resize(frames_);
    if (!source.layer.shines[frame]) source.strengths[frame] = strength;
    source.layer.shines[frame] = true;
    return source;
  }

  void AddLamp(size_t frame, const PunctualLight& lamp) {
    const uint32_t number = lamp.number.value;
    Source& source = Shine(lamps_, number, frame, lamp.intensity);
    const auto [first, is_new] = first_lamps_.try_emplace(number, lamp);
    source.moves |=
        lamp.position != first->second.position || lamp.direction != first->second.direction;
    if (!is_new) return;
    source.layer.lights.add_lamps(number);
    if (number < scene_.light_names.size()) source.layer.name = scene_.light_names[number];
    if (source.layer.name.empty()) source.layer.name = absl::StrCat("lamp_", number);
  }

  void AddEmitter(size_t frame, uint32_t object, const ObjectState& pose,
                  const Material& material) {
    const auto [first, is_new] =
        emitters_.try_emplace(object, Emitter{pose.material, pose.to_world});
    Source& source = Shine(materials_, first->second.material, frame,
                           material.emissive * material.emissive_strength);
    source.moves |= pose.to_world != first->second.to_world;
    if (!is_new) return;
    source.layer.lights.add_emitters(object);
    const bool alone = source.layer.lights.emitters_size() == 1;
    if (alone) source.layer.name = scene_.objects[object].name;
    if (!alone && !material.name.empty()) source.layer.name = material.name;
    if (source.layer.name.empty()) source.layer.name = absl::StrCat("object_", object);
  }

  static void Sort(const Source& source, std::vector<Source>& changing,
                   std::vector<LightLayer>& steady) {
    if (!source.moves && !source.dims()) return steady.push_back(source.layer);
    // Those beyond the first few are folded into one anyway.
    const auto few = std::span(changing).first(std::min(changing.size(), kMostLightLayers));
    const auto same =
        std::ranges::find_if(few, [&](const Source& other) { return DimInStep(source, other); });
    if (same == few.end()) return changing.push_back(source);
    Join(source.layer, same->layer);
  }

  const Scene& scene_;
  size_t frames_;
  bool has_background_ = false;
  std::map<uint32_t, Source> lamps_, materials_;
  std::map<uint32_t, PunctualLight> first_lamps_;
  std::map<uint32_t, Emitter> emitters_;
};

}  // namespace

std::vector<LightLayer> SurveyLightLayers(const Shot& shot) {
  const auto& frames = shot.settings().frames();
  SourceSurvey survey(shot.scene(), frames.size());
  for (int i = 0; i < frames.size(); ++i) {
    for (const FrameState& state : ExposureOf(shot, frames[i]).states) survey.Add(i, state);
  }
  return survey.Layers();
}

}  // namespace residua
