#include "core/render/graph/bound_graph.h"

#include <bit>
#include <cmath>
#include <cstddef>

#include "core/render/graph/shader_sum.h"

namespace residua::shading {
namespace {

Program ProgramOf(Builder& builder, const Triple& a) {
  return builder.Finish(std::array{a.x, a.y, a.z});
}

// The part that holds a field, or zero for those that are always loaded.
uint32_t PartAt(int place) {
  const size_t offset = place * sizeof(float);
  if (offset >= offsetof(ShaderParams, hair_absorption)) return kHairPart;
  if (offset >= offsetof(ShaderParams, subsurface)) return kSubsurfacePart;
  if (offset >= offsetof(ShaderParams, coat_tint)) return kLayersPart;
  if (offset >= offsetof(ShaderParams, tangent)) return kFinishPart;
  if (offset >= offsetof(ShaderParams, glass_color)) return kGlassPart;
  return offset >= offsetof(ShaderParams, glossy_color) ? kGlossyPart : 0;
}

// With both methods the bump is that of the surface as it was, and so stands in for the normals of
// the moved vertices.
Site ShadingSite(Builder& builder, const Scene& scene, const Graph& graph) {
  const Site site = Site::OnSurface(builder, graph.moves_vertices());
  if (!graph.displacement.linked() || graph.displacement_method == DisplacementMethod::kVertices) {
    return site;
  }
  Compiler before(scene, graph, site.BeforeDisplacement());
  return site.WithNormal(NormalByDisplacement(before));
}

Program EmissionAt(Builder& builder, const Scene& scene, const Graph& graph, const Site& site) {
  Compiler compiler(scene, graph, site);
  const ShaderSum sum = SumShaders(compiler);
  return ProgramOf(builder, sum.emission * sum.coverage);
}

}  // namespace

BoundGraph::BoundGraph(const Scene& scene, SharedGraph graph) : source(std::move(graph)) {
  constexpr float kTypical = 0.5F;
  Builder builder;
  Compiler compiler(scene, *source, ShadingSite(builder, scene, *source));
  const ShaderSum sum = SumShaders(compiler);

  std::array<float, kShaderFields> fields{};
  for (int i = 0; i < kShaderFields; ++i) {
    fields[i] =
        sum.block[i].is_constant() ? Apply(Op::kTame, sum.block[i].constant(), 0, 0) : kTypical;
  }
  params = std::bit_cast<ShaderParams>(fields);
  parts = PartsOf(params);
  std::vector<Value> outputs;
  for (int i = 0; i < kShaderFields; ++i) {
    if (sum.block[i].is_constant() || (PartAt(i) & ~parts) != 0) continue;
    varying.push_back(i);
    outputs.push_back(sum.block[i]);
  }
  has_pane = !sum.pane.Is(0);
  if (has_pane) {
    outputs.insert(outputs.end(),
                   {sum.picks_pane, sum.pane_color.x, sum.pane_color.y, sum.pane_color.z});
  }
  scattering = builder.Finish(outputs);
  coverage = builder.Finish({&sum.coverage, 1});
  emission = ProgramOf(builder, sum.emission);
  holdout = builder.Finish({&sum.holdout, 1});
  pane = ProgramOf(builder, sum.pane);
  moves_vertices = source->moves_vertices();
  if (moves_vertices) {
    Compiler at_vertex(scene, *source, Site::OnSurface(builder, false).FromFront());
    displacement = ProgramOf(builder, YUp(at_vertex.VectorOf(source->displacement)));
  }

  if (HasVolume(source)) volume = std::make_shared<const BoundVolume>(scene, source);
  has_surface = !volume || !sum.coverage.Is(0);
  is_opaque = sum.coverage.Is(1);
  emits = !sum.emission.Is(0);
  has_holdout = !sum.holdout.Is(0);
  is_card = emits && !is_opaque && !sum.scatters && !has_pane && !has_holdout;
  if (sum.scatters) most_pass_chance = sum.adds_pane ? 0.5F : 0.98F;
  asks_side = scattering.Reads(Input::kSide);
  const auto is_directed = [](const Program& program) {
    return program.Reads(Input::kBack) || program.Reads(Input::kSide);
  };
  // What a ray passes must be the same in both directions, or only the camera's paths can have it.
  asks_ray_kind = scattering.AsksRayKind() || coverage.AsksRayKind() || pane.AsksRayKind() ||
                  is_directed(coverage) || is_directed(pane);
  // Light leaves an opaque surface on the side where it arrives, so a walk knows that side.
  one_way = asks_ray_kind || scattering.Reads(Input::kBack) || scattering.Reads(Input::kLength) ||
            (asks_side && (sum.transmits || has_pane)) ||
            (parts & (kSubsurfacePart | kHairPart)) != 0;
}

Glow::Glow(const Scene& scene, SharedGraph world) : source(std::move(world)) {
  Builder builder;
  program = EmissionAt(builder, scene, *source, Site::InSky(builder));
}

Glow::Glow(const Scene& scene, const PunctualLight& lamp) : source(lamp.graph) {
  Builder builder;
  program = EmissionAt(builder, scene, *source, Site::OnLamp(builder, lamp));
}

glm::vec3 Glow::constant() const {
  const auto output = [&](int i) { return program.constants[program.outputs[i]]; };
  return {output(0), output(1), output(2)};
}

}  // namespace residua::shading
