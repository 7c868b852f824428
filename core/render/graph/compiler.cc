#include "core/render/graph/compiler.h"

namespace residua::shading {
namespace {

const NodeFunctions& AllNodes() {
  static const NodeFunctions all = [] {
    NodeFunctions functions;
    for (const auto family :
         {ColorNodes, ImageNodes, InputNodes, MathNodes, NormalNodes, PatternNodes, VectorNodes}) {
      functions.merge(family());
    }
    return functions;
  }();
  return all;
}

}  // namespace

Triple Compiler::VectorOf(const NodeInput& input) {
  if (!input.linked()) return input.value;
  Outputs& outputs = known_[input.node];
  const Node& node = graph_.nodes[input.node];
  if (outputs.empty()) outputs = AllNodes().at(node.type->name)({*this, site_, node});
  return outputs[input.output];
}

Value Compiler::NumberOf(const NodeInput& input) {
  const Triple value = VectorOf(input);
  const bool is_color =
      input.linked() &&
      graph_.nodes[input.node].type->outputs[input.output].type == SocketType::kColor;
  return is_color ? Luminance(value) : Mean(value);
}

Triple Call::Normal() const {
  return node.Input("Normal").given ? Vector("Normal") : site.Normal();
}

Triple Call::Place() const {
  return node.Input("Vector").given ? Vector("Vector") : site.ObjectPosition();
}

}  // namespace residua::shading
