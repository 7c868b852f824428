// The vocabulary of graphs. Names and defaults are Blender 5.0's, where it has the node.
#include <algorithm>

#include "absl/strings/str_split.h"
#include "core/scene/graph/graph.h"

namespace residua {
namespace {

using Socket = NodeType::Socket;

Socket Number(const char* name, float value = 0) {
  return {name, SocketType::kFloat, glm::vec3(value)};
}
Socket Vector(const char* name, glm::vec3 value = glm::vec3(0)) {
  return {name, SocketType::kVector, value};
}
Socket Color(const char* name, float grey = 0) {
  return {name, SocketType::kColor, glm::vec3(grey)};
}
Socket Shader(const char* name) { return {name, SocketType::kShader}; }
Socket Setting(const char* name, float value = 0) {
  return {name, SocketType::kSetting, glm::vec3(value)};
}
Socket Index(const char* name, float value = 0) {
  return {name, SocketType::kIndex, glm::vec3(value)};
}

NodeType::Option OneOf(const char* name, const char* values) {
  NodeType::Option option{name};
  for (const auto value : absl::StrSplit(values, ' ')) {
    option.values.emplace_back(value.data(), value.size());
  }
  return option;
}
NodeType::Option Later(NodeType::Option option) {
  option.is_later = true;
  return option;
}
NodeType::Option Off(const char* name) { return OneOf(name, "false true"); }
NodeType::Option On(const char* name) { return OneOf(name, "true false"); }

constexpr const char* kWalks = "RANDOM_WALK RANDOM_WALK_SKIN BURLEY";

class Vocabulary {
 public:
  Vocabulary() {
    AddShaders();
    AddBodies();
    AddVolumes();
    AddInputs();
    AddTextures();
    AddMathematics();
    AddVectors();
    AddColors();
  }

  std::vector<NodeType> types;

 private:
  void Add(const char* name, std::initializer_list<Socket> inputs,
           std::initializer_list<Socket> outputs,
           std::initializer_list<NodeType::Option> options = {}) {
    types.push_back({name, inputs, outputs, options});
  }

  void AddShaders() {
    const Socket bsdf = Shader("BSDF");
    const Socket normal = Vector("Normal");
    const Socket tangent = Vector("Tangent");
    const Socket film = Number("Thin Film Thickness");
    const Socket film_ior = Number("Thin Film IOR", 1.33F);
    const auto facets = OneOf("distribution", "MULTI_GGX GGX BECKMANN");
    // clang-format off
    Add("BsdfPrincipled",
        {Color("Base Color", 0.8F), Number("Metallic"), Number("Roughness", 0.5F),
         Number("IOR", 1.5F), Number("Alpha", 1), normal, Number("Diffuse Roughness"),
         Number("Specular IOR Level", 0.5F), Color("Specular Tint", 1), Number("Anisotropic"),
         Number("Anisotropic Rotation"), tangent, Number("Transmission Weight"),
         Number("Coat Weight"), Number("Coat Roughness", 0.03F), Number("Coat IOR", 1.5F),
         Color("Coat Tint", 1), Vector("Coat Normal"), Number("Sheen Weight"),
         Number("Sheen Roughness", 0.5F), Color("Sheen Tint", 1), Color("Emission Color", 1),
         Number("Emission Strength"), film, film_ior, Number("Subsurface Weight"),
         Vector("Subsurface Radius", {1, 0.2F, 0.1F}), Number("Subsurface Scale", 0.05F),
         Number("Subsurface IOR", 1.4F), Number("Subsurface Anisotropy")},
        {bsdf},
        {OneOf("distribution", "MULTI_GGX GGX"), Later(OneOf("subsurface_method", kWalks))});
    // clang-format on
    Add("BsdfDiffuse", {Color("Color", 0.8F), Number("Roughness"), normal}, {bsdf});
    Add("BsdfGlossy",
        {Color("Color", 0.8F), Number("Roughness", 0.5F), Number("Anisotropy"), Number("Rotation"),
         normal, tangent},
        {bsdf}, {facets});
    Add("BsdfMetallic",
        {{"Base Color", SocketType::kColor, {0.617F, 0.577F, 0.54F}},
         {"Edge Tint", SocketType::kColor, {0.695F, 0.726F, 0.77F}},
         Vector("IOR", {2.757F, 2.513F, 2.231F}),
         Vector("Extinction", {3.867F, 3.404F, 3.009F}),
         Number("Roughness", 0.5F),
         Number("Anisotropy"),
         Number("Rotation"),
         normal,
         tangent,
         film,
         film_ior},
        {bsdf}, {facets, OneOf("fresnel_type", "F82 PHYSICAL_CONDUCTOR")});
    Add("BsdfGlass",
        {Color("Color", 1), Number("Roughness"), Number("IOR", 1.5F), normal, film, film_ior},
        {bsdf}, {facets});
    Add("BsdfRefraction", {Color("Color", 1), Number("Roughness"), Number("IOR", 1.45F), normal},
        {bsdf}, {OneOf("distribution", "BECKMANN GGX")});
    Add("BsdfTranslucent", {Color("Color", 0.8F), normal}, {bsdf});
    Add("BsdfSheen", {Color("Color", 0.8F), Number("Roughness", 0.5F), normal}, {bsdf},
        {OneOf("distribution", "MICROFIBER ASHIKHMIN")});
    Add("BsdfToon", {Color("Color", 0.8F), Number("Size", 0.5F), Number("Smooth"), normal}, {bsdf},
        {OneOf("component", "DIFFUSE GLOSSY")});
    Add("BsdfTransparent", {Color("Color", 1)}, {bsdf});
    Add("Emission", {Color("Color", 1), Number("Strength", 1)}, {Shader("Emission")});
    Add("Holdout", {}, {Shader("Holdout")});
    Add("MixShader", {Number("Fac", 0.5F), Shader("Shader"), Shader("Shader_001")},
        {Shader("Shader")});
    Add("AddShader", {Shader("Shader"), Shader("Shader_001")}, {Shader("Shader")});
  }

