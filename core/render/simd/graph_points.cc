#include "core/render/simd/graph_points.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

using shading::Input;
using FourFloats = std::array<Float, 4>;

HWY_INLINE FourFloats WithZero(const Vec3& a) { return {a.x, a.y, a.z, 0.0F}; }

HWY_INLINE void PutInput(const FourFloats& values, size_t input, float* registers) {
  for (size_t i = 0; i < 4; ++i) Store(values[i], registers + (4 * input + i) * kLanes);
}

HWY_INLINE Vec3 ColorIn(const shading::Program& program, const float* registers) {
  return {OutputOf(program, registers, 0), OutputOf(program, registers, 1),
          OutputOf(program, registers, 2)};
}

// `read(lane)` gives a lane's rows of four numbers. The lanes that are off copy the first that is
// on.
template <size_t kRows, typename Read>
HWY_INLINE std::array<FourFloats, kRows> ReadEachLane(Mask lanes, const Read& read) {
  std::array<std::array<glm::vec4, kRows>, kLanes> values;
  PerLane<const float*> from;
  from.fill(&values[*LanesOf(lanes)][0].x);
  for (const int lane : LanesOf(lanes)) {
    values[lane] = read(lane);
    from[lane] = &values[lane][0].x;
  }
  std::array<FourFloats, kRows> rows;
  for (size_t i = 0; i < kRows; ++i) rows[i] = GatherFour(from, static_cast<int>(4 * i));
  return rows;
}

FourFloats KindsOf(Input::Source source, Uint traits) {
  const PerLane<uint32_t> own = Spill(traits);
  return ReadEachLane<1>(Mask(true),
                         [&](int lane) { return std::array{KindInput(source, own[lane])}; })[0];
}

HWY_INLINE Uint TraitsForEmission(Uint traits) {
  return Select((traits & kInView) == 0U, Uint(0U), traits);
}

// Fills all the inputs that are parts of the same thing as input `first`.
void PutBlended(const GraphPoints& points, Mask lanes, const std::vector<Input>& inputs,
                size_t first, float* registers) {
  const Input& thing = inputs[first];
  const bool may_be_round = points.smooth_normal != nullptr && thing.IsPartOf({Input::kNormal});
  const PerLane3 normals = Spill(may_be_round ? *points.smooth_normal : points.front);
  const auto [a, b, c] = ReadEachLane<3>(lanes, [&](int lane) {
    if (may_be_round && points.shapes[lane]->has_strands()) {
      const glm::vec4 normal(normals.Get(lane), 0);
      return std::array{normal, normal, normal};
    }
    return AtCorners(thing, *points.shapes[lane], points.triangles[lane]);
  });
  const Float u = OrZero(lanes, points.weights.x);
  const Float v = OrZero(lanes, points.weights.y);
  for (size_t i = first; i < inputs.size() && inputs[i].IsPartOf(thing); ++i) {
    FourFloats part;
    for (int k = 0; k < 4; ++k) {
      part[k] = inputs[i].part == Input::kValue
                    ? a[k] + u * (b[k] - a[k]) + v * (c[k] - a[k])
                    : (inputs[i].part == Input::kEdge1 ? b[k] : c[k]) - a[k];
    }
    if (thing.source == Input::kPosition && inputs[i].part == Input::kValue) {
      const glm::vec3& origin = points.shapes[*LanesOf(lanes)]->frame->origin;
      for (int k = 0; k < 3; ++k) part[k] += origin[k];
    }
    PutInput(part, i, registers);
  }
}

FourFloats Unblended(const GraphPoints& points, Mask lanes, const Input& input) {
  switch (input.source) {
    case Input::kBack:
      return WithZero(points.back);
    case Input::kLength:
      return WithZero(Grey(points.length));
    case Input::kSide:
      return WithZero(Grey(Select(Dot(points.front, points.back) < 0.0F, -1.0F, Float(1.0F))));
    case Input::kFlatNormal:
      return WithZero(points.front);
    case Input::kKind:
    case Input::kMoreKind:
      return KindsOf(input.source, points.traits);
    case Input::kToWorld:
    case Input::kToObject:
      return ReadEachLane<1>(lanes, [&](int lane) {
        return std::array{ColumnOf(input, *points.shapes[lane]->frame)};
      })[0];
    default:
      break;
  }
  const PerLane<float> u = Spill(points.weights.x);
  const PerLane<float> v = Spill(points.weights.y);
  return ReadEachLane<1>(lanes, [&](int lane) {
    return std::array{
        InputAt(input, *points.shapes[lane], {points.triangles[lane], u[lane], v[lane]}, {})};
  })[0];
}

}  // namespace

const float* GraphPoints::Run(const shading::Program& program, Mask lanes) const {
  float* registers = RegistersFor(program);
  const std::vector<Input>& inputs = program.inputs;
  for (size_t i = 0; i < inputs.size(); ++i) {
    const bool is_first = i == 0 || !inputs[i].IsPartOf(inputs[i - 1]);
    const bool is_last = i + 1 == inputs.size() || !inputs[i].IsPartOf(inputs[i + 1]);
    if (inputs[i].source < Input::kPosition) {
      PutInput(Unblended(*this, lanes, inputs[i]), i, registers);
    } else if (smooth_normal != nullptr && inputs[i] == Input{Input::kNormal} && is_last) {
      PutInput(WithZero(*smooth_normal), i, registers);
    } else if (is_first) {
      PutBlended(*this, lanes, inputs, i, registers);
    }
  }
  Interpret(program, registers);
  return registers;
}

Vec3 GraphPoints::Emission(Mask lanes, bool with_coverage) const {
  if (!Any(lanes)) return Grey(0.0F);
  GraphPoints points = *this;
  points.traits = TraitsForEmission(traits);
  Vec3 radiance = Grey(0.0F);
  ForEachGraph(lanes, [&](const shading::BoundGraph& graph, Mask own) HWY_ATTR {
    Vec3 light = ColorIn(graph.emission, points.Run(graph.emission, own));
    if (with_coverage && !graph.is_opaque) {
      light *= OutputOf(graph.coverage, points.Run(graph.coverage, own), 0);
    }
    radiance = Select(own, light, radiance);
  });
  return radiance;
}

Vec3 GlowAlong(const shading::Glow& glow, const Vec3& back, Float length, const Vec3& arm,
               Uint traits) {
  const shading::Program& program = glow.program;
  float* registers = RegistersFor(program);
  for (size_t i = 0; i < program.inputs.size(); ++i) {
    const Input::Source source = program.inputs[i].source;
    if (source == Input::kKind || source == Input::kMoreKind) {
      PutInput(KindsOf(source, TraitsForEmission(traits)), i, registers);
    } else {
      PutInput(WithZero(source == Input::kBack       ? back
                        : source == Input::kPosition ? arm
                                                     : Grey(length)),
               i, registers);
    }
  }
  Interpret(program, registers);
  return ColorIn(program, registers);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
