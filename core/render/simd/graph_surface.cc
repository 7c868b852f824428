#include "core/render/simd/graph_surface.h"

#include "core/render/graph_inputs.h"
#include "core/render/simd/graph/interpreter.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

using shading::Input;

constexpr ShaderParams kNoShaders{};

HWY_INLINE void PutInput(const Vec3& first_three, Float fourth, float* to) {
  Store(first_three.x, to);
  Store(first_three.y, to + kLanes);
  Store(first_three.z, to + ptrdiff_t{2} * kLanes);
  Store(fourth, to + ptrdiff_t{3} * kLanes);
}

// `read(lane)` gives a lane's four numbers. The lanes that are off copy the first that is on.
template <typename Read>
HWY_INLINE void PutEachLane(Mask lanes, float* to, const Read& read) {
  std::array<glm::vec4, kLanes> values;
  PerLane<const float*> from;
  from.fill(&values[*LanesOf(lanes)].x);
  for (const int lane : LanesOf(lanes)) {
    values[lane] = read(lane);
    from[lane] = &values[lane].x;
  }
  const auto [x, y, z, w] = GatherFour(from, 0);
  PutInput({x, y, z}, w, to);
}

// The lanes of a packet that have one graph.
struct GraphLanes {
  const float* Run(const shading::Program& program, const Vec3& back, Uint traits,
                   const Surface& surface) const {
    float* registers = RegistersFor(program);
    float* to = registers;
    const Float side = Select(surface.front, 1.0F, Float(-1.0F));
    const PerLane<uint32_t> own_traits = Spill(traits);
    for (const Input& input : program.inputs) {
      if (input.source == Input::kBack) {
        PutInput(back, 0.0F, to);
      } else if (input.source == Input::kLength) {
        Store(Load(&hits.distance[at]), to);
      } else if (input.source == Input::kSide) {
        PutInput(Grey(side), side, to);
      } else if (input.source == Input::kFlatNormal) {
        PutInput(surface.normal * side, 0.0F, to);
      } else if (input == Input{Input::kNormal}) {
        PutInput(surface.shading_normal * side, 0.0F, to);
      } else {
        PutEachLane(lanes, to, [&](int lane) {
          const int i = at + lane;
          return InputAt(input, *shapes[hits.object[i]], {hits.triangle[i], hits.u[i], hits.v[i]},
                         {.traits = own_traits[lane]});
        });
      }
      to += ptrdiff_t{4} * kLanes;
    }
    Interpret(program, registers);
    return registers;
  }

  ShapeTable shapes;
  const Hits& hits;
  int at;
  Mask lanes;
};

// Where the pane is picked, the surface is glTF's thin, smooth glass without a reflection.
void PutPane(Mask lanes, Mask picked, const Vec3& color, Surface& surface) {
  surface.shaded &= !picked;
  surface.has_gltf |= Any(picked);
  surface.color = Select(picked, color, surface.color);
  for (Float* field : {&surface.metallic, &surface.alpha, &surface.specular}) {
    *field = OrZero(!picked, *field);
  }
  surface.extras.pane &= picked | !lanes;
  surface.extras.transmission = OrZero(picked | !lanes, surface.extras.transmission);
  for (Float* weight :
       {&surface.shaders.principled, &surface.shaders.diffuse, &surface.shaders.glossy,
        &surface.shaders.glass, &surface.shaders.translucent, &surface.shaders.sheen_alone}) {
    *weight = OrZero(!picked, *weight);
  }
}

void PutOutputs(const shading::BoundGraph& graph, const float* registers, Mask lanes,
                Surface& surface) {
  const auto output = [&](size_t i) HWY_ATTR { return OutputOf(graph.scattering, registers, i); };
  const size_t count = graph.varying.size();
  for (size_t i = 0; i < count; ++i) {
    Float& field = surface.shaders[graph.varying[i]];
    field = Select(lanes, output(i), field);
  }
  if (count > 0 && graph.varying[0] < 3) {
    surface.color = Select(lanes, surface.shaders.base_color, surface.color);
  }
  if (graph.has_pane) {
    PutPane(lanes, lanes & (output(count) > 0.0F),
            {output(count + 1), output(count + 2), output(count + 3)}, surface);
  }
}

}  // namespace

void LoadShaders(ShapeTable shapes, const Hits& hits, int at, Mask hit, const Vec3& back,
                 Uint traits, Surface& surface) {
  PerLane<const float*> blocks;
  blocks.fill(&kNoShaders.base_color.x);
  // Each lane's graph, numbered from one.
  std::array<const shading::BoundGraph*, kLanes> graphs;
  PerLane<uint32_t> numbers{};
  uint32_t count = 0;
  uint32_t parts = 0;
  for (const int lane : LanesOf(hit)) {
    const shading::BoundGraph* graph = shapes[hits.object[at + lane]]->material->graph.get();
    if (graph == nullptr) continue;
    blocks[lane] = &graph->params.base_color.x;
    parts |= graph->parts;
    graphs[count] = graph;
    numbers[lane] = 1 + (std::ranges::find(graphs, graph) - graphs.begin());
    count = std::max(count, numbers[lane]);
  }
  if (count == 0) return;
  surface.has_shaders = true;
  surface.shaded = !(Load(numbers) == 0U);
  surface.has_gltf = Any(hit & !surface.shaded);
  surface.shaders.Load(blocks, parts);
  for (uint32_t i = 0; i < count; ++i) {
    if (graphs[i]->scattering.outputs.empty()) continue;
    const GraphLanes own{shapes, hits, at, Load(numbers) == i + 1};
    PutOutputs(*graphs[i], own.Run(graphs[i]->scattering, back, traits, surface), own.lanes,
               surface);
  }
}

Vec3 GlowAlong(const shading::Glow& glow, const Vec3& back, Float length, const Vec3& arm,
               Uint traits) {
  const shading::Program& program = glow.program;
  float* registers = RegistersFor(program);
  float* to = registers;
  for (const Input& input : program.inputs) {
    if (input.source == Input::kBack) {
      PutInput(back, 0.0F, to);
    } else if (input.source == Input::kLength) {
      Store(length, to);
    } else if (input.source == Input::kPosition) {
      PutInput(arm, 0.0F, to);
    } else {
      const PerLane<uint32_t> own = Spill(traits);
      PutEachLane(Mask(true), to,
                  [&](int lane) { return KindInput(input.source, TraitsForEmission(own[lane])); });
    }
    to += ptrdiff_t{4} * kLanes;
  }
  Interpret(program, registers);
  return {OutputOf(program, registers, 0), OutputOf(program, registers, 1),
          OutputOf(program, registers, 2)};
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