  void AddBodies() {
    Add("SubsurfaceScattering",
        {Color("Color", 0.8F), Number("Scale", 0.05F), Vector("Radius", {1, 0.2F, 0.1F}),
         Number("IOR", 1.4F), Number("Roughness", 1), Number("Anisotropy"), Vector("Normal")},
        {Shader("BSSRDF")}, {OneOf("falloff", kWalks)});
    // clang-format off
    Add("BsdfHairPrincipled",
        {{"Color", SocketType::kColor, {0.017513F, 0.005763F, 0.002059F}}, Number("Melanin", 0.8F),
         Number("Melanin Redness", 1), Color("Tint", 1),
         Vector("Absorption Coefficient", {0.245531F, 0.52F, 1.365F}), Number("Roughness", 0.3F),
         Number("Radial Roughness", 0.3F), Number("Coat"), Number("IOR", 1.55F),
         Number("Offset", 0.0349066F), Number("Random Color"), Number("Random Roughness"),
         Number("Random")},
        {Shader("BSDF")}, {OneOf("parametrization", "COLOR MELANIN ABSORPTION")});
    // clang-format on
    Add("BsdfHair",
        {Color("Color", 0.8F), Number("Offset"), Number("RoughnessU", 0.1F),
         Number("RoughnessV", 1), Vector("Tangent")},
        {Shader("BSDF")}, {OneOf("component", "Reflection Transmission")});
    Add("HairInfo", {},
        {Number("Is Strand"), Number("Intercept"), Number("Length"), Number("Thickness"),
         Vector("Tangent Normal"), Number("Random")});
  }

  void AddVolumes() {
    const Socket volume = Shader("Volume");
    const Socket density = Number("Density", 1);
    const Socket anisotropy = Number("Anisotropy");
    const Socket alpha = Number("Alpha", 0.5F);
    const Socket diameter = Number("Diameter", 20);
    const auto phase = OneOf("phase", "HENYEY_GREENSTEIN DRAINE RAYLEIGH MIE");
    Add("VolumeAbsorption", {Color("Color", 0.8F), density}, {volume});
    Add("VolumeScatter", {Color("Color", 0.8F), density, anisotropy, alpha, diameter}, {volume},
        {phase});
    Add("VolumeCoefficients",
        {Vector("Absorption Coefficients", glm::vec3(1)),
         Vector("Scatter Coefficients", glm::vec3(1)), Vector("Emission Coefficients"), anisotropy,
         alpha, diameter},
        {volume}, {phase});
    Add("VolumePrincipled",
        {Color("Color", 0.5F), density, anisotropy, Color("Absorption Color"),
         Number("Emission Strength"), Color("Emission Color", 1), Number("Blackbody Intensity"),
         Color("Blackbody Tint", 1), Number("Temperature", 1000)},
        {volume});
    Add("VolumeScale", {volume, Number("Scale", 1)}, {volume});
    Add("Grid", {Index("Number")}, {Color("Color"), Vector("Vector"), Number("Fac")});
  }

