#include "core/scene/graph/graph.h"

#include <algorithm>

namespace residua {

const NodeInput& Node::Input(std::string_view input) const {
  return inputs.at(std::ranges::find(type->inputs, input, &NodeType::Socket::name) -
                   type->inputs.begin());
}

std::string_view Node::Option(std::string_view option) const {
  return options.at(std::ranges::find(type->options, option, &NodeType::Option::name) -
                    type->options.begin());
}

bool Node::operator==(const Node& other) const {
  return type == other.type && inputs == other.inputs && options == other.options &&
         table == other.table && images == other.images;
}

}  // namespace residua
