#include "core/render/graph/shader_sum.h"

#include <cstddef>
#include <optional>
#include <utility>

#include "core/render/graph/body_shaders.h"

namespace residua::shading {
namespace {

// Some of the fields of a ShaderParams.
class Block {
 public:
  static int PlaceOf(float ShaderParams::*field) {
    static const ShaderParams layout{};
    return static_cast<int>(&(layout.*field) - &layout.base_color.x);
  }
  static int PlaceOf(glm::vec3 ShaderParams::*field) {
    static const ShaderParams layout{};
    return static_cast<int>(&(layout.*field).x - &layout.base_color.x);
  }

  void Set(float ShaderParams::*field, Value value) { fields_[PlaceOf(field)] = value; }
  void Set(glm::vec3 ShaderParams::*field, const Triple& value) {
    for (int i = 0; i < 3; ++i) fields_[PlaceOf(field) + i] = value[i];
  }
  // The block's first shader.
  void Weigh(float ShaderParams::*field, Value weight) {
    Set(field, weight);
    weights_ = {PlaceOf(field)};
  }

  Value weight() const {
    Value sum = 0;
    for (const int place : weights_) sum = sum + *fields_[place];
    return sum;
  }
  bool Has(float ShaderParams::*field) const { return fields_[PlaceOf(field)].has_value(); }

  // Takes in a block of one shader, if the two fit.
  bool Absorb(Block other) {
    const bool matte =
        AverageColors(other, &ShaderParams::diffuse, &ShaderParams::base_color) ||
        AverageColors(other, &ShaderParams::translucent, &ShaderParams::translucent_color);
    if (matte) return true;
    if (fields_[other.weights_[0]] || !Agrees(other)) return false;
    if (Has(&ShaderParams::hair) || other.Has(&ShaderParams::hair)) return false;
    const auto is_translucent = [](const Block& block) {
      return block.weights_.size() == 1 && block.Has(&ShaderParams::translucent);
    };
    const bool principled = Has(&ShaderParams::principled) || other.Has(&ShaderParams::principled);
    if (principled && !is_translucent(*this) && !is_translucent(other)) return false;
    for (int i = 0; i < kShaderFields; ++i) {
      if (other.fields_[i]) fields_[i] = other.fields_[i];
    }
    weights_.push_back(other.weights_[0]);
    return true;
  }

  // Puts its fields into `into` where `picked`, with its weights scaled.
  void Write(Value picked, Value scale,
             std::array<std::optional<Value>, kShaderFields>& into) const {
    for (int i = 0; i < kShaderFields; ++i) {
      const Value own = fields_[i].value_or(0) * (std::ranges::count(weights_, i) > 0 ? scale : 1);
      into[i] = into[i] ? Select(picked, own, *into[i]) : own;
    }
  }

 private:
  bool Agrees(const Block& other) const {
    for (int i = 0; i < kShaderFields; ++i) {
      if (fields_[i] && other.fields_[i] && fields_[i] != other.fields_[i]) return false;
    }
    return true;
  }

  // Two Lambertian lobes of the same normal are one.
  bool AverageColors(Block other, float ShaderParams::*weight, glm::vec3 ShaderParams::*color) {
    if (!Has(weight) || !other.Has(weight)) return false;
    if (!other.fields_[PlaceOf(&ShaderParams::diffuse_roughness)].value_or(0).Is(0)) return false;
    const Value added = *std::exchange(other.fields_[PlaceOf(weight)], std::nullopt);
    std::array<Value, 3> colors;
    for (int i = 0; i < 3; ++i)
      colors[i] = *std::exchange(other.fields_[PlaceOf(color) + i], std::nullopt);
    if (!Agrees(other)) return false;
    Value& sum = *fields_[PlaceOf(weight)];
    sum = sum + added;
    for (int i = 0; i < 3; ++i) {
      Value& own = *fields_[PlaceOf(color) + i];
      own = Lerp(Max(own, 0), Max(colors[i], 0), added / sum);
    }
    return true;
  }

  std::array<std::optional<Value>, kShaderFields> fields_;
  std::vector<int> weights_;  // Their places.
};

// Fills a block from one node's sockets.
class BlockWriter {
 public:
  explicit BlockWriter(const Call& call) : call_(call) {}

