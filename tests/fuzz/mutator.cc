// Most changes to a file's bytes only break its syntax. Half of the time this changes one number in
// the JSON or the protobuf message instead, which reaches the checks behind the parsers.
#include <google/protobuf/text_format.h>

#include <array>
#include <cstring>
#include <random>

#include "core/scene/graph/graph.h"
#include "residua/v1/scene.pb.h"
#include "tests/fuzz/input.h"

extern "C" size_t LLVMFuzzerMutate(uint8_t* data, size_t size, size_t max_size);

namespace residua {
namespace {

void ChangeANumber(std::minstd_rand& random, std::string& text) {
  constexpr std::array kNumbers = {
      "0",    "0",    "1",    "1",    "2",     "2",    "3",     "4",          "5",    "6",
      "8",    "12",   "16",   "-1",   "0.5",   "256",  "65536", "4294967295", "5120", "5121",
      "5122", "5123", "5125", "5126", "1e-40", "1e14", "-1e38", "1e300",      "NaN"};
  const size_t digit = text.find_first_of("0123456789", random() % text.size());
  if (digit == std::string::npos) return;
  constexpr const char* kInNumber = "0123456789.-";
  const size_t start = text.find_last_not_of(kInNumber, digit) + 1;
  text.replace(start, text.find_first_not_of(kInNumber, digit) - start,
               kNumbers[random() % kNumbers.size()]);
}

// Links an input anywhere, sets an option, or adds a node.
void ChangeAGraph(std::minstd_rand& random, v1::SceneGraph& graph) {
  const auto any = [&](const auto& list) { return list[random() % list.size()]; };
  if (graph.nodes().empty() || random() % 4 == 0) {
    graph.add_nodes()->set_type(std::string(any(NodeTypes()).name));
  }
  v1::SceneNode& node = *graph.mutable_nodes(static_cast<int>(random() % graph.nodes_size()));
  const auto from = static_cast<int>(random() % graph.nodes_size());
  const NodeType* type = FindNodeType(node.type());
  const NodeType* source = FindNodeType(graph.nodes(from).type());
  if (type == nullptr || source == nullptr) return;
  if (!type->options.empty() && random() % 2 == 0) {
    const NodeType::Option option = any(type->options);
    (*node.mutable_options())[std::string(option.name)] = any(option.values);
  } else if (!type->inputs.empty()) {
    v1::SceneInput& input = (*node.mutable_inputs())[std::string(any(type->inputs).name)];
    input.clear_value();
    input.set_node(from);
    input.set_output(std::string(any(source->outputs).name));
  }
}

bool ChangeAValue(std::minstd_rand& random, std::string& shot) {
  if (shot.starts_with('{')) {
    ChangeANumber(random, shot);
    return true;
  }
  using google::protobuf::TextFormat;
  const google::protobuf::LogSilencer silencer;
  v1::Scene scene;
  std::string text;
  if (!scene.ParseFromString(shot) || !TextFormat::PrintToString(scene, &text) || text.empty()) {
    return false;
  }
  if (!scene.materials().empty() && scene.materials(0).has_graph() && random() % 2 == 0) {
    ChangeAGraph(random, *scene.mutable_materials(0)->mutable_graph());
    return scene.SerializeToString(&shot);
  }
  ChangeANumber(random, text);
  return TextFormat::ParseFromString(text, &scene) && scene.SerializeToString(&shot);
}

}  // namespace
}  // namespace residua

extern "C" size_t LLVMFuzzerCustomMutator(uint8_t* data, size_t size, size_t max_size,
                                          unsigned seed) {
  using residua::FuzzInput;
  std::minstd_rand random(seed);
  FuzzInput input = FuzzInput::Split({reinterpret_cast<const char*>(data), size});
  std::string& part = input.parts[random() % input.parts.size()];
  if (random() % 2 == 0 || !residua::ChangeAValue(random, input[FuzzInput::kShot])) {
    // One file at a time, so that a small image beside a long JSON gets its share.
    std::string& chosen = part.empty() ? input[FuzzInput::kShot] : part;
    const size_t length = chosen.size();
    chosen.resize(length + 64);
    chosen.resize(LLVMFuzzerMutate(reinterpret_cast<uint8_t*>(chosen.data()), length, length + 64));
  }
  const std::string bytes = input.Join().substr(0, max_size);
  std::memcpy(data, bytes.data(), bytes.size());
  return bytes.size();
}
