#include "core/scene/protobuf/graphs.h"

#include <algorithm>
#include <map>

#include "core/scene/graph/check.h"
#include "core/scene/refusal.h"

namespace residua::protobuf {
namespace {

// The place of `name` in `list`, whose items `name_of` names.
template <typename Item, typename NameOf>
int PlaceOf(const std::string& what, const std::string& name, const std::vector<Item>& list,
            const NameOf& name_of) {
  const auto found = std::ranges::find(list, name, name_of);
  if (found != list.end()) return static_cast<int>(found - list.begin());
  std::string known;
  for (const Item& item : list) {
    known += (known.empty() ? "" : ", ") + std::string(std::invoke(name_of, item));
  }
  Refuse(what, " ", Quoted(name), ". There are: ", known.empty() ? "none" : known);
}

int NumbersIn(SocketType type) {
  if (type == SocketType::kShader) return 0;
  return type == SocketType::kVector || type == SocketType::kColor ? 3 : 1;
}

// The nodes of `graph` have their types and names.
NodeInput ReadInput(const v1::SceneInput& message, const NodeType::Socket& socket,
                    const Graph& graph) {
  const std::string what = "input " + Quoted(std::string(socket.name));
  NodeInput input{.given = true};
  if (message.has_node()) {
    if (!message.value().empty()) Refuse(what, " has both a value and a link");
    if (message.node() >= graph.nodes.size()) {
      Refuse(what, " links to node ", message.node(), " of ", graph.nodes.size());
    }
    const Node& from = graph.nodes[message.node()];
    input.node = static_cast<int>(message.node());
    input.output = PlaceOf(what + ": " + NodeLabel(input.node, from.name) + " has no output",
                           message.output(), from.type->outputs, &NodeType::Socket::name);
    return input;
  }
  if (!message.output().empty()) Refuse(what, " names an output, but no node");
  const int count = NumbersIn(socket.type);
  if (message.value_size() != count) {
    Refuse(what, " has ", message.value_size(), " numbers, not ", count);
  }
  for (int i = 0; count > 0 && i < 3; ++i) input.value[i] = message.value(i % count);
  return input;
}

// Maps are read in the order of their keys, so that the same fault is always the first.
void ReadNode(const v1::SceneNode& message, const Graph& graph, Node& node) {
  const NodeType& type = *node.type;
  for (const NodeType::Socket& socket : type.inputs) node.inputs.push_back({.value = socket.value});
  for (const auto& [name, input] :
       std::map<std::string, v1::SceneInput>(message.inputs().begin(), message.inputs().end())) {
    const int place = PlaceOf("it has no input", name, type.inputs, &NodeType::Socket::name);
    node.inputs[place] = ReadInput(input, type.inputs[place], graph);
  }
  for (const NodeType::Option& option : type.options) node.options.push_back(option.values[0]);
  for (const auto& [name, value] :
       std::map<std::string, std::string>(message.options().begin(), message.options().end())) {
    const int place = PlaceOf("it has no option", name, type.options, &NodeType::Option::name);
    const std::vector<std::string_view>& values = type.options[place].values;
    node.options[place] =
        values[PlaceOf("its " + name + " cannot be", value, values, std::identity())];
  }
  const auto& table = message.table();
  if (table.size() % 4 != 0) Refuse("its table has ", table.size(), " numbers, not rows of four");
  for (int i = 0; i < table.size(); i += 4) {
    node.table.emplace_back(table[i], table[i + 1], table[i + 2], table[i + 3]);
  }
  node.images.assign(message.images().begin(), message.images().end());
}

NodeInput ReadEnd(const v1::SceneInput& message, const NodeType::Socket& socket,
                  const Graph& graph) {
  if (message.ByteSizeLong() == 0) return {};
  if (!message.has_node()) Refuse("its ", std::string(socket.name), " must be a link");
  return ReadInput(message, socket, graph);
}

v1::SceneInput WriteInput(const NodeInput& input, SocketType type, const Graph& graph) {
  v1::SceneInput message;
  if (input.linked()) {
    message.set_node(input.node);
    message.set_output(std::string(graph.nodes[input.node].type->outputs[input.output].name));
  } else if (input.given) {
    for (int i = 0; i < NumbersIn(type); ++i) message.add_value(input.value[i]);
  }
  return message;
}

}  // namespace

SharedGraph FromMessage(const v1::SceneGraph& message) {
  Graph graph;
  const auto label = [&](int i) { return NodeLabel(i, message.nodes(i).name()); };
  ForEach(message.nodes_size(), label, [&](int i) {
    const NodeType* type = FindNodeType(message.nodes(i).type());
    if (type == nullptr) Refuse("there is no type of node ", Quoted(message.nodes(i).type()));
    graph.nodes.push_back({.name = Printable(message.nodes(i).name()), .type = type});
  });
  ForEach(message.nodes_size(), label,
          [&](int i) { ReadNode(message.nodes(i), graph, graph.nodes[i]); });
  graph.surface = ReadEnd(message.surface(), {"surface", SocketType::kShader}, graph);
  graph.displacement =
      ReadEnd(message.displacement(), {"displacement", SocketType::kVector}, graph);
  graph.volume = ReadEnd(message.volume(), {"volume", SocketType::kShader}, graph);
  const int method = message.displacement_method();
  if (!v1::SceneGraph::DisplacementMethod_IsValid(method)) {
    Refuse("displacement_method is ", method, ", which this version does not know");
  }
  graph.displacement_method = static_cast<DisplacementMethod>(std::max(method - 1, 0));
  return CheckGraph(std::move(graph));
}

v1::SceneGraph ToMessage(const Graph& graph) {
  v1::SceneGraph message;
  for (const Node& node : graph.nodes) {
    v1::SceneNode& out = *message.add_nodes();
    out.set_name(node.name);
    out.set_type(std::string(node.type->name));
    for (size_t i = 0; i < node.inputs.size(); ++i) {
      if (!node.inputs[i].given) continue;
      const NodeType::Socket& socket = node.type->inputs[i];
      (*out.mutable_inputs())[std::string(socket.name)] =
          WriteInput(node.inputs[i], socket.type, graph);
    }
    for (size_t i = 0; i < node.options.size(); ++i) {
      const NodeType::Option& option = node.type->options[i];
      if (option.is_later && node.options[i] == option.values[0]) continue;
      (*out.mutable_options())[std::string(option.name)] = node.options[i];
    }
    for (const glm::vec4& row : node.table) {
      for (int i = 0; i < 4; ++i) out.add_table(row[i]);
    }
    out.mutable_images()->Add(node.images.begin(), node.images.end());
  }
  *message.mutable_surface() = WriteInput(graph.surface, SocketType::kShader, graph);
  *message.mutable_displacement() = WriteInput(graph.displacement, SocketType::kVector, graph);
  if (graph.volume.linked()) {
    *message.mutable_volume() = WriteInput(graph.volume, SocketType::kShader, graph);
  }
  message.set_displacement_method(static_cast<v1::SceneGraph::DisplacementMethod>(
      static_cast<int>(graph.displacement_method) + 1));
  return message;
}

}  // namespace residua::protobuf
