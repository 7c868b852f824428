// Nodes are written as plain arithmetic on Values, which records a program in place of computing a
// number. Constants fold, what was recorded once is not recorded again, and what no output needs is
// dropped.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "core/render/graph/program.h"

namespace residua::shading {

class Builder;

// A constant, or a result of one of a builder's steps.
class Value {
 public:
  // NOLINTNEXTLINE(google-explicit-constructor): a number stands for itself.
  Value(float constant = 0) : constant_(constant) {}

  bool is_constant() const { return builder_ == nullptr; }
  float constant() const { return constant_; }
  bool Is(float number) const { return is_constant() && constant_ == number; }
  // Whether they are sure to be equal.
  bool operator==(const Value&) const = default;

 private:
  friend class Builder;
  Value(Builder* builder, uint32_t id) : builder_(builder), id_(id) {}

  Builder* builder_ = nullptr;
  uint32_t id_ = 0;
  float constant_ = 0;
};

// It must outlive its Values.
class Builder {
 public:
  Builder() = default;
  Builder(const Builder&) = delete;
  Builder& operator=(const Builder&) = delete;

  std::array<Value, 4> Read(const Input& input);

  // These record in the builder of their arguments, unless all are constants.
  static Value Do(Op op, Value a, Value b = {}, Value c = {});
  static std::vector<Value> Do(Op op, const Settings& settings, const std::vector<Value>& list);

  Program Finish(std::span<const Value> outputs);

 private:
  // Each result has an entry here, and the first of them describes the step.
  struct Step {
    enum Kind : uint8_t { kConstant, kInput, kInstruction, kFurtherResult };

    Kind kind = kFurtherResult;
    Op op = Op::kAdd;
    uint32_t first = 0;   // The step's first result.
    uint32_t detail = 0;  // A constant's bits, or an index into inputs_ or settings_.
    std::vector<uint32_t> arguments;
  };
  class Assembler;

  uint32_t IdOf(Value value);
  uint32_t Record(Step step, int results);

  std::vector<Step> steps_;
  std::vector<Input> inputs_;
  std::vector<Settings> settings_;
  std::map<std::vector<uint32_t>, uint32_t> recorded_;
};

}  // namespace residua::shading
