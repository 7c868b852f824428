#include "core/scene/graph/check.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/scene/limits.h"
#include "core/scene/refusal.h"

namespace residua {
namespace {

void CheckNumber(const std::string& what, float value) {
  if (!(std::abs(value) <= limits::kRadiance)) {
    Refuse(what, " holds ", value, ", and must be within ", limits::kRadiance, " of zero");
  }
}

void CheckInput(const Graph& graph, const NodeType::Socket& socket, const NodeInput& input) {
  constexpr float kLargestIndex = 1024;
  const std::string what = "input " + Quoted(std::string(socket.name));
  for (int i = 0; i < 3; ++i) CheckNumber(what, input.value[i]);
  const float index = input.value.x;
  if (socket.type == SocketType::kIndex &&
      (index < 0 || index > kLargestIndex || index != std::floor(index))) {
    Refuse(what, " is ", index, ", but must be a whole number from 0 to ", kLargestIndex);
  }
  if (!input.linked()) return;
  if (socket.type >= SocketType::kSetting) Refuse(what, " takes no link");
  const Node& from = graph.nodes[input.node];
  const bool wants_shader = socket.type == SocketType::kShader;
  if (wants_shader != (from.type->outputs[input.output].type == SocketType::kShader)) {
    Refuse(what, wants_shader ? " takes a shader, but " : " takes no shader, but ",
           NodeLabel(input.node, from.name), wants_shader ? " gives none" : " gives one");
  }
}

void CheckTableAndImages(const Node& node) {
  const bool has_images = node.Is("TexImage") || node.Is("TexEnvironment");
  if (has_images == node.images.empty()) {
    Refuse(has_images ? "it has no image" : "its type takes no image");
  }
  size_t least = 0;
  size_t most = 0;
  if (node.Is("ValToRGB") || node.Is("Curves")) {
    least = 2;
    most = limits::kTableRows;
  } else if (node.Is("Matrix")) {
    least = most = 4;
  } else if (has_images && (node.images.size() > 1 || !node.table.empty())) {
    if (node.Is("TexEnvironment")) Refuse("its type takes one image and no table");
    least = node.images.size();
    most = std::min<size_t>(least, limits::kTableRows);
  }
  if (node.table.size() < least || node.table.size() > most) {
    Refuse("its table has ", node.table.size(), " rows, and must have from ", least, " to ", most);
  }
  for (const glm::vec4& row : node.table) {
    for (int i = 0; i < 4; ++i) {
      if (!(std::abs(row[i]) <= limits::kRadiance)) CheckNumber("its table", row[i]);
    }
  }
}

// Puts each node after those that it links to, by a depth-first search.
class Sorter {
 public:
  explicit Sorter(const std::vector<Node>& nodes) : nodes_(nodes), marks_(nodes.size()) {}

  void Visit(int index, size_t above = 0) {
    Mark& mark = marks_[index];
    const auto label = [&] { return NodeLabel(index, nodes_[index].name); };
    if (mark.open) Refuse(label(), ": its links form a cycle");
    if (above + std::max<size_t>(mark.depth, 1) > limits::kGraphDepth) {
      Refuse(label(), ": it is in a chain of over ", limits::kGraphDepth, " nodes, the limit");
    }
    if (mark.depth > 0) return;
    mark.open = true;
    size_t below = 0;
    for (const NodeInput& input : nodes_[index].inputs) {
      if (!input.linked()) continue;
      Visit(input.node, above + 1);
      below = std::max(below, marks_[input.node].depth);
    }
    mark = {.depth = below + 1, .place = static_cast<int>(order_.size())};
    order_.push_back(index);
  }

  const std::vector<int>& order() const { return order_; }
  void Renumber(NodeInput& input) const {
    if (input.linked()) input.node = marks_[input.node].place;
  }

 private:
  struct Mark {
    bool open = false;
    size_t depth = 0;
    int place = -1;
  };

  const std::vector<Node>& nodes_;
  std::vector<Mark> marks_;
  std::vector<int> order_;
};

// A bump runs the nodes of its height at two more points.
void CheckBumps(const Graph& graph, std::span<const int> used) {
  size_t count = used.size();
  const auto add = [&](const NodeInput& height, int blamed) {
    if (!height.linked()) return;
    Sorter feeding(graph.nodes);
    feeding.Visit(height.node);
    count += 2 * feeding.order().size();
    if (count > limits::kGraphNodes) {
      Refuse(NodeLabel(blamed, graph.nodes[blamed].name),
             ": a bump runs its nodes three times, which takes the graph past the limit of ",
             limits::kGraphNodes, " nodes");
    }
  };
  add(graph.displacement, graph.displacement.node);
  for (const int index : used) {
    if (graph.nodes[index].Is("Bump")) add(graph.nodes[index].Input("Height"), index);
  }
}

}  // namespace

std::string NodeLabel(size_t index, const std::string& name) {
  return "node " + (name.empty() ? absl::StrCat(index) : Quoted(name));
}

SharedGraph CheckGraph(Graph graph) {
  const auto label = [&](size_t i) { return NodeLabel(i, graph.nodes[i].name); };
  if (graph.nodes.size() > limits::kGraphNodes) {
    Refuse(label(limits::kGraphNodes), ": it is past the limit of ", limits::kGraphNodes, " nodes");
  }
  ForEach(graph.nodes.size(), label, [&](size_t i) {
    const Node& node = graph.nodes[i];
    for (size_t k = 0; k < node.inputs.size(); ++k) {
      if (node.inputs[k].given) CheckInput(graph, node.type->inputs[k], node.inputs[k]);
    }
    CheckTableAndImages(node);
  });
  CheckInput(graph, {"surface", SocketType::kShader}, graph.surface);
  CheckInput(graph, {"displacement", SocketType::kVector}, graph.displacement);
  CheckInput(graph, {"volume", SocketType::kShader}, graph.volume);

  Sorter sorter(graph.nodes);
  for (const NodeInput& end : {graph.surface, graph.displacement, graph.volume}) {
    if (end.linked()) sorter.Visit(end.node);
  }
  const std::vector<int> used = sorter.order();
  for (int i = 0; i < std::ssize(graph.nodes); ++i) sorter.Visit(i);
  CheckBumps(graph, used);

  std::vector<Node> sorted;
  for (const int index : used) {
    Node& node = sorted.emplace_back(std::move(graph.nodes[index]));
    for (NodeInput& input : node.inputs) sorter.Renumber(input);
  }
  sorter.Renumber(graph.surface);
  sorter.Renumber(graph.displacement);
  sorter.Renumber(graph.volume);
  graph.nodes = std::move(sorted);
  return SharedGraph(std::move(graph));
}

void CheckImagesOf(const SharedGraph& graph, const Scene& scene) {
  for (size_t i = 0; graph && i < graph->nodes.size(); ++i) {
    for (const uint32_t image : graph->nodes[i].images) {
      if (image < scene.images.size()) continue;
      Refuse(NodeLabel(i, graph->nodes[i].name), ": it uses image ", image, " of ",
             scene.images.size());
    }
  }
}

}  // namespace residua