  void AddInputs() {
    Add("Value", {Number("Value")}, {Number("Value")});
    Add("RGB", {Color("Color")}, {Color("Color")});
    Add("Vector", {Vector("Vector")}, {Vector("Vector")});
    Add("UVMap", {Index("Set")}, {Vector("UV")});
    Add("Attribute", {Index("Number")},
        {Color("Color"), Vector("Vector"), Number("Fac"), Number("Alpha")});
    Add("TexCoord", {}, {Vector("Object"), Vector("Normal"), Vector("Reflection")});
    Add("Geometry", {},
        {Vector("Position"), Vector("Normal"), Vector("True Normal"), Vector("Incoming"),
         Vector("Parametric"), Number("Backfacing")});
    Add("Tangent", {Vector("Generated"), Index("Set")}, {Vector("Tangent")},
        {OneOf("direction_type", "RADIAL UV_MAP"), OneOf("axis", "Z X Y")});
    Add("ObjectInfo", {}, {Vector("Location"), Number("Random")});
    Add("Fresnel", {Number("IOR", 1.5F), Vector("Normal")}, {Number("Fac")});
    Add("LayerWeight", {Number("Blend", 0.5F), Vector("Normal")},
        {Number("Fresnel"), Number("Facing")});
    Add("LightPath", {},
        {Number("Is Camera Ray"), Number("Is Shadow Ray"), Number("Is Diffuse Ray"),
         Number("Is Glossy Ray"), Number("Is Singular Ray"), Number("Is Reflection Ray"),
         Number("Is Transmission Ray"), Number("Ray Length"), Number("Ray Depth"),
         Number("Is Volume Scatter Ray")});
    Add("LightFalloff", {Number("Strength", 100), Number("Smooth")},
        {Number("Quadratic"), Number("Linear"), Number("Constant")});
    Add("Wireframe", {Number("Size", 0.01F)}, {Number("Fac")});
  }

  void AddTextures() {
    const Socket vector = Vector("Vector");
    const Socket scale = Number("Scale", 5);
    const Socket color = Color("Color");
    const Socket fac = Number("Fac");
    const char* dimensions = "3D 1D 2D 4D";
    const auto interpolation = OneOf("interpolation", "Linear Closest Cubic");
    const auto color_space = OneOf("color_space", "sRGB Linear");
    const auto alpha = OneOf("alpha", "CHANNEL_PACKED STRAIGHT MULTIPLY DIVIDE NONE");
    Add("TexImage", {vector, Setting("projection_blend")}, {color, Number("Alpha")},
        {OneOf("projection", "FLAT BOX SPHERE TUBE"), interpolation,
         OneOf("extension", "REPEAT EXTEND CLIP MIRROR"), color_space, alpha});
    Add("TexEnvironment", {vector}, {color},
        {OneOf("projection", "EQUIRECTANGULAR MIRROR_BALL"), interpolation, color_space, alpha});
    Add("TexNoise",
        {vector, Number("W"), scale, Number("Detail", 2), Number("Roughness", 0.5F),
         Number("Lacunarity", 2), Number("Offset"), Number("Gain", 1), Number("Distortion")},
        {fac, color},
        {OneOf("noise_dimensions", dimensions), On("normalize"),
         OneOf("noise_type",
               "FBM MULTIFRACTAL RIDGED_MULTIFRACTAL HYBRID_MULTIFRACTAL HETERO_TERRAIN")});
    Add("TexVoronoi",
        {vector, Number("W"), scale, Number("Detail"), Number("Roughness", 0.5F),
         Number("Lacunarity", 2), Number("Smoothness", 1), Number("Exponent", 0.5F),
         Number("Randomness", 1)},
        {Number("Distance"), color, Vector("Position"), Number("W"), Number("Radius")},
        {OneOf("voronoi_dimensions", dimensions), Off("normalize"), OneOf("hash", "PCG LOOKUP3"),
         OneOf("distance", "EUCLIDEAN MANHATTAN CHEBYCHEV MINKOWSKI"),
         OneOf("feature", "F1 F2 SMOOTH_F1 DISTANCE_TO_EDGE N_SPHERE_RADIUS")});
    Add("TexGabor",
        {vector,
         scale,
         Number("Frequency", 2),
         Number("Anisotropy", 1),
         Number("Orientation 2D", 0.785398F),
         {"Orientation 3D", SocketType::kVector, {1, 1, 0}}},
        {Number("Value"), Number("Phase"), Number("Intensity")}, {OneOf("gabor_type", "2D 3D")});
    Add("TexWave",
        {vector, scale, Number("Distortion"), Number("Detail", 2), Number("Detail Scale", 1),
         Number("Detail Roughness", 0.5F), Number("Phase Offset")},
        {color, fac},
        {OneOf("wave_type", "BANDS RINGS"), OneOf("bands_direction", "X Y Z DIAGONAL"),
         OneOf("rings_direction", "X Y Z SPHERICAL"), OneOf("wave_profile", "SIN SAW TRI")});
    Add("TexChecker", {vector, Color("Color1", 0.8F), Color("Color2", 0.2F), scale}, {color, fac});
    Add("TexBrick",
        {vector, Color("Color1", 0.8F), Color("Color2", 0.2F), Color("Mortar"), scale,
         Number("Mortar Size", 0.02F), Number("Mortar Smooth", 0.1F), Number("Bias"),
         Number("Brick Width", 0.5F), Number("Row Height", 0.25F), Setting("offset", 0.5F),
         Index("offset_frequency", 2), Setting("squash", 1), Index("squash_frequency", 2)},
        {color, fac});
    Add("TexGradient", {vector}, {color, fac},
        {OneOf("gradient_type",
               "LINEAR QUADRATIC EASING DIAGONAL SPHERICAL QUADRATIC_SPHERE RADIAL")});
    Add("TexMagic", {vector, scale, Number("Distortion", 1), Index("turbulence_depth", 2)},
        {color, fac});
    Add("TexWhiteNoise", {vector, Number("W")}, {Number("Value"), color},
        {OneOf("noise_dimensions", dimensions)});
  }