  Block Write(Value weight) {
    const Node& node = call_.node;
    if (node.Is("BsdfPrincipled")) {
      block_.Weigh(&P::principled, weight);
      Principled();
    } else if (node.Is("SubsurfaceScattering")) {
      block_.Weigh(&P::principled, weight);  // Without a specular level it has only its base.
      Copy(&P::base_color, "Color");
      Normal(&P::normal);
      Subsurface();
    } else if (node.Is("BsdfHair") || node.Is("BsdfHairPrincipled")) {
      block_.Weigh(&P::hair, weight);
      Hair();
    } else if (node.Is("BsdfGlossy") || node.Is("BsdfMetallic")) {
      block_.Weigh(&P::glossy, weight);
      Glossy();
    } else if (node.Is("BsdfGlass") || node.Is("BsdfRefraction")) {
      block_.Weigh(&P::glass, weight);
      Glass();
    } else {
      Matte(weight);
    }
    return block_;
  }

 private:
  using P = ShaderParams;

  void Copy(float P::*field, std::string_view socket) { block_.Set(field, call_.Number(socket)); }
  void Copy(glm::vec3 P::*field, std::string_view socket) {
    block_.Set(field, call_.Vector(socket));
  }

  void Normal(glm::vec3 P::*field, std::string_view socket = "Normal") {
    const bool given = call_.node.Input(socket).given;
    block_.Set(field, YUp(given ? call_.Vector(socket) : call_.site.bumped_normal().value_or(0)));
  }

  void Distribution(float P::*field) {
    const std::array values = {kMultiscatterGgx, kGgx, kBeckmann};
    block_.Set(field, values[call_.Choice("distribution", {"MULTI_GGX", "GGX"})]);
  }

  void Anisotropy(std::string_view amount, std::string_view rotation) {
    Copy(&P::anisotropy, amount);
    if (call_.Number(amount).Is(0)) return;
    Copy(&P::rotation, rotation);
    block_.Set(&P::tangent,
               YUp(call_.node.Input("Tangent").given
                       ? call_.Vector("Tangent")
                       : RadialTangent(call_.site, call_.site.ObjectPosition() + 0.5F, 2)));
  }

  void Film() {
    Copy(&P::film_thickness, "Thin Film Thickness");
    if (!call_.Number("Thin Film Thickness").Is(0)) Copy(&P::film_ior, "Thin Film IOR");
  }

  void Principled() {
    Copy(&P::base_color, "Base Color");
    Copy(&P::metallic, "Metallic");
    Copy(&P::roughness, "Roughness");
    Copy(&P::ior, "IOR");
    Copy(&P::specular_level, "Specular IOR Level");
    Copy(&P::specular_tint, "Specular Tint");
    Copy(&P::diffuse_roughness, "Diffuse Roughness");
    Copy(&P::transmission, "Transmission Weight");
    Copy(&P::coat, "Coat Weight");
    Copy(&P::sheen, "Sheen Weight");
    Copy(&P::coat_ior, "Coat IOR");
    Copy(&P::coat_roughness, "Coat Roughness");
    Copy(&P::coat_tint, "Coat Tint");
    Copy(&P::sheen_roughness, "Sheen Roughness");
    Copy(&P::sheen_tint, "Sheen Tint");
    Normal(&P::normal);
    Normal(&P::coat_normal, "Coat Normal");
    Distribution(&P::distribution);
    Anisotropy("Anisotropic", "Anisotropic Rotation");
    Film();
    Subsurface();
  }

  void Subsurface() {
    const SubsurfaceValues values = SubsurfaceOf(call_);
    block_.Set(&P::subsurface, values.subsurface);
    block_.Set(&P::subsurface_albedo, values.subsurface_albedo);
    block_.Set(&P::subsurface_extinction, values.subsurface_extinction);
    block_.Set(&P::subsurface_anisotropy, values.subsurface_anisotropy);
    block_.Set(&P::entry_ior, values.entry_ior);
    block_.Set(&P::entry_alpha, values.entry_alpha);
    block_.Set(&P::entry_diffuse, values.entry_diffuse);
  }

