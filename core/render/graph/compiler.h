// From a graph's links to Values. Each family of nodes has a file in nodes/.
#pragma once

#include <algorithm>
#include <map>
#include <string_view>

#include "core/render/graph/site.h"
#include "core/scene/graph/graph.h"

namespace residua::shading {

// In the order of the type's outputs. A number is a grey.
using Outputs = std::vector<Triple>;

// One graph at one site. Shaders are not its business: see shader_sum.h.
class Compiler {
 public:
  Compiler(const Scene& scene, const Graph& graph, const Site& site)
      : scene_(scene), graph_(graph), site_(site), known_(graph.nodes.size()) {}

  Compiler At(const Site& site) const { return {scene_, graph_, site}; }

  const Scene& scene() const { return scene_; }
  const Graph& graph() const { return graph_; }
  const Site& site() const { return site_; }

  Triple VectorOf(const NodeInput& input);
  // A colour counts by its luminance, and a vector by its mean.
  Value NumberOf(const NodeInput& input);

 private:
  const Scene& scene_;
  const Graph& graph_;
  Site site_;
  std::vector<Outputs> known_;
};

// What the function of a type of node is given.
struct Call {
  Value Number(std::string_view name) const { return compiler.NumberOf(node.Input(name)); }
  Triple Vector(std::string_view name) const { return compiler.VectorOf(node.Input(name)); }
  float Setting(std::string_view name) const { return node.Input(name).value.x; }
  int Index(std::string_view name) const { return static_cast<int>(Setting(name)); }
  // The site's normal, unless the input has another.
  Triple Normal() const;
  // Where a texture is read: by default at the point's place in its object.
  Triple Place() const;

  std::string_view Option(std::string_view name) const { return node.Option(name); }
  bool Flag(std::string_view name) const { return Option(name) == "true"; }
  // The place of the option's value among `values`, which are in the order of the enum.
  template <typename Enum = int>
  Enum Choice(std::string_view name, std::initializer_list<std::string_view> values) const {
    return static_cast<Enum>(std::ranges::find(values, Option(name)) - values.begin());
  }

  Compiler& compiler;
  const Site& site;
  const Node& node;
};

using NodeFunctions = std::map<std::string_view, Outputs (*)(const Call&)>;

NodeFunctions ColorNodes();
NodeFunctions ImageNodes();
NodeFunctions InputNodes();
NodeFunctions MathNodes();
NodeFunctions NormalNodes();
NodeFunctions PatternNodes();
NodeFunctions VectorNodes();

// What the families share with each other and with the shaders.
Value Arithmetic(std::string_view operation, Value a, Value b, Value c);
Triple BlendColors(std::string_view mode, Value t, const Triple& a, const Triple& b);
Triple Blackbody(Value kelvin);
Triple RgbToHsv(const Triple& rgb);
Triple HsvToRgb(const Triple& hsv);
Triple RadialTangent(const Site& site, const Triple& generated, int axis);
// The normal that the graph's displacement gives as a bump.
Triple NormalByDisplacement(Compiler& compiler);

}  // namespace residua::shading
