#include "core/scene/gltf/nodes.h"

#include <algorithm>
#include <glm/gtc/type_ptr.hpp>
#include <numbers>
#include <numeric>

#include "core/scene/gltf/accessor.h"
#include "core/scene/limits.h"
#include "core/scene/refusal.h"

namespace residua::gltf {
namespace {

template <typename Vector>
void ReadInto(const Json& numbers, Vector& vector) {
  if (numbers) std::ranges::copy(numbers.Numbers(Vector::length()), &vector[0]);
}

// glTF's matrices are affine, but computed ones carry rounding in their last row.
glm::dmat4 Affine(glm::dmat4 matrix, const Json& source) {
  for (int column = 0; column < 4; ++column) {
    const double expected = column == 3 ? 1 : 0;
    if (std::abs(matrix[column].w - expected) > 1e-3) {
      source.Fail("has a last row that is not 0, 0, 0, 1. glTF lists a matrix column by column.");
    }
    matrix[column].w = expected;
  }
  return matrix;
}

std::vector<float> ReadMorphWeights(Asset& asset, const Json& node) {
  if (!node["mesh"]) return {};
  const Json mesh = asset.Follow(node["mesh"], "meshes", "mesh");
  size_t targets = 0;
  for (const Json& primitive : mesh["primitives"].Elements()) {
    targets = std::max(targets, primitive["targets"].size());
  }
  asset.Spend(targets * sizeof(float) * mesh["primitives"].size(), node.where());
  const Json weights = node["weights"] ? node["weights"] : mesh["weights"];
  if (targets == 0 || !weights) return std::vector<float>(targets);
  if (weights.size() != targets) {
    asset.Notice(absl::StrCat(weights.where(), " has ", weights.size(), " numbers for ", targets,
                              " morph targets. A missing weight is zero."));
  }
  asset.Spend(weights.size() * sizeof(double), node.where());
  std::vector<double> numbers = weights.Numbers(weights.size());
  numbers.resize(targets);
  return {numbers.begin(), numbers.end()};
}

void ReadNodeValues(Asset& asset, const Json& node, NodeValues& values, Rig::Node& placed) {
  ReadInto(node["translation"], values.translation);
  ReadInto(node["rotation"], values.rotation);
  ReadInto(node["scale"], values.scale);
  values.visible = node["extensions/KHR_node_visibility/visible"].Bool(true);
  values.weights = ReadMorphWeights(asset, node);
  if (const Json json = node["matrix"]) {
    const glm::dmat4 matrix = Affine(glm::make_mat4(json.Numbers(16).data()), json);
    if (matrix != glm::dmat4(1)) placed.matrix = matrix;
  }
}

void OrderParentsFirst(const Json& nodes, Rig& rig) {
  constexpr int kUnseen = 0;
  constexpr int kOnPath = -1;
  std::vector<int> depths(rig.nodes.size(), kUnseen);
  std::vector<size_t> path;
  for (size_t start = 0; start < depths.size(); ++start) {
    std::optional<size_t> node = start;
    for (; node && depths[*node] == kUnseen; node = rig.nodes[*node].parent) {
      depths[*node] = kOnPath;
      path.push_back(*node);
    }
    int depth = node ? depths[*node] : 0;
    if (node && depth == kOnPath) {
      nodes.Item("node", *node).Fail("is its own ancestor: the nodes form a cycle");
    }
    for (; !path.empty(); path.pop_back()) {
      if (++depth > limits::kNodeNesting) {
        nodes.Item("node", path.back())
            .Fail(absl::StrCat("is nested deeper than the limit of ", limits::kNodeNesting));
      }
      depths[path.back()] = depth;
      rig.parents_first.push_back(path.back());
    }
  }
}

// The first parent of each node is set. A second is an error, and often the sign of a cycle.
[[noreturn]] void RefuseSecondParent(const Json& nodes, const Rig& rig, size_t child,
                                     size_t parent) {
  std::optional<size_t> ancestor = parent;
  for (size_t steps = 0; ancestor && *ancestor != child && steps < rig.nodes.size(); ++steps) {
    ancestor = rig.nodes[*ancestor].parent;
  }
  nodes.Item("node", child)
      .Fail(ancestor == child ? "is its own ancestor: the nodes form a cycle"
                              : "has more than one parent");
}

double Positive(const Json& number) {
  if (number.Number() <= 0) number.Fail(absl::StrCat("is ", number.Number(), ", not above zero"));
  return number.Number();
}

}  // namespace

std::vector<size_t> RootsOfScene(Asset& asset) {
  const Json scenes = asset["scenes"];
  size_t chosen = 0;
  asset.ExcusingUnless(scenes.size() > 1, [&] {
    if (asset["scene"]) chosen = asset["scene"].IndexInto(scenes);
  });
  const Json scene = scenes.Item("scene", chosen);
  if (scenes.size() > 1) {
    asset.Notice(
        absl::StrCat("Of the file's ", scenes.size(), " scenes, ", scene.where(), " is rendered."));
  }
  std::vector<size_t> roots(scenes.size() == 0 ? asset["nodes"].size() : 0);
  std::iota(roots.begin(), roots.end(), 0);
  for (const Json& root : scene["nodes"].Elements())
    roots.push_back(root.IndexInto(asset["nodes"]));
  return roots;
}

void ReadNodes(Asset& asset, const Needs& needs, Rig& rig) {
  const Json nodes = asset["nodes"];
  rig.nodes.resize(nodes.size());
  rig.rest.nodes.resize(nodes.size());
  std::optional<std::pair<size_t, size_t>> second_parent;
  for (size_t i = 0; i < nodes.size(); ++i) {
    asset.ExcusingUnless(needs.transforms[i], [&] {
      ReadNodeValues(asset, nodes.Item("node", i), rig.rest.nodes[i], rig.nodes[i]);
    });
    asset.ExcusingUnless(needs.nodes[i], [&] {
      const Json node = nodes.Item("node", i);
      for (const Json& index : node["children"].Elements()) {
        const size_t child = index.IndexInto(nodes);
        if (!needs.nodes[i] || !needs.nodes[child]) continue;
        std::optional<size_t>& parent = rig.nodes[child].parent;
        if (!parent) {
          parent = i;
        } else if (parent == i) {
          asset.Notice(node.where() + " lists a child twice. It is shown once.");
        } else {
          second_parent = {child, i};
        }
      }
    });
  }
  OrderParentsFirst(nodes, rig);
  if (second_parent) RefuseSecondParent(nodes, rig, second_parent->first, second_parent->second);
}

Rig::Skin ReadSkin(Asset& asset, const Json& skin) {
  Rig::Skin result;
  for (const Json& joint : skin["joints"].Elements()) {
    result.joints.push_back(joint.IndexInto(asset["nodes"]));
  }
  result.inverse_bind_matrices.assign(result.joints.size(), glm::dmat4(1));
  const Json index = skin["inverseBindMatrices"];
  if (!index) return result;
  const Accessor accessor(asset, index);
  accessor.ExpectComponents(16, 16);
  if (accessor.count() < result.joints.size()) accessor.Fail("has fewer matrices than joints");
  const std::vector<float> numbers = accessor.FiniteFloats();
  for (size_t i = 0; i < result.joints.size(); ++i) {
    result.inverse_bind_matrices[i] = Affine(glm::make_mat4(&numbers[16 * i]), index);
  }
  return result;
}

std::vector<glm::dmat4> ReadInstances(Asset& asset, const Json& attributes) {
  std::vector<NodeValues> instances;
  for (const std::string& name : attributes.Keys()) {
    if (name.starts_with('_')) continue;  // An application's own.
    const Accessor accessor(asset, attributes[name]);
    if (accessor.count() > limits::kObjects) {
      accessor.Fail(absl::StrCat("has more instances than the limit of ", limits::kObjects));
    }
    if (instances.empty()) instances.resize(accessor.count());
    if (accessor.count() != instances.size()) accessor.Fail("differs in count from the others");
    const auto read = [&]<typename Vector>(Vector NodeValues::*member) {
      accessor.ExpectComponents(Vector::length(), Vector::length());
      const std::vector<float> numbers = accessor.FiniteFloats();
      for (size_t i = 0; i < instances.size(); ++i) {
        std::copy_n(&numbers[i * Vector::length()], Vector::length(), &(instances[i].*member)[0]);
      }
    };
    if (name == "TRANSLATION") read(&NodeValues::translation);
    if (name == "ROTATION") read(&NodeValues::rotation);
    if (name == "SCALE") read(&NodeValues::scale);
  }
  std::vector<glm::dmat4> matrices(instances.size());
  std::ranges::transform(instances, matrices.begin(), MatrixOf);
  return matrices;
}

CameraValues ReadCamera(Asset& asset, const Json& camera) {
  const std::string& type = camera["type"].String();
  CameraValues values;
  if (type == "perspective") {
    const Json yfov = camera["perspective/yfov"];
    values.yfov = Positive(yfov);
    if (values.yfov >= std::numbers::pi) {
      yfov.Fail(absl::StrCat("is ", values.yfov, ", but must be in radians and below pi"));
    }
    asset.ExcusingUnless(
        false, [&] { values.aspect_ratio = camera["perspective/aspectRatio"].Number(0); });
  } else if (type == "orthographic") {
    values.orthographic = true;
    const auto magnification = [&](const char* name) {
      const Json number = camera["orthographic"][name];
      if (number.Number() == 0) number.Fail("is zero");
      return number.Number();
    };
    values.ymag = magnification("ymag");
    // Like aspectRatio, it only suggests a size.
    asset.ExcusingUnless(false, [&] { values.xmag = magnification("xmag"); });
  } else {
    camera["type"].Fail("is " + Quoted(type) + ", not perspective or orthographic");
  }
  asset.Excusing("That plane clips nothing.", [&] {
    const Json znear = camera[type]["znear"];
    if (znear.Number(0) < 0) znear.Fail("is negative");
    values.znear = znear.Number(0);
  });
  asset.Excusing("That plane clips nothing.", [&] {
    const Json zfar = camera[type]["zfar"];
    if (zfar.Number(values.zfar) <= values.znear) zfar.Fail("is not beyond znear");
    values.zfar = zfar.Number(values.zfar);
  });
  return values;
}

LightValues ReadLight(Asset& asset, const Json& light) {
  const std::string& type = light["type"].String();
  LightValues values;
  if (type == "spot") {
    values.kind = PunctualLight::Kind::kSpot;
  } else if (type == "directional") {
    values.kind = PunctualLight::Kind::kDirectional;
  } else if (type != "point") {
    light["type"].Fail("is " + Quoted(type) + ", not point, spot or directional");
  }
  ReadInto(light["color"], values.color);
  values.intensity = light["intensity"].Number(1);
  if (values.intensity < 0) light["intensity"].Fail("is negative");
  asset.ExcusingUnless(type != "directional", [&] { values.range = light["range"].Number(0); });
  asset.ExcusingUnless(type == "spot", [&] {
    values.inner_cone_angle = light["spot/innerConeAngle"].Number(0);
    values.outer_cone_angle = light["spot/outerConeAngle"].Number(std::numbers::pi / 4);
  });
  return values;
}

}  // namespace residua::gltf
