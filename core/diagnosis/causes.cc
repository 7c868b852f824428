#include "core/diagnosis/causes.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/diagnosis/probe.h"
#include "core/scene/refusal.h"

namespace residua {
namespace {

using Cause = std::optional<std::string>;

std::string NameOf(const Probe& probe, uint32_t object) {
  return Quoted(probe.shot().scene().objects[object].name);
}

// Of the lamps that glass takes half or more from, the one with the most rays stopped.
Cause LampBehindGlass(const Probe& probe, const Sketch& sketch) {
  int most = sketch.rays / 100;
  Cause cause;
  for (size_t i = 0; i < sketch.lamps.size(); ++i) {
    const auto& [arrived, glass] = sketch.lamps[i];
    if (glass.total() <= most || glass.total() < arrived) continue;
    most = glass.total();
    const bool is_sun = probe.state().lights[i].kind == PunctualLight::Kind::kDirectional;
    cause = absl::StrCat(is_sun ? "the sun" : "a lamp", " is behind the solid or rough glass ",
                         NameOf(probe, glass.Most().value_or(0)),
                         ", which stops its light. --glass-shadows lets it through.");
  }
  return cause;
}

class Diagnosis {
 public:
  Diagnosis(const Probe& probe, const Brightness& brightness)
      : probe_(probe), brightness_(brightness), sketch_(probe.Draw(probe.AsRendered())) {}

  double coverage() const { return sketch_.coverage; }

  // The first of these that holds. Those that one flag mends come before those that need an edit.
  std::string Explain() const {
    for (const auto test :
         {&Diagnosis::Underexposed, &Diagnosis::Clipped, &Diagnosis::NothingInView,
          &Diagnosis::TooShallow, &Diagnosis::SeesBacks, &Diagnosis::BehindGlass,
          &Diagnosis::Photometric, &Diagnosis::Hidden, &Diagnosis::Black, &Diagnosis::NoLight,
          &Diagnosis::EmitterTurnedAway, &Diagnosis::LampsMiss, &Diagnosis::Enclosed,
          &Diagnosis::ShutIn, &Diagnosis::Dim, &Diagnosis::OnlyMirrors}) {
      if (Cause cause = (this->*test)()) return *std::move(cause);
    }
    return absl::StrCat("next to no light falls on what the camera sees, most of which is ",
                        Most(sketch_.seen), ".", SkyAdvice(" Add a lamp on this side of it."));
  }

 private:
  std::string Most(const Tally& tally) const { return NameOf(probe_, tally.Most().value_or(0)); }

  template <typename Value>
  Sketch With(Value Trial::*rule, std::type_identity_t<Value> value) const {
    Trial trial = probe_.AsRendered();
    trial.*rule = value;
    return probe_.Draw(trial);
  }

  bool IsBrighter(const Sketch& other) const {
    return other.lit_share > 2 * sketch_.lit_share + std::max(0.1 * other.coverage, 0.003);
  }

  template <typename Value>
  bool Helps(Value Trial::*rule, std::type_identity_t<Value> value) const {
    return IsBrighter(With(rule, value));
  }

  bool IsMostOfView(const Tally& tally) const { return 2 * tally.total() > sketch_.seen.total(); }

  std::string SkyAdvice(const char* otherwise = "") const {
    return Helps(&Trial::sky, 1.0F) ? " --environment 1 lights it." : otherwise;
  }

  Cause Underexposed() const {
    const double exposure = brightness_.exposure().flag;
    if (exposure >= 0 || brightness_.IsDark(coverage(), static_cast<int>(std::min(-exposure, 1e3))))
      return std::nullopt;
    return absl::StrFormat("--exposure %g darkens its previews.", exposure);
  }

