// What a graph is compiled to: a straight run of instructions on registers of one number a lane.
#pragma once

#include <array>
#include <cstdint>
#include <glm/vec4.hpp>
#include <memory>
#include <vector>

#include "core/scene/scene.h"

namespace residua::shading {

// None of them gives an infinity or a NaN for a zero or negative argument: they give zero.
enum class Op : uint8_t {
  kAdd,
  kSubtract,
  kMultiply,
  kMultiplyAdd,  // a b + c.
  kDivide,
  kMin,
  kMax,
  kLess,    // One or zero.
  kSelect,  // b if a is not zero, and otherwise c.
  kFloor,
  kAbs,
  kSqrt,
  kSin,
  kCos,
  kAtan2,
  kExp,
  kLog,
  kPower,
  kFromSrgb,
  kTame,  // Zero for what is not a number, or is absurdly large.

  // The rest have a list of arguments, and may have several results. simd/graph/ describes them.
  kHash,
  kBrickTint,
  kNoise,
  kVoronoi,
  kGabor,
  kTable,
  kTexel,
};

inline bool HasList(Op op) { return op >= Op::kHash; }
inline constexpr int kMostResults = 8;
inline int ResultsOf(Op op) {
  if (op == Op::kVoronoi) return kMostResults;
  if (op == Op::kGabor) return 2;
  return op == Op::kTable || op == Op::kTexel ? 4 : 1;
}

enum class Fractal : uint8_t { kFbm, kMulti, kRidged, kHybrid, kHeteroTerrain };
enum class Metric : uint8_t { kEuclidean, kManhattan, kChebyshev, kMinkowski };
enum class Feature : uint8_t { kF1, kF2, kSmoothF1, kDistanceToEdge, kRadius };
enum class Filter : uint8_t { kLinear, kClosest, kCubic };
enum class Extension : uint8_t { kRepeat, kExtend, kClip, kMirror };

// The constants of an instruction that has a list. Each reads those that concern it.
struct Settings {
  bool operator==(const Settings&) const = default;

  int dimensions = 3;
  bool normalize = false;
  Fractal fractal = Fractal::kFbm;
  Metric metric = Metric::kEuclidean;
  Feature feature = Feature::kF1;
  bool older_cells = false;  // As before Blender 5.0.

  // They belong to the graph and to the scene, which must outlive the program.
  const std::vector<glm::vec4>* table = nullptr;
  const TextureImage* image = nullptr;
  Filter filter = Filter::kLinear;
  Extension extension = Extension::kRepeat;
  bool multiplies_alpha = false;  // Into each texel's colour, before they are blended.
};

struct Instruction {
  Op op;
  uint32_t result;  // The first of them. None is among the arguments.
  // Registers. With a list they are its start in Program::lists, its length, and its Settings.
  uint32_t a, b, c;
};

// Four numbers that a program is given. Vectors are in our axes.
struct Input {
  enum Source : uint8_t {
    // The ray.
    kBack,  // Toward where it came from.
    kLength,
    kSide,      // One at the front, and minus one at the back.
    kKind,      // Whether it is a camera, shadow, diffuse or glossy ray.
    kMoreKind,  // Whether it is a singular, reflection or transmission ray.
    // The point.
    kWeights,  // Of the second and third vertex, and a random number.
    kFlatNormal,
    kTangent,  // Along UV set `index`, and the sign of the bitangent. Zeros if there is none.
    // With `index` 0: the direction along a strand, or along a triangle's first edge, and one for a
    // strand. With 1: a strand's intercept, length, thickness and random number.
    kStrand,
    kGrid,  // The mesh's grid `index`, in a volume.
    // The object: column `index` of a matrix. The fourth is its place and its random number.
    kToWorld,
    kToObject,
    // What is blended between the vertices. Only these have edges.
    kPosition,  // With `index` 1, these two are as before displacement.
    kNormal,
    kObjectPosition,
    kUv,
    kAttribute,
  };
  enum Part : uint8_t { kValue, kEdge1, kEdge2 };

  auto operator<=>(const Input&) const = default;
  bool IsPartOf(const Input& other) const { return source == other.source && index == other.index; }

  Source source;
  uint16_t index = 0;
  Part part = kValue;
};

// The first registers hold the inputs, four each, and the next the constants.
struct Program {
  bool Reads(Input::Source source) const {
    for (const Input& input : inputs) {
      if (input.source == source) return true;
    }
    return false;
  }

  bool AsksRayKind() const { return Reads(Input::kKind) || Reads(Input::kMoreKind); }

  std::vector<Input> inputs;  // In rising order.
  std::vector<float> constants;
  std::vector<Instruction> instructions;
  std::vector<uint32_t> lists;
  std::vector<Settings> settings;
  std::vector<uint32_t> outputs;
  uint32_t registers = 0;
  float work = 0;  // Of one run, roughly, in plain instructions.
};

// The interpreter's build for one lane, which folds constants and serves code that is not SIMD.
// The inputs must be in their registers.
void Run(const Program& program, float* registers);
float Apply(Op op, float a, float b, float c);

}  // namespace residua::shading
