// Node graphs, built in code.
#pragma once

#include <map>
#include <random>

#include "core/scene/graph/likeness.h"
#include "core/scene/protobuf/graphs.h"

namespace residua {

// A number, a colour or a link.
struct Wire {
  // NOLINTBEGIN(google-explicit-constructor)
  Wire(double number) { message.add_value(static_cast<float>(number)); }
  Wire(glm::vec3 color) {
    for (int i = 0; i < 3; ++i) message.add_value(color[i]);
  }
  // NOLINTEND(google-explicit-constructor)
  Wire(int node, std::string_view output) {
    message.set_node(node);
    message.set_output(std::string(output));
  }

  // Another output of the same node.
  Wire operator[](std::string_view output) const {
    return {static_cast<int>(message.node()), output};
  }

  v1::SceneInput message;
};

struct GraphBuilder {
  // Gives the node's first output. Its name is its type.
  Wire Add(const std::string& type, const std::map<std::string, Wire>& inputs = {},
           const std::map<std::string, std::string>& options = {}) {
    v1::SceneNode& node = *message.add_nodes();
    node.set_name(type);
    node.set_type(type);
    for (const auto& [name, wire] : inputs) (*node.mutable_inputs())[name] = wire.message;
    node.mutable_options()->insert(options.begin(), options.end());
    return {message.nodes_size() - 1, FindNodeType(type)->outputs[0].name};
  }

  Wire Diffuse(float albedo) { return Add("BsdfDiffuse", {{"Color", glm::vec3(albedo)}}); }
  Wire Glossy(float albedo, const Wire& roughness) {
    return Add("BsdfGlossy", {{"Color", glm::vec3(albedo)}, {"Roughness", roughness}});
  }
  Wire Emission(const Wire& strength) { return Add("Emission", {{"Strength", strength}}); }
  Wire Transparent(glm::vec3 color) { return Add("BsdfTransparent", {{"Color", color}}); }
  Wire Mix(const Wire& share, const Wire& first, const Wire& second) {
    return Add("MixShader", {{"Fac", share}, {"Shader", first}, {"Shader_001", second}});
  }
  Wire Sum(const Wire& first, const Wire& second) {
    return Add("AddShader", {{"Shader", first}, {"Shader_001", second}});
  }
  Wire Math(const std::string& operation, const Wire& a, const Wire& b) {
    return Add("Math", {{"Value", a}, {"Value_001", b}}, {{"operation", operation}});
  }
  Wire Ray(std::string_view question) { return Add("LightPath")[question]; }

  SharedGraph Graph(const Wire& surface) {
    *message.mutable_surface() = surface.message;
    return protobuf::FromMessage(message);
  }
  Material Surface(const Wire& surface) { return MaterialOf("", Graph(surface)); }

  v1::SceneGraph message;
};

// Any nodes with any options, linked at random. Its textures use image 0.
inline v1::SceneGraph RandomGraph(uint32_t seed, int nodes) {
  std::minstd_rand random(seed + 1);
  const auto any = [&](const auto& list) { return list[random() % list.size()]; };
  const std::vector<float> numbers = {0, 0, 1, 1, 0.5F, 0.3F, -1, 2, 7.5F, 1e-20F, -1e15F};
  GraphBuilder g;
  std::vector<Wire> values = {g.Add("Geometry"), g.Add("UVMap")};
  std::vector<Wire> shaders = {g.Emission(values[0])};
  for (int i = 0; i < nodes; ++i) {
    const NodeType& type =
        NodeTypes()[i == 0 ? seed % NodeTypes().size() : random() % NodeTypes().size()];
    std::map<std::string, Wire> inputs;
    for (const NodeType::Socket& socket : type.inputs) {
      const std::string name(socket.name);
      if (socket.type == SocketType::kShader) {
        inputs.emplace(name, any(shaders));
      } else if (socket.type >= SocketType::kSetting) {
        inputs.emplace(name, static_cast<double>(random() % 4));
      } else if (random() % 2 == 0) {
        inputs.emplace(name, any(values));
      } else if (socket.type == SocketType::kFloat) {
        inputs.emplace(name, any(numbers));
      }
    }
    std::map<std::string, std::string> options;
    for (const auto& option : type.options) options.emplace(option.name, any(option.values));
    const Wire node = g.Add(std::string(type.name), inputs, options);
    v1::SceneNode& added = *g.message.mutable_nodes()->rbegin();
    if (type.name == "TexImage" || type.name == "TexEnvironment") added.add_images(0);
    const bool has_table =
        type.name == "ValToRGB" || type.name == "Curves" || type.name == "Matrix";
    while (has_table && added.table_size() < 16) added.add_table(any(numbers));
    for (const NodeType::Socket& output : type.outputs) {
      const Wire wire = node[output.name];
      if (output.type != SocketType::kShader) values.push_back(wire);
      const Wire own =
          output.type == SocketType::kShader ? wire : g.Add("Emission", {{"Color", wire}});
      shaders.push_back(g.Mix(0.5, shaders.back(), own));
    }
  }
  *g.message.mutable_surface() = shaders.back().message;
  if (seed % 3 == 0) *g.message.mutable_displacement() = any(values).message;
  g.message.set_displacement_method(static_cast<v1::SceneGraph::DisplacementMethod>(seed % 4));
  return g.message;
}

}  // namespace residua
