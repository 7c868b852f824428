#include "core/render/graph/bound_volume.h"

#include "core/render/graph/compiler.h"

namespace residua::shading {
namespace {

class VolumeSum {
 public:
  explicit VolumeSum(Compiler& compiler) : weights_(compiler.graph().nodes.size()) {
    const Graph& graph = compiler.graph();
    PassOn(graph.volume, 1);
    for (size_t i = weights_.size(); i-- > 0;) {
      if (!weights_[i].Is(0)) Add({compiler, compiler.site(), graph.nodes[i]}, weights_[i]);
    }
  }

  bool emits() const { return !emission_.Is(0); }

  // As Coefficients reads them.
  std::vector<Value> Outputs() const {
    const Triple emission = Positive(emission_);
    Triple extinction = absorption_;
    for (const Lobe& lobe : lobes_) extinction = extinction + lobe.scattering;
    extinction = Positive(extinction);
    std::vector<Value> outputs = {extinction.x, extinction.y, extinction.z,
                                  emission.x,   emission.y,   emission.z};
    for (const auto& [scattering, g, alpha] : lobes_) {
      outputs.insert(outputs.end(), {scattering.x, scattering.y, scattering.z, g, alpha});
    }
    for (Value& output : outputs) output = Builder::Do(Op::kTame, output);
    return outputs;
  }

 private:
  struct Lobe {
    Triple scattering;
    Value g, alpha;
  };

  void PassOn(const NodeInput& input, Value weight) {
    if (input.linked()) weights_[input.node] = weights_[input.node] + weight;
  }

  void Add(const Call& call, Value weight) {
    const Node& node = call.node;
    const auto density = [&] { return Max(call.Number("Density"), 0) * weight; };
    if (node.Is("MixShader")) {
      const Value second = Saturate(call.Number("Fac"));
      PassOn(node.Input("Shader"), weight * (1 - second));
      PassOn(node.Input("Shader_001"), weight * second);
    } else if (node.Is("AddShader")) {
      for (const NodeInput& input : node.inputs) PassOn(input, weight);
    } else if (node.Is("VolumeScale")) {
      PassOn(node.Input("Volume"), weight * Max(call.Number("Scale"), 0));
    } else if (node.Is("Emission")) {
      emission_ = emission_ + call.Vector("Color") * (call.Number("Strength") * weight);
    } else if (node.Is("VolumeAbsorption")) {
      absorption_ = absorption_ + (Triple(1) - call.Vector("Color")) * density();
    } else if (node.Is("VolumeScatter")) {
      AddPhases(call, call.Vector("Color") * density());
    } else if (node.Is("VolumeCoefficients")) {
      absorption_ = absorption_ + call.Vector("Absorption Coefficients") * weight;
      emission_ = emission_ + call.Vector("Emission Coefficients") * weight;
      AddPhases(call, call.Vector("Scatter Coefficients") * weight);
    } else if (node.Is("VolumePrincipled")) {
      const Triple color = call.Vector("Color");
      const Triple passes = Each(Sqrt, call.Vector("Absorption Color"));
      absorption_ =
          absorption_ + Positive(Triple(1) - color) * Positive(Triple(1) - passes) * density();
      AddLobe(color * density(), call.Number("Anisotropy"), 0);
      emission_ = emission_ + GlowOf(call) * weight;
    }
  }

  // The blackbody's is by Stefan and Boltzmann, in a millionth of their units: sigma T^4 / pi.
  static Triple GlowOf(const Call& call) {
    constexpr float kSigma = 5.670373e-14F / kPi;
    const Value kelvin = Max(call.Number("Temperature"), 0);
    const Value share = call.Number("Blackbody Intensity");
    const Value power = Less(0, share) * kSigma * Lerp(1, Power(kelvin * kelvin, 2), share);
    return call.Vector("Emission Color") * Max(call.Number("Emission Strength"), 0) +
           call.Vector("Blackbody Tint") * Blackbody(kelvin) * Max(power, 0);
  }

  void AddPhases(const Call& call, const Triple& scattering) {
    const std::string_view phase = call.Option("phase");
    if (phase == "RAYLEIGH") return AddLobe(scattering, 0, 1);
    if (phase != "MIE") {
      return AddLobe(scattering, call.Number("Anisotropy"),
                     phase == "DRAINE" ? Max(call.Number("Alpha"), -1) : 0);
    }
    // For droplets of 5 to 50 micrometres: Jendersie and d'Eon, "An approximate Mie scattering
    // function for fog and cloud rendering", 2023, equations 4 to 7.
    const Value d = Max(call.Number("Diameter"), 5);
    const Value wide = Exp(-0.599085F / (d - 0.641583F) - 0.665888F);
    AddLobe(scattering * (1 - wide), Exp(-0.0990567F / (d - 1.67154F)), 0);
    AddLobe(scattering * wide, Exp(-2.20679F / (d + 3.91029F) - 0.428934F),
            Exp(3.62489F - 8.29288F / (d + 5.52825F)));
  }

  void AddLobe(const Triple& scattering, Value anisotropy, Value alpha) {
    constexpr float kSharpest = 0.999F;
    if (scattering.Is(0)) return;
    const Value g = Clamp(anisotropy, -kSharpest, kSharpest);
    for (Lobe& lobe : lobes_) {
      if (lobe.g != g || lobe.alpha != alpha) continue;
      lobe.scattering = lobe.scattering + Positive(scattering);
      return;
    }
    lobes_.push_back({Positive(scattering), g, alpha});
  }

  std::vector<Value> weights_;  // For each node.
  Triple absorption_, emission_;
  std::vector<Lobe> lobes_;
};

}  // namespace

BoundVolume::BoundVolume(const Scene& scene, SharedGraph graph) : source(std::move(graph)) {
  Builder builder;
  Compiler compiler(scene, *source, Site::InVolume(builder));
  const VolumeSum sum(compiler);
  const std::vector<Value> outputs = sum.Outputs();
  all = builder.Finish(outputs);
  extinction = builder.Finish(std::span(outputs).first(3));
  lobes = (static_cast<int>(outputs.size()) - Coefficients::kBeforeLobes) / Coefficients::kInLobe;
  emits = sum.emits();
  is_uniform = std::ranges::all_of(all.inputs, [](const Input& input) {
    return input.source == Input::kToWorld || input.source == Input::kToObject;
  });
}

}  // namespace residua::shading