  Cause Clipped() const {
    const Camera& camera = probe_.state().camera;
    for (const bool near : {true, false}) {
      const Sketch whole = With(near ? &Trial::clip_near : &Trial::clip_far, false);
      if (whole.coverage <= 2 * coverage() && !IsBrighter(whole)) continue;
      return absl::StrFormat(
          "the camera's %s clip plane, at %g, cuts away %s. %s that plane in the scene.",
          near ? "near" : "far", near ? camera.clip_near : camera.clip_far, Most(whole.seen),
          near ? "Pull in" : "Push out");
    }
    return std::nullopt;
  }

  Cause NothingInView() const {
    if (coverage() > 0.002) return std::nullopt;
    if (const Sketch backs = With(&Trial::cull_back_faces, false);
        backs.coverage > 2 * coverage()) {
      return absl::StrCat("the camera sees only the back of ", Most(backs.seen),
                          ", which --cull-back-faces hides.");
    }
    if (const Sketch all = With(&Trial::honour_visibility, false); all.coverage > 2 * coverage()) {
      return absl::StrCat(Most(all.seen), " is hidden from the camera, which sees nothing else.");
    }
    if (std::ranges::none_of(probe_.state().objects, &ObjectState::visible))
      return "no object is visible in it.";
    return absl::StrCat("there is next to nothing in the camera's view. ",
                        probe_.shot().info().cameras.size() > 1
                            ? "Aim it, or choose another with --camera."
                            : "Aim it at the scene, or bring it closer.");
  }

  Cause TooShallow() const {
    constexpr uint32_t kEnough = 32;
    const uint32_t depth = probe_.AsRendered().max_depth;
    if (depth >= kEnough || !Helps(&Trial::max_depth, kEnough)) return std::nullopt;
    return absl::StrCat("--max-depth ", depth, " ends its paths before they find light. Raise it.");
  }

  Cause SeesBacks() const {
    if (!sketch_.backs_seen.Most() || !Helps(&Trial::cull_back_faces, true)) return std::nullopt;
    return absl::StrCat("the camera looks at the back of ", Most(sketch_.backs_seen),
                        ". --cull-back-faces sees through it, as a viewer does.");
  }

  Cause BehindGlass() const {
    return Helps(&Trial::glass_shadows, true) ? LampBehindGlass(probe_, sketch_) : std::nullopt;
  }

  Cause Photometric() const {
    if (probe_.shot().settings().light_units() != v1::LIGHT_UNITS_PHOTOMETRIC ||
        !Helps(&Trial::lamp_gain, 683))
      return std::nullopt;
    return "--light-units photometric makes its lamps 683 times dimmer. Leave it out.";
  }

  Cause Hidden() const {
    if (!Helps(&Trial::honour_visibility, false)) return std::nullopt;
    return absl::StrCat("a holdout, ray visibility or light linking keeps light from ",
                        Most(sketch_.seen), ".");
  }

  Cause Black() const {
    if (!IsMostOfView(sketch_.black_seen) || !Helps(&Trial::white_materials, true))
      return std::nullopt;
    return absl::StrCat(
        Most(sketch_.black_seen),
        " is black, or nearly. Check its base colour, its texture and its vertex colours.");
  }

  Cause NoLight() const {
    if (probe_.has_sky() || !probe_.state().lights.empty() || !probe_.emitters().empty())
      return std::nullopt;
    const std::optional<uint32_t> encloser = probe_.CameraEncloser();
    return absl::StrCat("nothing shines in it.",
                        encloser
                            ? absl::StrCat(" The camera is enclosed by ", NameOf(probe_, *encloser),
                                           ", so put a lamp inside.")
                            : SkyAdvice(" Add a lamp."));
  }

  Cause EmitterTurnedAway() const {
    if (!sketch_.emitters_turned_away.Most() || !Helps(&Trial::emit_from_both_sides, true))
      return std::nullopt;
    return absl::StrCat("the emitter ", Most(sketch_.emitters_turned_away),
                        " faces away, and shines from its front alone. Turn it over, or make its "
                        "material double-sided.");
  }

