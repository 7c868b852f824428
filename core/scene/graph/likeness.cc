#include "core/scene/graph/likeness.h"

#include <algorithm>
#include <glm/common.hpp>

#include "core/scene/limits.h"

namespace residua {
namespace {

// An input's value, or a middling one if it is linked.
glm::vec3 Guess(const Node& node, std::string_view name) {
  const NodeInput& input = node.Input(name);
  return input.linked() ? glm::vec3(0.5F) : glm::max(input.value, 0.0F);
}

float GuessShare(const Node& node, std::string_view name) {
  return std::min(Guess(node, name).x, 1.0F);
}

struct Sums {
  // A weight so small that it may have been rounded to nothing still counts as a light.
  void AddEmission(glm::vec3 radiance, float weight) {
    emission += glm::min(radiance, limits::kRadiance) * std::max(weight, 1e-6F);
  }

  glm::vec3 color{0};
  glm::vec3 emission{0};
  float scattering = 0;
  float metallic = 0;
  float transmission = 0;
  float roughness = 0;
  float transparency = 0;
};

void AddShader(const Node& node, float weight, Sums& sums) {
  if (node.Is("Holdout") || IsVolumeShader(node)) return;
  if (node.Is("Emission")) {
    sums.AddEmission(Guess(node, "Color") * Guess(node, "Strength"), weight);
    return;
  }
  if (node.Is("BsdfTransparent")) {
    sums.transparency += weight;
    return;
  }
  if (node.Is("BsdfPrincipled")) {
    sums.AddEmission(Guess(node, "Emission Color") * Guess(node, "Emission Strength"), weight);
    sums.transparency += weight * (1 - GuessShare(node, "Alpha"));
    sums.metallic += weight * GuessShare(node, "Metallic");
    sums.transmission += weight * GuessShare(node, "Transmission Weight");
  }
  const bool metal = node.Is("BsdfGlossy") || node.Is("BsdfMetallic");
  const bool glass = node.Is("BsdfGlass") || node.Is("BsdfRefraction");
  const bool shines = metal || glass || node.Is("BsdfPrincipled");
  sums.scattering += weight;
  sums.color += weight * glm::min(Guess(node, node.type->inputs[0].name), 1.0F);
  sums.metallic += metal ? weight : 0;
  sums.transmission += glass || node.Is("BsdfTranslucent") ? weight : 0;
  sums.roughness += weight * (shines ? GuessShare(node, "Roughness") : 1);
}

Sums SumShaders(const Graph& graph) {
  constexpr float kLeastWeight = 1e-12F;
  constexpr float kMostWeight = 1e6F;
  std::vector<float> weights(graph.nodes.size());
  const auto pass_on = [&](const NodeInput& input, float weight) {
    if (!input.linked() || weight <= 0) return;
    weights[input.node] = std::clamp(weights[input.node] + weight, kLeastWeight, kMostWeight);
  };
  pass_on(graph.surface, 1);
  Sums sums;
  if (graph.volume.linked() && !graph.surface.linked()) sums.transparency = 1;
  for (size_t i = weights.size(); i-- > 0;) {
    const Node& node = graph.nodes[i];
    if (weights[i] == 0) continue;
    if (node.Is("MixShader")) {
      pass_on(node.Input("Shader"), weights[i] * (1 - GuessShare(node, "Fac")));
      pass_on(node.Input("Shader_001"), weights[i] * GuessShare(node, "Fac"));
    } else if (node.Is("AddShader")) {
      for (const NodeInput& input : node.inputs) pass_on(input, weights[i]);
    } else {
      AddShader(node, weights[i], sums);
    }
  }
  return sums;
}

}  // namespace

Material MaterialOf(std::string name, SharedGraph graph) {
  const Sums sums = SumShaders(*graph);
  const auto mean = [&](auto sum) {
    return glm::min(sum / std::max(sums.scattering, 1e-6F), 1.0F);
  };
  return {.name = std::move(name),
          .base_color = {mean(sums.color), std::max(1 - sums.transparency, 0.0F)},
          .metallic = mean(sums.metallic),
          .roughness = mean(sums.roughness),
          .emissive = glm::min(sums.emission, limits::kRadiance),
          .alpha_mode = sums.transparency > 0 ? AlphaMode::kBlend : AlphaMode::kOpaque,
          .double_sided = true,
          .transmission = mean(sums.transmission),
          .thickness = 1,
          .graph = std::move(graph)};
}

std::optional<int> TangentUvSetOf(const Graph& graph) {
  for (const Node& node : graph.nodes) {
    const bool has_space = node.Is("NormalMap") || node.Is("VectorDisplacement");
    if ((has_space && node.Option("space") == "TANGENT") ||
        (node.Is("Tangent") && node.Option("direction_type") == "UV_MAP")) {
      return static_cast<int>(node.Input("Set").value.x);
    }
  }
  return std::nullopt;
}

}  // namespace residua
