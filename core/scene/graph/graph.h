// Shader nodes, as scene.proto's SceneGraph describes them.
#pragma once

#include <cstdint>
#include <glm/vec3.hpp>
#include <glm/vec4.hpp>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace residua {

enum class SocketType : uint8_t {
  kFloat,
  kVector,
  kColor,
  kShader,
  // These two take no link. An index is a whole number.
  kSetting,
  kIndex,
};

struct NodeType {
  struct Socket {
    std::string_view name;
    SocketType type = SocketType::kFloat;
    glm::vec3 value{0};  // An input's default.
  };
  struct Option {
    std::string_view name;
    std::vector<std::string_view> values;  // The first is the default.
    // Its type was once without it, so a fingerprint has it only where it is not the default.
    bool is_later = false;
  };

  std::string_view name;
  std::vector<Socket> inputs;
  std::vector<Socket> outputs;
  std::vector<Option> options;
};

const std::vector<NodeType>& NodeTypes();
// Null if there is none.
const NodeType* FindNodeType(std::string_view name);

struct NodeInput {
  bool linked() const { return node >= 0; }
  bool operator==(const NodeInput&) const = default;

  glm::vec3 value{0};  // A number is in all three.
  int node = -1;
  int output = 0;
  bool given = false;  // Otherwise it has its default, which for some is the normal or the place.
};

struct Node {
  // The names must be among its type's.
  const NodeInput& Input(std::string_view input) const;
  std::string_view Option(std::string_view option) const;
  bool Is(std::string_view type_name) const { return type->name == type_name; }

  // Names do not count.
  bool operator==(const Node& other) const;

  std::string name;
  const NodeType* type = nullptr;
  // One for each of the type's.
  std::vector<NodeInput> inputs;
  std::vector<std::string_view> options;
  std::vector<glm::vec4> table;
  std::vector<uint32_t> images;
};

enum class DisplacementMethod : uint8_t { kBump, kVertices, kBoth };

// It has been checked. Each node comes after those that it links to, and all reach an output.
struct Graph {
  bool moves_vertices() const {
    return displacement.linked() && displacement_method != DisplacementMethod::kBump;
  }
  bool operator==(const Graph&) const = default;

  std::vector<Node> nodes;
  NodeInput surface;
  NodeInput displacement;
  DisplacementMethod displacement_method = DisplacementMethod::kBump;
  NodeInput volume;
};

// A graph or none. It is cheap to copy, and compares by what it holds.
class SharedGraph {
 public:
  SharedGraph() = default;
  explicit SharedGraph(Graph graph) : graph_(std::make_shared<const Graph>(std::move(graph))) {}

  explicit operator bool() const { return graph_ != nullptr; }
  const Graph& operator*() const { return *graph_; }
  const Graph* operator->() const { return graph_.get(); }

  bool operator==(const SharedGraph& other) const {
    return graph_ == other.graph_ || (graph_ && other.graph_ && *graph_ == *other.graph_);
  }

 private:
  std::shared_ptr<const Graph> graph_;
};

inline bool HasVolume(const SharedGraph& graph) { return graph && graph->volume.linked(); }

// Whether a shader fills a volume. Of the others only Emission counts there, and these count for
// nothing on a surface.
inline bool IsVolumeShader(const Node& node) { return node.type->name.starts_with("Volume"); }

}  // namespace residua
