#include "core/diagnosis/probe.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <random>
#include <set>

#include "core/diagnosis/brightness.h"
#include "core/scene/graph/likeness.h"
#include "core/scene/window.h"

namespace residua {
namespace {

constexpr float kHalfCircle = std::numbers::pi_v<float>;
constexpr float kEndless = std::numeric_limits<float>::infinity();
constexpr int kRaysASide = 32;
constexpr int kMatteBounces = 3;
constexpr int kMostCrossings = 64;

bool IsGlass(const SurfacePoint& point) { return point.transmission > 0.5F; }
bool IsMirror(const SurfacePoint& point) { return point.metallic > 0.9F && point.roughness < 0.2F; }
// Light goes straight through it, whatever the settings.
bool IsPane(const SurfacePoint& point) {
  return point.material->thickness == 0 && point.roughness == 0;
}

glm::vec3 OnSphere(float u, float v) {
  const float z = 1 - 2 * u;
  const float radius = std::sqrt(1 - z * z);
  return {radius * std::cos(2 * kHalfCircle * v), radius * std::sin(2 * kHalfCircle * v), z};
}

float MeanLuminance(const Environment& environment) {
  if (environment.map.empty()) return Luminance(environment.color);
  double sum = 0;
  for (const glm::vec3& texel : environment.map) sum += Luminance(environment.color * texel);
  return static_cast<float>(sum / static_cast<double>(environment.map.size()));
}

}  // namespace

std::optional<uint32_t> Tally::Most() const {
  if (counts_.empty()) return std::nullopt;
  return std::ranges::max_element(counts_, {}, [](const auto& entry) { return entry.second; })
      ->first;
}

int Tally::total() const {
  int sum = 0;
  for (const auto& [object, count] : counts_) sum += count;
  return sum;
}

class Probe::Sketcher {
 public:
  Sketcher(const Probe& probe, const Trial& trial)
      : probe_(probe), state_(probe.state_), trial_(trial) {}

  Sketch Draw() && {
    sketch_.rays = kRaysASide * kRaysASide;
    sketch_.lamps.resize(state_.lights.size());
    for (int y = 0; y < kRaysASide; ++y) {
      for (int x = 0; x < kRaysASide; ++x) {
        const glm::vec2 place =
            (glm::vec2(x, y) + glm::vec2{Random(), Random()}) / float{kRaysASide};
        sketch_.lit_share += probe_.gain_ * Follow(CameraRay(place)) >= kDarkLuminance ? 1 : 0;
      }
    }
    sketch_.lit_share /= sketch_.rays;
    sketch_.coverage = static_cast<double>(sketch_.seen.total()) / sketch_.rays;
    return std::move(sketch_);
  }

 private:
  struct Ray {
    glm::vec3 origin;
    glm::vec3 direction;
    uint8_t kind = RayKind::kCamera;
    float t_min = 0;
    float t_max = kEndless;
  };

  // What a light would give a surface if nothing were in the way.
  struct Arrival {
    Ray ray;
    float irradiance = 0;
  };

  float Random() { return static_cast<float>(random_() >> 8) * 0x1p-24F; }

  const Visibility& VisibilityOf(const Visibility& own) const {
    static const Visibility plain;
    return trial_.honour_visibility ? own : plain;
  }
  const Visibility& VisibilityOf(uint32_t object) const {
    return VisibilityOf(state_.objects[object].visibility);
  }