  void AddMathematics() {
    const auto steps = OneOf("interpolation_type", "LINEAR STEPPED SMOOTHSTEP SMOOTHERSTEP");
    Add("Math", {Number("Value", 0.5F), Number("Value_001", 0.5F), Number("Value_002", 0.5F)},
        {Number("Value")},
        {Off("use_clamp"),
         OneOf("operation",
               "ADD SUBTRACT MULTIPLY DIVIDE MULTIPLY_ADD POWER LOGARITHM SQRT INVERSE_SQRT "
               "ABSOLUTE EXPONENT MINIMUM MAXIMUM LESS_THAN GREATER_THAN SIGN COMPARE SMOOTH_MIN "
               "SMOOTH_MAX ROUND FLOOR CEIL TRUNC FRACT MODULO FLOORED_MODULO WRAP SNAP PINGPONG "
               "SINE COSINE TANGENT ARCSINE ARCCOSINE ARCTANGENT ARCTAN2 SINH COSH TANH RADIANS "
               "DEGREES")});
    Add("Clamp", {Number("Value", 1), Number("Min"), Number("Max", 1)}, {Number("Result")},
        {OneOf("clamp_type", "MINMAX RANGE")});
    Add("MapRange",
        {Number("Value", 1), Number("From Min"), Number("From Max", 1), Number("To Min"),
         Number("To Max", 1), Number("Steps", 4), Vector("Vector"), Vector("From_Min_FLOAT3"),
         Vector("From_Max_FLOAT3", glm::vec3(1)), Vector("To_Min_FLOAT3"),
         Vector("To_Max_FLOAT3", glm::vec3(1)), Vector("Steps_FLOAT3", glm::vec3(4))},
        {Number("Result"), Vector("Vector")}, {On("clamp"), steps});
    Add("Mix",
        {Number("Factor_Float", 0.5F), Vector("Factor_Vector", glm::vec3(0.5F)), Number("A_Float"),
         Number("B_Float"), Vector("A_Vector"), Vector("B_Vector"), Color("A_Color", 0.5F),
         Color("B_Color", 0.5F)},
        {Number("Result_Float"), Vector("Result_Vector"), Color("Result_Color")},
        {OneOf("factor_mode", "UNIFORM NON_UNIFORM"), On("clamp_factor"), Off("clamp_result"),
         OneOf("blend_type",
               "MIX DARKEN MULTIPLY BURN LIGHTEN SCREEN DODGE ADD OVERLAY SOFT_LIGHT LINEAR_LIGHT "
               "DIFFERENCE EXCLUSION SUBTRACT DIVIDE HUE SATURATION COLOR VALUE")});
    Add("Curves", {Number("Fac", 1), Vector("Vector"), Setting("min_x"), Setting("max_x", 1)},
        {Vector("Vector")}, {On("extrapolate")});
  }

