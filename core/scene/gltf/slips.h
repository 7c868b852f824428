// Slips that exporters make in glTF's JSON, and whose meaning is not in doubt.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

namespace residua::gltf {

// Rewrites each as the specification has it, and returns one warning for each kind.
std::vector<std::string> MendSlips(nlohmann::json& root);

}  // namespace residua::gltf