  Cause LampsMiss() const {
    if (!Helps(&Trial::lamps_have_limits, false)) return std::nullopt;
    return absl::StrCat("its lamps point away from ", Most(sketch_.seen),
                        ", or their range ends before it.", SkyAdvice());
  }

  // A closed room with a weak lamp in it is dim, and not shut off.
  Cause Enclosed() const {
    const std::optional<uint32_t> encloser = probe_.CameraEncloser();
    if (!encloser || StopsToAdd()) return std::nullopt;
    if (Cause inner = ShutIn(); inner && sketch_.blockers.Most() != encloser) return inner;
    return absl::StrCat("the camera is enclosed by ", NameOf(probe_, *encloser),
                        ", and no light gets in. Put a lamp inside, or ",
                        Helps(&Trial::left_out, encloser) ? "remove that object or make it unlit."
                                                          : "move the camera out.");
  }

  Cause ShutIn() const {
    const std::optional<uint32_t> blocker = sketch_.blockers.Most();
    if (!blocker || !Helps(&Trial::left_out, blocker)) return std::nullopt;
    return absl::StrCat("its light is shut inside or behind ", NameOf(probe_, *blocker),
                        ", which is opaque. Move the light out, or let that object pass it.",
                        SkyAdvice());
  }

  // Those that bring a quarter of the surfaces to a mid-tone, if they get any light.
  std::optional<int> StopsToAdd() const {
    constexpr int kFromDarkToMidTone = 4;
    for (int stops = 1; stops <= Brightness::kMostStops; ++stops) {
      if (brightness_.LitShare(stops) > coverage() / 4) return stops + kFromDarkToMidTone;
    }
    return std::nullopt;
  }

  Cause Dim() const {
    const std::optional<int> stops = StopsToAdd();
    if (!stops) return std::nullopt;
    return absl::StrFormat(
        "its light is weak. Make it about %g times as strong, or brighten the previews with "
        "--exposure %g.%s",
        std::exp2(*stops), brightness_.exposure().flag + *stops, SkyAdvice());
  }

  Cause OnlyMirrors() const {
    if (!IsMostOfView(sketch_.mirrors_seen)) return std::nullopt;
    return absl::StrCat(Most(sketch_.mirrors_seen),
                        " is smooth metal or glass, and has nothing lit around it to show.",
                        SkyAdvice());
  }

  const Probe& probe_;
  const Brightness& brightness_;
  Sketch sketch_;
};

bool MayStopALamp(const FrameState& state) {
  return !std::ranges::all_of(state.lights, &PunctualLight::has_size) &&
         std::ranges::any_of(state.materials, [](const Material& material) {
           return material.transmission > 0 && (material.thickness > 0 || material.roughness > 0);
         });
}

}  // namespace

Verdict WhyDark(const Shot& shot, int frame, const Brightness& brightness) {
  const Probe probe(shot, shot.StateAt(frame), brightness.exposure().total());
  const Diagnosis diagnosis(probe, brightness);
  Verdict verdict{.coverage = diagnosis.coverage()};
  if (brightness.IsDark(verdict.coverage)) verdict.cause = diagnosis.Explain();
  return verdict;
}

std::string DarkFrameNotice(int frame, const std::string& cause) {
  return absl::StrCat("frame ", frame, " is dark: ", cause);
}

std::optional<std::string> GlassNotice(const Shot& shot) {
  const auto& frames = shot.settings().frames();
  if (shot.settings().glass_shadows() || frames.empty()) return std::nullopt;
  for (const int index : std::set{0, frames.size() / 2, frames.size() - 1}) {
    FrameState state = shot.StateAt(frames[index]);
    if (!MayStopALamp(state)) continue;
    const Probe probe(shot, std::move(state), 0);
    if (Cause cause = LampBehindGlass(probe, probe.Draw(probe.AsRendered()))) return cause;
  }
  return std::nullopt;
}

}  // namespace residua
