#include "core/residual/sharing/sharing.h"

#include <algorithm>
#include <glm/common.hpp>
#include <glm/geometric.hpp>

namespace residua {
namespace {

bool TellsLobesApart(uint8_t hidden_from) {
  return ((hidden_from & RayKind::kDiffuse) == 0) != ((hidden_from & RayKind::kGlossy) == 0);
}

bool TellsLobesApart(const Graph& graph) {
  const auto by_link = [&](const NodeInput& input) {
    if (!input.linked() || !graph.nodes[input.node].Is("LightPath")) return false;
    const std::string_view output = graph.nodes[input.node].type->outputs[input.output].name;
    return output == "Is Diffuse Ray" || output == "Is Glossy Ray";
  };
  return std::ranges::any_of(
      graph.nodes, [&](const Node& node) { return std::ranges::any_of(node.inputs, by_link); });
}

// Whether the light that comes back along a ray can depend on the lobe that sent it. Another view
// would have chosen among the lobes with other chances.
bool AsksForLobes(const World& world) {
  const auto by_rule = [](const LightRule& rule) { return TellsLobesApart(rule.hidden_from); };
  const auto by_shape = [](const Shape* shape) {
    if (shape == nullptr) return false;
    const auto& graph = shape->material->graph;
    return TellsLobesApart(shape->visibility.hidden_from) ||
           (graph && graph->asks_ray_kind && TellsLobesApart(*graph->source));
  };
  return std::ranges::any_of(world.shapes, by_shape) ||
         std::ranges::any_of(world.lights.lamp_rules, by_rule) ||
         std::ranges::any_of(world.lights.sun_rules, by_rule);
}

// What glows is left to the view's own rays, which are stratified across its edges.
bool IsShareable(const Shape& shape, bool one_point) {
  const BoundMaterial& material = *shape.material;
  if (material.emits || material.unlit || (shape.rules & (kHoldout | kStrands)) != 0) return false;
  if (!material.graph) return true;
  return one_point ? !material.graph->scattering.Reads(shading::Input::kLength)
                   : !material.graph->one_way;
}

float NearReachOf(const View& view) {
  const glm::vec2 corner =
      0.5F * glm::vec2(view.width, view.height) + glm::abs(view.shift) + view.filter.radius;
  const glm::vec2 aside = corner * view.pixel_size * glm::vec2(view.pixel_aspect, 1);
  return view.clip_near * glm::length(glm::vec3(aside, 1));
}

}  // namespace

Sharing MakeSharing(const Stage& stage, const World& world, const v1::Pass& pass, double offset) {
  Sharing sharing{.world = &world,
                  .bounces = std::max(pass.sharing().bounces(), 1U),
                  .one_point = pass.sharing().one_point(),
                  .shareable = std::vector<bool>(world.shapes.size())};
  for (const v1::ViewRef& ref : pass.views()) {
    sharing.views.push_back(stage.ViewAt(ref.frame(), ref.subframe(), offset));
  }
  for (const v1::ViewRef& ref : pass.sharing().keys()) {
    View& key = sharing.keys.emplace_back(stage.ViewAt(ref.frame(), ref.subframe(), offset));
    sharing.near_reach = std::max(sharing.near_reach, NearReachOf(key));
    key.filter = {};
  }
  // A medium dims each view's ray in its own way.
  if (world.has_media || world.max_depth == 0 || (!sharing.one_point && AsksForLobes(world))) {
    return sharing;
  }
  for (const Shape* shape : world.shapes) {
    if (shape != nullptr) sharing.shareable[shape->object] = IsShareable(*shape, sharing.one_point);
  }
  return sharing;
}

}  // namespace residua
