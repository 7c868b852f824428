#include "core/render/simd/graph_surface.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

constexpr ShaderParams kNoShaders{};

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
        &surface.shaders.glass, &surface.shaders.translucent, &surface.shaders.sheen_alone,
        &surface.shaders.hair}) {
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
  constexpr uint32_t kConstant = 1;
  constexpr uint32_t kVarying = 2;
  PerLane<const float*> blocks;
  blocks.fill(&kNoShaders.base_color.x);
  PerLane<uint32_t> sorts{};
  uint32_t parts = 0;
  for (const int lane : LanesOf(hit)) {
    const shading::BoundGraph* graph = shapes[hits.object[at + lane]]->material->graph.get();
    if (graph == nullptr) continue;
    blocks[lane] = &graph->params.base_color.x;
    parts |= graph->parts;
    sorts[lane] = graph->scattering.outputs.empty() ? kConstant : kVarying;
  }
  surface.shaded = !(Load(sorts) == 0U);
  surface.has_shaders = Any(surface.shaded);
  if (!surface.has_shaders) return;
  surface.has_gltf = Any(hit & !surface.shaded);
  surface.shaders.Load(blocks, parts);

  const Mask varies = Load(sorts) == kVarying;
  if (!Any(varies)) return;
  GraphPoints points = PointsOf(hits, at, surface, back, traits);
  const Vec3 smooth_normal = Select(surface.front, surface.shading_normal, -surface.shading_normal);
  points.smooth_normal = &smooth_normal;
  for (const int lane : LanesOf(varies)) points.shapes[lane] = shapes[hits.object[at + lane]];
  points.ForEachGraph(varies, [&](const shading::BoundGraph& graph, Mask lanes) HWY_ATTR {
    PutOutputs(graph, points.Run(graph.scattering, lanes), lanes, surface);
  });
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