  Ray CameraRay(glm::vec2 place) const {
    const Camera& camera = state_.camera;
    const v1::RenderSettings& settings = probe_.shot_.settings();
    const double aspect = camera.pixel_aspect * settings.width() / settings.height();
    const Window window = WindowOf(settings);
    const glm::dvec2 corner(window.x, WholePicture(settings).height - window.y - window.height);
    const glm::dvec2 in_picture =
        (corner + glm::dvec2(place) * glm::dvec2(window.width, window.height)) /
        glm::dvec2(settings.width(), settings.height());
    const glm::dvec2 film = (2.0 * in_picture - 1.0) * glm::dvec2(aspect, 1) + 2.0 * camera.shift;
    const glm::dvec3 origin(camera.orthographic ? film * camera.half_height : glm::dvec2(0), 0);
    const glm::dvec3 along(camera.orthographic ? glm::dvec2(0) : film * std::tan(camera.yfov / 2),
                           -1);
    const glm::dmat3 turn(camera.to_world);
    const double stretch = glm::length(along);
    return {.origin = turn * origin,
            .direction = turn * along / stretch,
            .t_min = trial_.clip_near ? static_cast<float>(camera.clip_near * stretch) : 0,
            .t_max = trial_.clip_far && camera.clip_far < 1e18
                         ? static_cast<float>(camera.clip_far * stretch)
                         : kEndless};
  }

  static Ray Leaving(const SurfacePoint& point, glm::vec3 direction, uint8_t kind) {
    const glm::vec3 side = glm::dot(direction, point.normal) < 0 ? -point.normal : point.normal;
    return {point.position + side * (1e-4F * glm::length(point.position)), direction, kind};
  }

  static bool IsHiddenByCulling(const SurfacePoint& point, const Ray& ray) {
    return !point.material->double_sided && glm::dot(ray.direction, point.normal) > 0;
  }

  // The next surface that is there for this ray.
  std::optional<SurfacePoint> Advance(Ray& ray) {
    for (int crossing = 0; crossing < kMostCrossings; ++crossing) {
      std::optional<SurfacePoint> point =
          probe_.caster_.Next(ray.origin, ray.direction, ray.t_min, ray.t_max);
      if (!point) break;
      const bool for_light = ray.kind == RayKind::kShadow || ray.kind == RayKind::kDiffuse;
      const bool absent = point->object == trial_.left_out || Random() >= point->alpha ||
                          (VisibilityOf(point->object).hidden_from & ray.kind) != 0 ||
                          (for_light && point->material->unlit) ||
                          (ray.kind == RayKind::kCamera && trial_.cull_back_faces &&
                           IsHiddenByCulling(*point, ray));
      if (!absent) return point;
    }
    return std::nullopt;
  }

  void NoteSeen(const SurfacePoint& point, const Ray& ray) {
    sketch_.seen.Add(point.object);
    if (IsHiddenByCulling(point, ray)) sketch_.backs_seen.Add(point.object);
    if (IsMirror(point) || IsGlass(point)) sketch_.mirrors_seen.Add(point.object);
  }

  float Emitted(const SurfacePoint& point, glm::vec3 arriving) {
    if (point.emission == 0 || point.material->double_sided || trial_.emit_from_both_sides ||
        glm::dot(arriving, point.normal) < 0) {
      return point.emission;
    }
    sketch_.emitters_turned_away.Add(point.object);
    return 0;
  }

  // The luminance that one path brings.
  float Follow(Ray ray) {
    float luminance = 0;
    float throughput = 1;
    int matte_bounces = 0;
    for (uint32_t depth = 0; depth < kMostCrossings; ++depth) {
      const std::optional<SurfacePoint> point = Advance(ray);
      if (!point) {
        // The sky counts as light on surfaces, and not as a background.
        return luminance + (depth == 0 ? 0 : throughput * trial_.sky.value_or(probe_.sky_));
      }
      if (depth == 0) NoteSeen(*point, ray);
      if (depth == 0 && VisibilityOf(point->object).holdout) break;
      const float albedo = trial_.white_materials ? 1 : point->albedo;
      if (matte_bounces == 0 && albedo < 0.02F) sketch_.black_seen.Add(point->object);
      if (point->material->unlit) return luminance + throughput * albedo;
      luminance += throughput * Emitted(*point, ray.direction);
      if (depth == trial_.max_depth) break;

      throughput *= albedo;
      if (IsGlass(*point)) {
        ray = Leaving(*point, ray.direction, RayKind::kTransmission);
      } else if (IsMirror(*point)) {
        ray = Leaving(*point, glm::reflect(ray.direction, point->normal), RayKind::kGlossy);
      } else {
        if (matte_bounces++ == kMatteBounces) break;
        SurfacePoint facing = *point;
        if (glm::dot(ray.direction, point->normal) > 0) facing.normal = -facing.normal;
        luminance += throughput / kHalfCircle * FromLamps(facing);
        luminance += throughput / kHalfCircle * FromEmitters(facing);
        const glm::vec2 random{Random(), Random()};
        ray = Leaving(facing, glm::normalize(1.001F * facing.normal + OnSphere(random.x, random.y)),
                      RayKind::kDiffuse);
      }
    }
    return luminance;
  }

