// The procedural textures.
#include <cmath>

#include "core/render/graph/compiler.h"

namespace residua::shading {
namespace {

using Coordinates = std::array<Value, 4>;

int DimensionsOf(const Call& call, std::string_view option) { return call.Option(option)[0] - '0'; }

// A pattern of one dimension has W alone. Those that it lacks are zero.
Coordinates CoordinatesOf(const Call& call, int dimensions, Value scale) {
  if (dimensions == 1) return {call.Number("W") * scale};
  const Triple p = call.Place() * scale;
  return {p.x, p.y, dimensions > 2 ? p.z : 0, dimensions > 3 ? call.Number("W") * scale : 0};
}

Value Hashed(const std::vector<Value>& numbers) { return Builder::Do(Op::kHash, {}, numbers)[0]; }

// Another part of the same noise, from 100 to 200 away along each axis.
Coordinates Elsewhere(Coordinates p, int dimensions, int seed) {
  for (int i = 0; i < dimensions; ++i) {
    std::vector<Value> key = {static_cast<float>(seed)};
    if (dimensions > 1) key.emplace_back(static_cast<float>(i));
    p[i] = p[i] + (100 + 100 * Hashed(key));
  }
  return p;
}

Value NoiseAt(const Settings& settings, const Coordinates& p, Value detail = 0, Value roughness = 0,
              Value lacunarity = 2, Value offset = 0, Value gain = 0) {
  return Builder::Do(Op::kNoise, settings,
                     {p[0], p[1], p[2], p[3], detail, roughness, lacunarity, offset, gain})[0];
}

Outputs NoiseNode(const Call& call) {
  const int dimensions = DimensionsOf(call, "noise_dimensions");
  const Settings settings{
      .dimensions = dimensions,
      .normalize = call.Flag("normalize"),
      .fractal = call.Choice<Fractal>(
          "noise_type", {"FBM", "MULTIFRACTAL", "RIDGED_MULTIFRACTAL", "HYBRID_MULTIFRACTAL"})};
  const Coordinates plain = CoordinatesOf(call, dimensions, call.Number("Scale"));
  Coordinates p = plain;
  for (int i = 0; i < dimensions; ++i) {
    p[i] = p[i] + call.Number("Distortion") *
                      NoiseAt({.dimensions = dimensions}, Elsewhere(plain, dimensions, i));
  }
  const auto at = [&](const Coordinates& where) {
    return NoiseAt(settings, where, call.Number("Detail"), Max(call.Number("Roughness"), 0),
                   call.Number("Lacunarity"), call.Number("Offset"), call.Number("Gain"));
  };
  return {at(p), Triple(at(p), at(Elsewhere(p, dimensions, dimensions)),
                        at(Elsewhere(p, dimensions, dimensions + 1)))};
}

Outputs VoronoiNode(const Call& call) {
  const int dimensions = DimensionsOf(call, "voronoi_dimensions");
  const Value scale = call.Number("Scale");
  const Value smoothness = Clamp(0.5F * call.Number("Smoothness"), 0, 0.5F);
  Settings settings{
      .dimensions = dimensions,
      .normalize = call.Flag("normalize"),
      .metric = call.Choice<Metric>("distance", {"EUCLIDEAN", "MANHATTAN", "CHEBYCHEV"}),
      .feature = call.Choice<Feature>("feature", {"F1", "F2", "SMOOTH_F1", "DISTANCE_TO_EDGE"}),
      .older_cells = dimensions == 1 || call.Option("hash") == "LOOKUP3"};
  if (dimensions == 1) settings.metric = Metric::kManhattan;
  if (settings.feature == Feature::kSmoothF1 && smoothness.Is(0)) settings.feature = Feature::kF1;
  const Coordinates p = CoordinatesOf(call, dimensions, scale);
  const std::vector<Value> r =
      Builder::Do(Op::kVoronoi, settings,
                  {p[0], p[1], p[2], p[3], call.Number("Detail"),
                   Saturate(call.Number("Roughness")), call.Number("Lacunarity"), smoothness,
                   call.Number("Exponent"), Saturate(call.Number("Randomness"))});
  if (settings.feature == Feature::kRadius) return {0, 0, 0, 0, r[0]};
  if (settings.feature == Feature::kDistanceToEdge) return {r[0], 0, 0, 0, 0};
  const Triple color(r[1], r[2], r[3]);
  if (dimensions == 1) return {r[0], color, 0, r[4] / scale, 0};
  return {r[0], color, Triple(r[4], r[5], r[6]) / scale, r[7] / scale, 0};
}

// Six standard deviations of the sum span the range from minus one to one.
Outputs GaborNode(const Call& call) {
  const int dimensions = DimensionsOf(call, "gabor_type");
  const bool flat = dimensions == 2;
  const Coordinates p = CoordinatesOf(call, dimensions, call.Number("Scale"));
  const Triple way = call.Vector("Orientation 3D");
  const std::vector<Value> phasor =
      Builder::Do(Op::kGabor, {.dimensions = dimensions},
                  {p[0], p[1], p[2], Max(call.Number("Frequency"), 1e-3F),
                   1 - Saturate(call.Number("Anisotropy")),
                   flat ? kPi / 2 : Atan2(Length({way.x, way.y, 0}), way.z),
                   flat ? call.Number("Orientation 2D") : Atan2(way.y, way.x)});
  const float range = 6 * (flat ? 1 : std::pow(2.0F, -0.25F));
  return {0.5F + phasor[1] * (0.5F / range), 0.5F + Atan2(phasor[1], phasor[0]) * (0.5F / kPi),
          Length({phasor[0], phasor[1], 0}) * (1 / range)};
}

// So that a face at a whole coordinate lies on one side of a pattern's edge, whatever the rounding.
Triple OffEdges(const Triple& p) { return (p + 1e-6F) * 0.999999F; }

Outputs WaveNode(const Call& call) {
  const Triple p = OffEdges(call.Place() * call.Number("Scale"));
  Value phase;
  if (call.Option("wave_type") == "BANDS") {
    const int axis = call.Choice("bands_direction", {"X", "Y", "Z"});
    phase = axis < 3 ? 20 * p[axis] : 10 * Sum(p);
  } else {
    glm::vec3 across(1);
    if (const int axis = call.Choice("rings_direction", {"X", "Y", "Z"}); axis < 3)
      across[axis] = 0;
    phase = 20 * Length(p * across);
  }
  const Triple fine = p * call.Number("Detail Scale");
  const Value noise = NoiseAt({.normalize = true}, {fine.x, fine.y, fine.z}, call.Number("Detail"),
                              call.Number("Detail Roughness"));
  phase = phase + call.Number("Phase Offset") + call.Number("Distortion") * (2 * noise - 1);
  const Value turns = phase * (0.5F / kPi);
  const std::array<Value, 3> profiles = {0.5F - 0.5F * Cos(phase), Fract(turns),
                                         2 * Abs(turns - Floor(turns + 0.5F))};
  const Value wave = profiles[call.Choice("wave_profile", {"SIN", "SAW"})];
  return {wave, wave};
}

Outputs CheckerNode(const Call& call) {
  const Value odd =
      2 * Fract(0.5F * Sum(Each(Floor, OffEdges(call.Place() * call.Number("Scale")))));
  return {Choose(odd, call.Vector("Color1"), call.Vector("Color2")), odd};
}

Outputs BrickNode(const Call& call) {
  const Triple p = call.Place() * call.Number("Scale");
  const Value height = call.Number("Row Height");
  const Value row = Floor(p.y / height);
  Value width = call.Number("Brick Width");
  Value x = p.x;
  if (call.Index("offset_frequency") > 0 && call.Index("squash_frequency") > 0) {
    width =
        width * Select(Modulo(row, call.Setting("squash_frequency")), 1, call.Setting("squash"));
    x = x +
        Select(Modulo(row, call.Setting("offset_frequency")), 0, width * call.Setting("offset"));
  }
  const Value brick = Floor(x / width);
  const Value along = x - brick * width;
  const Value up = p.y - row * height;
  const Value to_edge = Min(Min(along, width - along), Min(up, height - up));
  const Value size = call.Number("Mortar Size");
  const Value smooth = call.Number("Mortar Smooth");
  const Value mortar =
      Less(to_edge, size) * Select(smooth, SmoothStep(Saturate((1 - to_edge / size) / smooth)), 1);
  const Value tint =
      Saturate(Builder::Do(Op::kBrickTint, {}, {row, brick})[0] + call.Number("Bias"));
  return {Blend(Blend(call.Vector("Color1"), call.Vector("Color2"), tint), call.Vector("Mortar"),
                mortar),
          mortar};
}

Outputs GradientNode(const Call& call) {
  const Triple p = call.Place();
  const Value x = Saturate(p.x);
  const Value ball = Max(0.999999F - Length(p), 0);
  const std::array<Value, 7> gradients = {x,
                                          x * x,
                                          SmoothStep(x),
                                          Saturate(0.5F * (p.x + p.y)),
                                          ball,
                                          ball * ball,
                                          Atan2(p.y, p.x) * (0.5F / kPi) + 0.5F};
  const Value gradient =
      gradients[call.Choice("gradient_type", {"LINEAR", "QUADRATIC", "EASING", "DIAGONAL",
                                              "SPHERICAL", "QUADRATIC_SPHERE"})];
  return {gradient, gradient};
}

// Each round replaces one component by a sine or cosine of a signed sum of all three.
Outputs MagicNode(const Call& call) {
  struct Round {
    int component;
    float sign;
    Value (*wave)(Value);
    glm::vec3 signs;
  };
  static const std::array<Round, 10> rounds = {{{1, -1, Cos, {1, -1, 1}},
                                                {0, 1, Cos, {1, -1, -1}},
                                                {2, 1, Sin, {-1, -1, -1}},
                                                {0, -1, Cos, {-1, 1, -1}},
                                                {1, -1, Sin, {-1, 1, 1}},
                                                {1, -1, Cos, {-1, 1, 1}},
                                                {0, 1, Cos, {1, 1, 1}},
                                                {2, 1, Sin, {1, 1, -1}},
                                                {0, -1, Cos, {-1, -1, 1}},
                                                {1, -1, Sin, {1, -1, 1}}}};
  const int depth = std::min<int>(call.Index("turbulence_depth"), rounds.size());
  const Value distortion = call.Number("Distortion");
  const Triple p = Each(Modulo, call.Place(), Triple(2 * kPi)) * (5 * call.Number("Scale"));
  const Triple start = Triple(Sin(Sum(p)), Cos(p.y - p.x - p.z), -Cos(p.z - p.x - p.y)) *
                       (depth > 0 ? distortion : 1);
  std::array<Value, 4> v = {start.x, start.y, start.z};
  for (const Round& round : std::span(rounds).first(depth)) {
    v[round.component] = round.sign * distortion * round.wave(Dot(v, round.signs));
  }
  const Triple color = 0.5F - Triple(v) / Select(distortion, 2 * distortion, 1);
  return {color, Mean(color)};
}

Outputs WhiteNoiseNode(const Call& call) {
  const int dimensions = DimensionsOf(call, "noise_dimensions");
  const Coordinates p = CoordinatesOf(call, dimensions, 1);
  const std::vector<Value> key(p.begin(), p.begin() + dimensions);
  const Value value = Hashed(key);
  if (dimensions == 4) {
    return {value,
            Triple(value, Hashed({p[2], p[0], p[3], p[1]}), Hashed({p[3], p[2], p[1], p[0]}))};
  }
  const auto with = [&](float last) {
    std::vector<Value> longer = key;
    longer.emplace_back(last);
    return Hashed(longer);
  };
  return {value, Triple(value, with(1), with(2))};
}

}  // namespace

NodeFunctions PatternNodes() {
  return {
      {"TexNoise", NoiseNode},     {"TexVoronoi", VoronoiNode},       {"TexWave", WaveNode},
      {"TexChecker", CheckerNode}, {"TexBrick", BrickNode},           {"TexGradient", GradientNode},
      {"TexMagic", MagicNode},     {"TexWhiteNoise", WhiteNoiseNode}, {"TexGabor", GaborNode}};
}

}  // namespace residua::shading
