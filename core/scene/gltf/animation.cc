#include "core/scene/gltf/animation.h"

#include <algorithm>
#include <array>
#include <glm/glm.hpp>
#include <glm/gtc/quaternion.hpp>

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "core/scene/gltf/materials.h"
#include "core/scene/pose.h"
#include "core/scene/refusal.h"

namespace residua::gltf {
namespace {

using Sample = std::span<const double>;

// What a channel drives. Without `set`, it is nothing that we render.
struct Target {
  size_t width = 1;
  std::function<void(Sample, Values&)> set;
  bool is_rotation = false;
  bool is_switch = false;
  bool needed = true;  // False if the picture does not show its owner.
};

// A member made of floats or doubles, in the object that `find` picks from the values.
template <typename Number, typename Find, typename Owner, typename Member>
Target Numbers(const Find& find, Member Owner::*member) {
  constexpr size_t kBytes = sizeof(Member);
  return {kBytes / sizeof(Number), [find, member](Sample sample, Values& values) {
            std::ranges::copy(sample, reinterpret_cast<Number*>(&(find(values).*member)));
          }};
}

// glTF forbids animating a node that has a matrix, but exporters do it.
void Decompose(size_t index, Rig& rig) {
  std::optional<glm::dmat4>& matrix = rig.nodes[index].matrix;
  if (!matrix) return;
  NodeValues& node = rig.rest.nodes[index];
  const glm::dmat4 frame = WithoutScale(*matrix);
  const glm::dquat q = glm::quat_cast(frame);
  node.translation = frame[3];
  node.rotation = {q.x, q.y, q.z, q.w};
  for (int axis = 0; axis < 3; ++axis) node.scale[axis] = glm::dot((*matrix)[axis], frame[axis]);
  matrix.reset();
}

Target NodeTarget(size_t index, absl::string_view path, Rig& rig) {
  const auto node = [index](Values& values) -> NodeValues& { return values.nodes[index]; };
  if (path == "translation" || path == "rotation" || path == "scale") Decompose(index, rig);
  if (path == "translation") return Numbers<double>(node, &NodeValues::translation);
  if (path == "scale") return Numbers<double>(node, &NodeValues::scale);
  if (path == "rotation") return {4, Numbers<double>(node, &NodeValues::rotation).set, true};
  if (path == "extensions/KHR_node_visibility/visible") {
    return {.set = [node](Sample sample, Values& values) { node(values).visible = sample[0] != 0; },
            .is_switch = true};
  }
  const size_t weights = rig.rest.nodes[index].weights.size();
  const auto weights_from = [node](size_t first) {
    return [node, first](Sample sample, Values& values) {
      std::ranges::copy(sample, &node(values).weights[first]);
    };
  };
  if (path == "weights" && weights > 0) return {weights, weights_from(0)};
  size_t one = 0;
  if (absl::ConsumePrefix(&path, "weights/") && absl::SimpleAtoi(path, &one) && one < weights) {
    return {1, weights_from(one)};
  }
  return {};
}

Target MaterialTarget(size_t index, absl::string_view path, Rig& rig) {
  for (const NumberField& field : NumberFields()) {
    if (path != field.gltf_path) continue;
    // An index of refraction of zero is a mode and not a value, and glTF has its keys ignored.
    if (std::string_view(field.name) == "ior" && rig.rest.materials[index].ior == kInfiniteIor)
      return {};
    rig.keyed_fields.emplace(index, field.name);
    return {field.In(rig.rest.materials[index]).size(),
            [index, &field](Sample sample, Values& values) {
              SetField(field, sample, values.materials[index]);
            }};
  }
  for (const TextureField& field : TextureFields()) {
    absl::string_view rest = path;
    if (!absl::ConsumePrefix(&rest, field.gltf_path) ||
        !absl::ConsumePrefix(&rest, "/extensions/KHR_texture_transform/")) {
      continue;
    }
    const auto texture = [index, member = field.member](Values& values) -> TextureRef& {
      return values.materials[index].*member;
    };
    if (rest == "offset") return Numbers<float>(texture, &TextureRef::offset);
    if (rest == "rotation") return Numbers<float>(texture, &TextureRef::rotation);
    if (rest == "scale") return Numbers<float>(texture, &TextureRef::scale);
  }
  return {};
}

Target CameraTarget(size_t index, absl::string_view path, Rig& /*rig*/) {
  const auto camera = [index](Values& values) -> CameraValues& { return values.cameras[index]; };
  if (path == "perspective/yfov") return Numbers<double>(camera, &CameraValues::yfov);
  if (path == "perspective/aspectRatio") {
    return Numbers<double>(camera, &CameraValues::aspect_ratio);
  }
  if (path == "orthographic/xmag") return Numbers<double>(camera, &CameraValues::xmag);
  if (path == "orthographic/ymag") return Numbers<double>(camera, &CameraValues::ymag);
  if (absl::ConsumePrefix(&path, "perspective/") || absl::ConsumePrefix(&path, "orthographic/")) {
    if (path == "znear") return Numbers<double>(camera, &CameraValues::znear);
    if (path == "zfar") return Numbers<double>(camera, &CameraValues::zfar);
  }
  return {};
}

Target LightTarget(size_t index, absl::string_view path, Rig& /*rig*/) {
  const auto light = [index](Values& values) -> LightValues& { return values.lights[index]; };
  if (path == "color") return Numbers<double>(light, &LightValues::color);
  if (path == "intensity") return Numbers<double>(light, &LightValues::intensity);
  if (path == "range") return Numbers<double>(light, &LightValues::range);
  // Blender writes a dot for the slash.
  if (absl::ConsumePrefix(&path, "spot/") || absl::ConsumePrefix(&path, "spot.")) {
    if (path == "innerConeAngle") return Numbers<double>(light, &LightValues::inner_cone_angle);
    if (path == "outerConeAngle") return Numbers<double>(light, &LightValues::outer_cone_angle);
  }
  return {};
}

// Whether the picture shows this item of one of the file's arrays.
bool IsShown(std::string_view array, size_t index, const Needs& needs, const Rig& rig) {
  if (array == "nodes") return needs.transforms[index];
  if (array == "materials") return !rig.rest.materials[index].name.empty();
  if (array == "cameras") return rig.camera && rig.camera->index == index;
  return std::ranges::find(rig.lights, index, &Rig::Mount::index) != rig.lights.end();
}

Target PointerTarget(const Asset& asset, const Needs& needs, const Json& pointer, Rig& rig) {
  using Resolver = Target (*)(size_t, absl::string_view, Rig&);
  constexpr auto kArrays = std::to_array<std::pair<const char*, Resolver>>({
      {"nodes", NodeTarget},
      {"materials", MaterialTarget},
      {"cameras", CameraTarget},
      {"extensions/KHR_lights_punctual/lights", LightTarget},
  });
  for (const auto& [array, resolve] : kArrays) {
    absl::string_view path = pointer.String();
    if (!absl::ConsumePrefix(&path, absl::StrCat("/", array, "/"))) continue;
    const size_t slash = path.find('/');
    size_t index = 0;
    if (slash == absl::string_view::npos || !absl::SimpleAtoi(path.substr(0, slash), &index) ||
        index >= asset[array].size()) {
      pointer.Fail("is " + Quoted(pointer.String()) + ", whose index is out of range");
    }
    Target target = resolve(index, path.substr(slash + 1), rig);
    target.needed = IsShown(array, index, needs, rig);
    return target;
  }
  return {};
}

// Sets `property` to the target's name in messages.
Target TargetOf(const Asset& asset, const Needs& needs, const Json& channel, std::string& property,
                Rig& rig) {
  if (const Json pointer = channel["target/extensions/KHR_animation_pointer/pointer"]) {
    property = Quoted(pointer.String());
    return PointerTarget(asset, needs, pointer, rig);
  }
  property = channel["target/path"].String();
  if (!channel["target/node"]) return {};
  const size_t index = channel["target/node"].IndexInto(asset["nodes"]);
  Target target = NodeTarget(index, property, rig);
  target.needed = needs.transforms[index];
  property = absl::StrCat("the ", property, " of ", asset["nodes"].Item("node", index).where());
  return target;
}

}  // namespace

void AddClip(Asset& asset, const Needs& needs, const Json& animation, Rig& rig) {
  for (const Json& channel : animation["channels"].Elements()) {
    std::string property;
    Target target;
    if (!asset.Excusing("That channel drives nothing.",
                        [&] { target = TargetOf(asset, needs, channel, property, rig); })) {
      continue;
    }
    if (!target.set) {
      asset.Notice(absl::StrCat(animation.where(), " animates ", property,
                                ", which has no effect on the picture."));
      continue;
    }
    const auto add = [&] {
      const Json samplers = animation["samplers"];
      const Json sampler = samplers.Element(channel["sampler"].IndexInto(samplers));
      if (asset.Follow(sampler["input"], "accessors", "accessor")["count"].Unsigned() == 0) {
        asset.Notice(absl::StrCat(animation.where(), " has no keys for ", property,
                                  ", which keeps its value."));
        return;
      }
      rig.channels.push_back(
          {Track(asset, sampler, target.width, target.is_rotation, target.is_switch),
           std::move(target.set)});
    };
    asset.ExcusingUnless(target.needed, [&] { Concerning(property, add); });
  }
}

}  // namespace residua::gltf