  static Arrival FromPoint(const SurfacePoint& point, glm::vec3 source, float intensity) {
    const float distance = glm::distance(source, point.position);
    Arrival arrival{Leaving(point, (source - point.position) / distance, RayKind::kShadow)};
    arrival.ray.t_max = 0.999F * distance - 2e-4F * glm::length(point.position);
    const float cosine = glm::dot(arrival.ray.direction, point.normal);
    if (cosine > 0) arrival.irradiance = intensity * cosine / (distance * distance);
    return arrival;
  }

  Arrival FromLamp(const SurfacePoint& point, const PunctualLight& lamp) const {
    const Visibility& own = VisibilityOf(lamp.visibility);
    if ((own.hidden_from & RayKind::kDiffuse) != 0 ||
        (own.link & VisibilityOf(point.object).unlit_by) != 0)
      return {};
    const float intensity = trial_.lamp_gain * Luminance(lamp.intensity);
    if (lamp.kind == PunctualLight::Kind::kDirectional) {
      return {Leaving(point, -lamp.direction, RayKind::kShadow),
              intensity * std::max(-glm::dot(lamp.direction, point.normal), 0.0F)};
    }
    const glm::vec3 source = lamp.position - glm::dvec3(state_.camera.to_world[3]);
    Arrival arrival = FromPoint(point, source, intensity);
    if (!trial_.lamps_have_limits) return arrival;
    const float along_axis = -glm::dot(arrival.ray.direction, lamp.direction);
    if ((lamp.range > 0 && arrival.ray.t_max > lamp.range) || (lamp.is_flat() && along_axis <= 0) ||
        (lamp.kind == PunctualLight::Kind::kSpot && along_axis < std::cos(lamp.outer_cone_angle))) {
      return {};
    }
    return arrival;
  }

  struct Shadow {
    bool blocked = false;           // By something opaque.
    std::optional<uint32_t> glass;  // The last that is not a pane.
  };

  // An `emitter` may be in its own way, but is not blamed for that.
  Shadow ShadowOf(Ray ray, uint32_t link, std::optional<uint32_t> emitter = {}) {
    Shadow shadow;
    std::optional<uint32_t> blocker;
    for (int crossing = 0; crossing < kMostCrossings; ++crossing) {
      const std::optional<SurfacePoint> point = Advance(ray);
      if (!point) break;
      if ((VisibilityOf(point->object).no_shadow_for & link) != 0) continue;
      shadow.blocked |= !IsGlass(*point);
      if (!IsGlass(*point) && point->object != emitter) blocker = point->object;
      if (IsGlass(*point) && !IsPane(*point)) shadow.glass = point->object;
    }
    if (blocker) sketch_.blockers.Add(*blocker);
    return shadow;
  }