  void AddVectors() {
    const Socket vector = Vector("Vector");
    const Socket normal = Vector("Normal");
    Add("VectorMath", {vector, Vector("Vector_001"), Vector("Vector_002"), Number("Scale", 1)},
        {vector, Number("Value")},
        {OneOf("operation",
               "ADD SUBTRACT MULTIPLY DIVIDE MULTIPLY_ADD CROSS_PRODUCT PROJECT REFLECT REFRACT "
               "FACEFORWARD DOT_PRODUCT DISTANCE LENGTH SCALE NORMALIZE ABSOLUTE POWER SIGN "
               "MINIMUM MAXIMUM FLOOR CEIL FRACTION MODULO WRAP SNAP SINE COSINE TANGENT")});
    Add("Mapping", {vector, Vector("Location"), Vector("Rotation"), Vector("Scale", glm::vec3(1))},
        {vector}, {OneOf("vector_type", "POINT TEXTURE VECTOR NORMAL")});
    Add("VectorRotate",
        {vector, Vector("Center"), Vector("Axis", {0, 0, 1}), Number("Angle"), Vector("Rotation")},
        {vector},
        {OneOf("rotation_type", "AXIS_ANGLE X_AXIS Y_AXIS Z_AXIS EULER_XYZ"), Off("invert")});
    Add("VectorTransform", {Vector("Vector", glm::vec3(0.5F))}, {vector},
        {OneOf("vector_type", "VECTOR POINT NORMAL"), OneOf("convert_to", "OBJECT WORLD")});
    Add("Matrix", {vector}, {vector});
    Add("SeparateXYZ", {vector}, {Number("X"), Number("Y"), Number("Z")});
    Add("CombineXYZ", {Number("X"), Number("Y"), Number("Z")}, {vector});
    Add("Bump",
        {Number("Strength", 1), Number("Distance", 0.001F), Number("Height", 1), normal,
         Number("Step")},
        {normal}, {Off("invert")});
    Add("NormalMap",
        {Number("Strength", 1), {"Color", SocketType::kColor, {0.5F, 0.5F, 1}}, Index("Set")},
        {normal}, {OneOf("space", "TANGENT OBJECT WORLD BLENDER_OBJECT BLENDER_WORLD")});
    Add("Displacement",
        {Number("Height"), Number("Midlevel", 0.5F), Number("Scale", 0.01F), normal},
        {Vector("Displacement")}, {OneOf("space", "OBJECT WORLD")});
    Add("VectorDisplacement",
        {Color("Vector", 0.8F), Number("Midlevel"), Number("Scale", 0.01F), Index("Set")},
        {Vector("Displacement")}, {OneOf("space", "TANGENT OBJECT WORLD")});
    Add("BumpStep", {Vector("Displacement"), Number("Step")}, {Vector("Displacement")});
  }

  void AddColors() {
    const Socket color = Color("Color");
    const Socket fac = Number("Fac", 1);
    const auto mode = OneOf("mode", "RGB HSV HSL");
    Add("ValToRGB", {Number("Fac", 0.5F)}, {color, Number("Alpha")}, {On("interpolate")});
    Add("HueSaturation",
        {Number("Hue", 0.5F), Number("Saturation", 1), Number("Value", 1), fac,
         Color("Color", 0.8F)},
        {color});
    Add("BrightContrast", {Color("Color", 1), Number("Bright"), Number("Contrast")}, {color});
    Add("Gamma", {Color("Color", 1), Number("Gamma", 1)}, {color});
    Add("Invert", {fac, color}, {color});
    Add("RGBToBW", {Color("Color", 0.5F)}, {Number("Val")});
    Add("SeparateColor", {Color("Color", 0.8F)}, {Number("Red"), Number("Green"), Number("Blue")},
        {mode});
    Add("CombineColor", {Number("Red"), Number("Green"), Number("Blue")}, {color}, {mode});
    Add("Blackbody", {Number("Temperature", 6500)}, {color});
    Add("Wavelength", {Number("Wavelength", 500)}, {color});
  }
};

}  // namespace

const std::vector<NodeType>& NodeTypes() {
  static const std::vector<NodeType> types = Vocabulary().types;
  return types;
}

const NodeType* FindNodeType(std::string_view name) {
  const auto found = std::ranges::find(NodeTypes(), name, &NodeType::name);
  return found != NodeTypes().end() ? &*found : nullptr;
}

}  // namespace residua