  void Hair() {
    const HairValues values = HairOf(call_);
    block_.Set(&P::base_color, values.base_color);
    block_.Set(&P::ior, values.ior);
    block_.Set(&P::hair_absorption, values.hair_absorption);
    block_.Set(&P::hair_tangent, values.hair_tangent);
    block_.Set(&P::hair_kind, values.hair_kind);
    block_.Set(&P::hair_along, values.hair_along);
    block_.Set(&P::hair_first_along, values.hair_first_along);
    block_.Set(&P::hair_around, values.hair_around);
    block_.Set(&P::hair_tilt, values.hair_tilt);
  }

  void Glossy() {
    Copy(&P::roughness, "Roughness");
    Normal(&P::glossy_normal);
    Distribution(&P::distribution);
    Anisotropy("Anisotropy", "Rotation");
    if (call_.node.Is("BsdfGlossy")) {
      block_.Set(&P::glossy_kind, kGlossyNode);
      Copy(&P::glossy_color, "Color");
      return;
    }
    const bool f82 = call_.Option("fresnel_type") == "F82";
    block_.Set(&P::glossy_kind, f82 ? kMetallicF82 : kMetallicConductor);
    Copy(&P::glossy_color, f82 ? "Base Color" : "IOR");
    Copy(&P::specular_tint, f82 ? "Edge Tint" : "Extinction");
    Film();
  }

  void Glass() {
    Copy(&P::glass_color, "Color");
    Copy(&P::glass_roughness, "Roughness");
    Copy(&P::ior, "IOR");
    Normal(&P::glossy_normal);
    Distribution(&P::glass_distribution);
    block_.Set(&P::refracts_only, call_.node.Is("BsdfGlass") ? 0.0F : 1.0F);
    if (call_.node.Is("BsdfGlass")) Film();
  }

  void Matte(Value weight) {
    Normal(&P::normal);
    if (call_.node.Is("BsdfDiffuse")) {
      block_.Weigh(&P::diffuse, weight);
      Copy(&P::base_color, "Color");
      Copy(&P::diffuse_roughness, "Roughness");
    } else if (call_.node.Is("BsdfSheen")) {
      block_.Weigh(&P::sheen_alone, weight);
      Copy(&P::sheen_tint, "Color");
      Copy(&P::sheen_roughness, "Roughness");
      block_.Set(&P::sheen_kind,
                 call_.Option("distribution") == "ASHIKHMIN" ? kVelvet : kMicrofibres);
    } else if (call_.node.Is("BsdfToon")) {
      block_.Weigh(&P::sheen_alone, weight);
      Copy(&P::sheen_tint, "Color");
      Copy(&P::sheen_roughness, "Size");
      Copy(&P::coat_roughness, "Smooth");
      block_.Set(&P::sheen_kind,
                 call_.Option("component") == "GLOSSY" ? kGlossyToon : kDiffuseToon);
    } else {
      block_.Weigh(&P::translucent, weight);
      Copy(&P::translucent_color, "Color");
    }
  }

  const Call& call_;
  Block block_;
};

// Schlick's fifth power stands in for the coat's albedo, which also dims what is emitted under it.
Triple ThroughCoat(const Call& call) {
  const Value coat = Max(call.Number("Coat Weight"), 0);
  const Value ior = Max(call.Number("Coat IOR"), 1);
  const Value f0 = Power((ior - 1) / (ior + 1), 2);
  const Value cosine = Abs(Dot(call.site.Incoming(), call.site.Normal()));
  const Value inside = Sqrt(1 - (1 - cosine * cosine) / (ior * ior));
  const Triple tint = Each(Power, Positive(call.Vector("Coat Tint")), Triple(1 / inside));
  return Blend(1, tint, coat) * Saturate(1 - coat * Lerp(f0, 1, Power(1 - cosine, 5)));
}

class Summer {
 public:
  explicit Summer(Compiler& compiler)
      : compiler_(compiler), shares_(compiler.graph().nodes.size()) {}

  ShaderSum Sum() && {
    const Graph& graph = compiler_.graph();
    PassOn(graph.surface, {1});
    if (graph.volume.linked() && !graph.surface.linked()) clear_ = 1;
    for (size_t i = shares_.size(); i-- > 0;) {
      if (!shares_[i].weight.Is(0)) Add({compiler_, compiler_.site(), graph.nodes[i]}, shares_[i]);
    }
    sum_.coverage = Saturate(1 - clear_);
    const Value per_coverage = 1 / sum_.coverage;
    sum_.emission = Positive(sum_.emission) * per_coverage;
    sum_.holdout = sum_.holdout * per_coverage;
    sum_.pane = sum_.pane * per_coverage;
    sum_.scatters = !blocks_.empty();
    Pick(per_coverage);
    return sum_;
  }