  // The irradiance from one lamp, chosen by what each would give, over its probability.
  float FromLamps(const SurfacePoint& point) {
    constexpr size_t kMostLamps = 256;
    const size_t stride = 1 + state_.lights.size() / kMostLamps;
    float total = 0;
    size_t chosen = 0;
    Ray ray{};
    for (size_t i = random_() % stride; i < state_.lights.size(); i += stride) {
      const Arrival arrival = FromLamp(point, state_.lights[i]);
      total += arrival.irradiance;
      if (Random() * total < arrival.irradiance) std::tie(chosen, ray) = std::pair(i, arrival.ray);
    }
    if (!(total > 0)) return 0;
    const PunctualLight& lamp = state_.lights[chosen];
    const Visibility& own = VisibilityOf(lamp.visibility);
    const auto [blocked, glass] =
        (own.hidden_from & RayKind::kShadow) == 0 ? ShadowOf(ray, own.link) : Shadow();
    if (blocked) return 0;
    // Paths that bend through glass can find a lamp only if it has a size.
    if (glass && !trial_.glass_shadows && !lamp.has_size()) {
      sketch_.lamps[chosen].stopped_by_glass.Add(*glass);
      return 0;
    }
    ++sketch_.lamps[chosen].arrived;
    return total * static_cast<float>(stride);
  }

  float FromEmitters(const SurfacePoint& point) {
    const std::vector<uint32_t>& emitters = probe_.emitters_;
    if (emitters.empty()) return 0;
    const uint32_t object = emitters[random_() % emitters.size()];
    const uint32_t link = VisibilityOf(object).link;
    if (object == trial_.left_out || (link & VisibilityOf(point.object).unlit_by) != 0) return 0;
    const SurfacePoint source = probe_.caster_.SamplePoint(object, {Random(), Random(), Random()});
    const size_t choices =
        emitters.size() * MeshOf(probe_.shot_.scene(), state_, object).triangles.size();
    const Arrival arrival =
        FromPoint(point, source.position, source.area * static_cast<float>(choices));
    if (!(arrival.irradiance > 0) || ShadowOf(arrival.ray, link, object).blocked) return 0;
    return arrival.irradiance * Emitted(source, arrival.ray.direction) *
           std::abs(glm::dot(arrival.ray.direction, source.normal));
  }

  const Probe& probe_;
  const FrameState& state_;
  const Trial& trial_;
  std::mt19937 random_;  // NOLINT(cert-msc32-c,cert-msc51-cpp): sketches must repeat.
  Sketch sketch_;
};

Probe::Probe(const Shot& shot, FrameState state, double exposure)
    : shot_(shot),
      state_(std::move(state)),
      caster_(shot.scene(), state_),
      gain_(static_cast<float>(std::exp2(exposure) * state_.camera.exposure)),
      sky_(state_.world ? Luminance(MaterialOf("", state_.world).emissive)
                        : MeanLuminance(shot.scene().environment)) {
  for (uint32_t i = 0; i < state_.objects.size(); ++i) {
    const ObjectState& object = state_.objects[i];
    if (object.visible && state_.materials[object.material].Emits() &&
        !MeshOf(shot.scene(), state_, i).triangles.empty()) {
      emitters_.push_back(i);
    }
  }
}

Trial Probe::AsRendered() const {
  const v1::RenderSettings& settings = shot_.settings();
  return {.max_depth = settings.max_depth(),
          .glass_shadows = settings.glass_shadows(),
          .cull_back_faces = settings.cull_back_faces()};
}

Sketch Probe::Draw(const Trial& trial) const { return Sketcher(*this, trial).Draw(); }

std::optional<uint32_t> Probe::CameraEncloser() const {
  constexpr int kDirections = 256;
  Tally tally;
  for (int i = 0; i < kDirections; ++i) {
    // A Fibonacci lattice.
    const auto place = static_cast<float>(i);
    const glm::vec3 direction =
        OnSphere((place + 0.5F) / kDirections, place * std::numbers::phi_v<float>);
    std::set<uint32_t> met;
    float t_min = 0;
    for (int crossing = 0; crossing < kMostCrossings; ++crossing) {
      const std::optional<SurfacePoint> point = caster_.Next({}, direction, t_min, kEndless);
      if (!point) break;
      if (point->alpha == 1 && !IsGlass(*point) && !point->material->unlit)
        met.insert(point->object);
    }
    if (met.empty()) return std::nullopt;
    for (const uint32_t object : met) tally.Add(object);
  }
  return tally.Most();
}

}  // namespace residua
