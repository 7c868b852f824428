// Choosing a lamp through the light tree. After Conty Estevez and Kulla, "Importance sampling of
// many lights with adaptive tree splitting", 2018.
#pragma once

#include "core/render/lights.h"
#include "core/render/simd/sampler.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// A bound on the irradiance that a node's lamps give a point, relative to its sibling's.
HWY_INLINE Float Importance(const Records<LightNode>& node, const Vec3& point) {
  const Vec3 away = point - node[&LightNode::center];
  const Float distance2 = Max(Dot(away, away), 1e-30F);
  const Float radius2 = node[&LightNode::radius_squared];
  const Float cos_axis = Dot(away, node[&LightNode::axis]) / Sqrt(distance2);
  const Float sin_axis = Sqrt(1.0F - Square(cos_axis));
  // Take the spread of the normals, and then the node's size, off the angle to the axis.
  const Float cos_spread = node[&LightNode::cos_spread];
  const Float sin_spread = node[&LightNode::sin_spread];
  const Float cos_cone =
      Select(cos_axis > cos_spread, 1.0F, cos_axis * cos_spread + sin_axis * sin_spread);
  const Float sin2_size = Min(radius2 / distance2, 1.0F);
  const Float cos_size = Sqrt(1.0F - sin2_size);
  const Float cosine = Select((cos_cone > cos_size) | (sin2_size >= 1.0F), 1.0F,
                              cos_cone * cos_size + Sqrt((1.0F - Square(cos_cone)) * sin2_size));
  return node[&LightNode::share] * Max(cosine, 1e-3F) / Max(distance2, radius2);
}

HWY_INLINE Mask IsInner(Uint next) { return (next & LightNode::kLeaf) == 0U; }

// The first child of each inner node, and any node for a leaf.
HWY_INLINE Uint FirstChild(Uint next) {
  return Select(IsInner(next), next & ~LightNode::kAlike, 1U);
}

// The chance of going to it.
HWY_INLINE Float FirstChance(const LightTree& tree, Uint next, const Vec3& point) {
  const Records<LightNode> first(tree.nodes.data(), FirstChild(next));
  Float chance = first[&LightNode::share];
  if (const Mask differ = (next & (LightNode::kLeaf | LightNode::kAlike)) == 0U; Any(differ)) {
    const Float own = Importance(first, point);
    const Float other = Importance({tree.nodes.data(), FirstChild(next) + 1U}, point);
    chance = Select(differ, own / (own + other), chance);
  }
  return Clamp(chance, 1e-4F, 1 - 1e-4F);
}

// Leaves in `u` what the choice has not used of it.
HWY_INLINE Uint ChooseLamp(const LightTree& tree, const Vec3& point, Float& u, Uint noise,
                           Float& chance) {
  Uint next = tree.nodes[0].next;
  Float precision = 1.0F;
  for (Mask inner = IsInner(next); Any(inner); inner = IsInner(next)) {
    const Uint pair = FirstChild(next);
    const Float first = FirstChance(tree, next, point);
    const Mask takes_first = u < first;
    const Float share = Select(inner, Select(takes_first, first, 1.0F - first), 1.0F);
    u = Select(inner, Min((u - OrZero(!takes_first, first)) / share, kBelowOne), u);
    chance *= share;
    precision *= share;
    if (const Mask spent = precision < 0x1p-8F; Any(spent)) {
      noise = Select(spent, Mix(noise + 1U), noise);
      u = Select(spent, ToUnit(noise), u);
      precision = Select(spent, 1.0F, precision);
    }
    const Records<LightNode> child(tree.nodes.data(), Select(takes_first, pair, pair + 1U));
    next = Select(inner, child[&LightNode::next], next);
  }
  return next ^ LightNode::kLeaf;
}

// The chance that a light sample from `point` falls on the lamp.
HWY_INLINE Float LampPmf(const Lights& lights, Uint lamp, const Vec3& point) {
  const LightTree& tree = lights.tree;
  if (tree.nodes.empty()) return 0.0F;
  Float chance = lights.lamp_chance;
  Uint trail = Gather(tree.trails.data(), lamp);
  Uint next = tree.nodes[0].next;
  for (Mask inner = IsInner(next); Any(inner); inner = IsInner(next)) {
    const Uint pair = FirstChild(next);
    const Float first = FirstChance(tree, next, point);
    const Uint turn = trail & 1U;
    chance *= Select(inner, Select(turn == 0U, first, 1.0F - first), 1.0F);
    next = Select(inner, Records(tree.nodes.data(), pair + turn)[&LightNode::next], next);
    trail = trail >> 1;
  }
  return chance;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
