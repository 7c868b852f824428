#include "core/scene/gltf/slips.h"

#include <algorithm>
#include <initializer_list>
#include <limits>
#include <nlohmann/json.hpp>
#include <string_view>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "core/scene/refusal.h"

namespace residua::gltf {
namespace {

bool IsAmong(std::string_view key, std::initializer_list<std::string_view> keys) {
  return std::ranges::find(keys, key) != keys.end();
}

bool IsMinusOne(const nlohmann::json& value) { return value.is_number() && value == -1; }

// The parser has put quotes around it.
bool IsInfinity(const nlohmann::json& value) {
  double number = 0;
  return value.is_string() && absl::SimpleAtod(value.get_ref<const std::string&>(), &number) &&
         number > std::numeric_limits<double>::max();
}

// Mends one property, and says what was wrong with it, or returns null. A null value is absent.
const char* MendProperty(const std::string& key, nlohmann::json& value) {
  if ((IsMinusOne(value) &&
       IsAmong(key, {"camera", "indices", "inverseBindMatrices", "light", "material", "mesh",
                     "sampler", "scene", "skin", "source"})) ||
      (value.is_object() && key.ends_with("Texture") && value.contains("index") &&
       IsMinusOne(value["index"]))) {
    value = nullptr;
    return "has the index -1, which is read as none";
  }
  if (IsInfinity(value) && IsAmong(key, {"attenuationDistance", "range", "zfar"})) {
    value = nullptr;
    return "is infinite, which is read as no limit";
  }
  if (key == "name" && !value.is_string() && !value.is_null()) {
    value = value.is_number() ? nlohmann::json(value.dump()) : nlohmann::json();
    return "is not a string";
  }
  if (value.is_number() && (value.get<double>() == 0 || value.get<double>() == 1) &&
      IsAmong(key, {"doubleSided", "normalized", "visible"})) {
    value = value.get<double>() == 1;
    return "is a number, which is read as true or false";
  }
  if (value.is_string() && IsAmong(key, {"alphaMode", "interpolation"})) {
    const std::string upper = absl::AsciiStrToUpper(value.get_ref<const std::string&>());
    if (value == upper) return nullptr;
    value = upper;
    return "is not in capitals";
  }
  if (value.is_array() && value.size() == 3 && IsAmong(key, {"baseColorFactor", "diffuseFactor"})) {
    value.push_back(1);
    return "lacks its alpha, which is read as 1";
  }
  if (value.is_array() && value.size() == 4 && IsAmong(key, {"color", "emissiveFactor"})) {
    value.erase(3);
    return "has a fourth number, which is left out";
  }
  return nullptr;
}

// Whether we may read what is under this property of `parent`. The rest is others' business.
bool IsOurs(std::string_view parent, const std::string& key) {
  if (parent != "extensions") return key != "extras";
  return key.starts_with("KHR_") && !key.starts_with("KHR_xmp") && key != "KHR_interactivity";
}

// NOLINTNEXTLINE(misc-no-recursion): limits::kJsonNesting bounds it.
void MendWithin(std::string_view name, nlohmann::json& value, std::vector<std::string>& warnings) {
  if (value.is_array()) {
    for (nlohmann::json& element : value) MendWithin(name, element, warnings);
  }
  if (!value.is_object()) return;
  for (auto member = value.begin(); member != value.end(); ++member) {
    if (!IsOurs(name, member.key())) continue;
    if (const char* slip = MendProperty(member.key(), *member)) {
      AddNotice(warnings, absl::StrCat("A property ", Quoted(member.key()), " ", slip, "."));
    }
    MendWithin(member.key(), *member, warnings);
  }
}

}  // namespace

std::vector<std::string> MendSlips(nlohmann::json& root) {
  std::vector<std::string> warnings;
  if (const auto asset = root.find("asset"); asset != root.end() && asset->is_object()) {
    nlohmann::json& version = (*asset)["version"];
    if (version.is_null() || version == 2 || version == "2") {
      version = "2.0";
      warnings.emplace_back(R"(asset.version is not "2.0", but the file is read as that.)");
    }
  }
  MendWithin("", root, warnings);
  return warnings;
}

}  // namespace residua::gltf