 private:
  struct Share {
    Value weight;
    bool added = false;  // Whether an Add Shader is above it, so that weights may sum to over one.
  };

  void PassOn(const NodeInput& input, const Share& share) {
    if (!input.linked() || share.weight.Is(0)) return;
    Share& sum = shares_[input.node];
    sum = {sum.weight + share.weight, sum.added || share.added};
  }

  void Add(const Call& call, const Share& share) {
    const Node& node = call.node;
    if (IsVolumeShader(node)) return;
    if (node.Is("MixShader")) {
      const Value second = Saturate(call.Number("Fac"));
      PassOn(node.Input("Shader"), {share.weight * (1 - second), share.added});
      PassOn(node.Input("Shader_001"), {share.weight * second, share.added});
    } else if (node.Is("AddShader")) {
      for (const NodeInput& input : node.inputs) PassOn(input, {share.weight, true});
    } else if (node.Is("Emission")) {
      sum_.emission =
          sum_.emission + call.Vector("Color") * (call.Number("Strength") * share.weight);
    } else if (node.Is("Holdout")) {
      sum_.holdout = sum_.holdout + share.weight;
    } else if (node.Is("BsdfTransparent")) {
      AddTransparent(Positive(call.Vector("Color")), share);
    } else if (node.Is("BsdfPrincipled")) {
      const Value alpha = Saturate(call.Number("Alpha"));
      AddTransparent(1, {share.weight * (1 - alpha), share.added});
      const Value strength = call.Number("Emission Strength") * share.weight * alpha;
      sum_.emission = sum_.emission + call.Vector("Emission Color") * strength * ThroughCoat(call);
      sum_.transmits |= !call.Number("Transmission Weight").Is(0);
      AddBlock(call, share.weight * alpha);
    } else {
      sum_.transmits |=
          node.Is("BsdfGlass") || node.Is("BsdfRefraction") || node.Is("BsdfTranslucent");
      AddBlock(call, share.weight);
    }
  }

  void AddTransparent(const Triple& color, const Share& share) {
    if (share.weight.Is(0) || color.Is(0)) return;
    if (!share.added && color.is_grey() && color.x.is_constant() && color.x.constant() <= 1) {
      clear_ = clear_ + share.weight * color.x;
    } else {
      sum_.pane = sum_.pane + color * share.weight;
      sum_.adds_pane |= share.added;
    }
  }

  void AddBlock(const Call& call, Value weight) {
    if (weight.Is(0)) return;
    const Block block = BlockWriter(call).Write(weight);
    for (Block& earlier : blocks_) {
      if (earlier.Absorb(block)) return;
    }
    blocks_.push_back(block);
  }

  // The random number is a hash of the point, so each way of finding a path sees the same pick.
  void Pick(Value per_coverage) {
    const Value of_pane = Largest(sum_.pane);
    const bool has_choice = blocks_.size() + (of_pane.Is(0) ? 0 : 1) > 1;
    Value total = of_pane;
    for (const Block& block : blocks_) total = total + block.weight() * per_coverage;
    const Value number = total * compiler_.site().Read(Input::kWeights)[2];

    // Each takes over the numbers from its start on.
    std::array<std::optional<Value>, kShaderFields> fields;
    Value start = 0;
    for (const Block& block : blocks_) {
      block.Write(1 - Less(number, start), has_choice ? total / block.weight() : per_coverage,
                  fields);
      start = start + block.weight() * per_coverage;
    }
    for (int i = 0; i < kShaderFields; ++i) sum_.block[i] = fields[i].value_or(0);
    if (of_pane.Is(0)) return;
    sum_.picks_pane = has_choice ? 1 - Less(number, start) : 1;
    sum_.pane_color = has_choice ? sum_.pane * (total / of_pane) : sum_.pane;
  }

  Compiler& compiler_;
  std::vector<Share> shares_;  // For each node.
  std::vector<Block> blocks_;
  Value clear_;
  ShaderSum sum_;
};

}  // namespace

ShaderSum SumShaders(Compiler& compiler) { return Summer(compiler).Sum(); }

}  // namespace residua::shading
