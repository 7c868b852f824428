#include "core/render/graph/builder.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <optional>

namespace residua::shading {
namespace {

template <typename T>
uint32_t PlaceIn(std::vector<T>& list, const T& item) {
  const auto place = static_cast<uint32_t>(std::ranges::find(list, item) - list.begin());
  if (place == list.size()) list.push_back(item);
  return place;
}

// Where one constant is enough to settle it.
std::optional<Value> Simplified(Op op, Value a, Value b, Value c) {
  if (op == Op::kSelect && (a.is_constant() || b == c)) return a.Is(0) ? c : b;
  if (op == Op::kAdd && a.Is(0)) return b;
  if ((op == Op::kAdd || op == Op::kSubtract) && b.Is(0)) return a;
  if (op == Op::kSubtract && a == b) return 0;
  if (op == Op::kMultiply && a.Is(1)) return b;
  if ((op == Op::kMultiply || op == Op::kDivide) && (a.Is(0) || b.Is(0))) return 0;
  if ((op == Op::kMultiply || op == Op::kDivide || op == Op::kPower) && b.Is(1)) return a;
  if (op == Op::kDivide && b.is_constant() && std::isnormal(1 / b.constant()) &&
      (std::bit_cast<uint32_t>(b.constant()) & 0x7fffffU) == 0) {
    return Builder::Do(Op::kMultiply, a, 1 / b.constant());  // Exact, for a power of two.
  }
  if (op == Op::kPower && b.Is(2)) return Builder::Do(Op::kMultiply, a, a);
  if ((op == Op::kMin || op == Op::kMax) && a == b) return a;
  return std::nullopt;
}

std::vector<Value> Folded(Op op, const Settings& settings, const std::vector<Value>& list) {
  const auto count = static_cast<uint32_t>(list.size());
  Program program{.instructions = {{op, count, 0, count, 0}},
                  .lists = std::vector<uint32_t>(count),
                  .settings = {settings}};
  std::iota(program.lists.begin(), program.lists.end(), 0);
  for (const Value& value : list) program.constants.push_back(value.constant());
  std::vector<float> registers(count + ResultsOf(op));
  Run(program, registers.data());
  return {registers.begin() + count, registers.end()};
}

float WorkOf(const Program& program) {
  float work = 16 + 12 * static_cast<float>(program.inputs.size());
  for (const Instruction& step : program.instructions) {
    float own = step.op >= Op::kSin && step.op != Op::kTame ? 8 : 1;
    if (step.op == Op::kTexel) own = 50;
    if (step.op == Op::kNoise || step.op == Op::kVoronoi) {
      const Settings& settings = program.settings[step.c];
      const float cells_across = settings.feature == Feature::kSmoothF1 ? 5 : 3;
      own = 10 * std::pow(cells_across, static_cast<float>(settings.dimensions));
    }
    work += own;
  }
  return work;
}

}  // namespace

// Gives registers to the steps that the outputs need. One is used again after its last reader.
class Builder::Assembler {
 public:
  Assembler(const Builder& builder, const std::vector<uint32_t>& outputs)
      : builder_(builder),
        steps_(builder.steps_),
        needed_(steps_.size()),
        last_reader_(steps_.size()),
        register_of_(steps_.size()) {
    for (const uint32_t id : outputs) Need(id, kForever);
    for (auto id = static_cast<uint32_t>(steps_.size()); id-- > 0;) {
      if (!needed_[id]) continue;
      for (const uint32_t argument : steps_[id].arguments) Need(argument, id);
    }
    std::map<Input, uint32_t> inputs;
    for (uint32_t id = 0; id < steps_.size(); ++id) {
      if (needed_[id] && steps_[id].kind == Step::kInput)
        inputs[builder.inputs_[steps_[id].detail]] = id;
    }
    for (const auto& [input, id] : inputs) Add(id);
    for (const auto kind : {Step::kConstant, Step::kInstruction}) {
      for (uint32_t id = 0; id < steps_.size(); ++id) {
        if (needed_[id] && steps_[id].kind == kind) Add(id);
      }
    }
    for (const uint32_t id : outputs) program.outputs.push_back(register_of_[id]);
    program.work = WorkOf(program);
  }

  Program program;

 private:
  static constexpr uint32_t kForever = ~0U;

  void Need(uint32_t id, uint32_t reader) {
    needed_[steps_[id].first] = true;
    last_reader_[id] = std::max(last_reader_[id], reader);
  }

  void Add(uint32_t id) {
    const Step& step = steps_[id];
    if (step.kind == Step::kInput) {
      program.inputs.push_back(builder_.inputs_[step.detail]);
      Allot(id, 4);
    } else if (step.kind == Step::kConstant) {
      program.constants.push_back(std::bit_cast<float>(step.detail));
      Allot(id, 1);
    } else {
      Allot(id, ResultsOf(step.op));
      AddInstruction(id);
    }
  }

  void Allot(uint32_t id, int results) {
    if (results == 1 && !free_.empty()) {
      register_of_[id] = free_.back();
      free_.pop_back();
      return;
    }
    for (int i = 0; i < results; ++i) register_of_[id + i] = program.registers++;
  }

  void AddInstruction(uint32_t id) {
    const Step& step = steps_[id];
    std::vector<uint32_t> from;
    for (const uint32_t argument : step.arguments) {
      from.push_back(register_of_[argument]);
      if (last_reader_[argument] != id) continue;
      last_reader_[argument] = kForever;
      free_.push_back(register_of_[argument]);
    }
    if (HasList(step.op)) {
      const auto start = static_cast<uint32_t>(program.lists.size());
      program.lists.insert(program.lists.end(), from.begin(), from.end());
      from = {start, static_cast<uint32_t>(from.size()),
              PlaceIn(program.settings, builder_.settings_[step.detail])};
    }
    program.instructions.push_back({step.op, register_of_[id], from[0], from[1], from[2]});
  }

  const Builder& builder_;
  const std::vector<Step>& steps_;
  std::vector<bool> needed_;
  std::vector<uint32_t> last_reader_;
  std::vector<uint32_t> register_of_;
  std::vector<uint32_t> free_;
};

uint32_t Builder::IdOf(Value value) {
  if (!value.is_constant()) return value.id_;
  return Record({.kind = Step::kConstant, .detail = std::bit_cast<uint32_t>(value.constant())}, 1);
}

uint32_t Builder::Record(Step step, int results) {
  std::vector<uint32_t> key = step.arguments;
  key.insert(key.end(), {step.kind, static_cast<uint32_t>(step.op), step.detail});
  const auto [entry, is_new] = recorded_.try_emplace(std::move(key), steps_.size());
  if (is_new) {
    step.first = entry->second;
    steps_.push_back(std::move(step));
    steps_.resize(steps_.size() + results - 1, {.first = entry->second});
  }
  return entry->second;
}

std::array<Value, 4> Builder::Read(const Input& input) {
  const uint32_t id = Record({.kind = Step::kInput, .detail = PlaceIn(inputs_, input)}, 4);
  return {{{this, id}, {this, id + 1}, {this, id + 2}, {this, id + 3}}};
}

Value Builder::Do(Op op, Value a, Value b, Value c) {
  Builder* builder = a.builder_ != nullptr ? a.builder_ : b.builder_;
  if (builder == nullptr) builder = c.builder_;
  if (builder == nullptr) return Apply(op, a.constant(), b.constant(), c.constant());
  if (const std::optional<Value> simple = Simplified(op, a, b, c)) return *simple;
  // A product that nothing else reads is then dropped.
  for (const auto& [product, other] : {std::pair(a, b), std::pair(b, a)}) {
    if (op != Op::kAdd || product.is_constant()) continue;
    const Step step = builder->steps_[product.id_];
    if (step.kind != Step::kInstruction || step.op != Op::kMultiply) continue;
    return {
        builder,
        builder->Record({.kind = Step::kInstruction,
                         .op = Op::kMultiplyAdd,
                         .arguments = {step.arguments[0], step.arguments[1], builder->IdOf(other)}},
                        1)};
  }
  return {builder,
          builder->Record({.kind = Step::kInstruction,
                           .op = op,
                           .arguments = {builder->IdOf(a), builder->IdOf(b), builder->IdOf(c)}},
                          1)};
}

std::vector<Value> Builder::Do(Op op, const Settings& settings, const std::vector<Value>& list) {
  const auto varying = std::ranges::find_if_not(list, &Value::is_constant);
  if (varying == list.end()) return Folded(op, settings, list);
  Builder& builder = *varying->builder_;
  Step step{.kind = Step::kInstruction, .op = op, .detail = PlaceIn(builder.settings_, settings)};
  for (const Value& value : list) step.arguments.push_back(builder.IdOf(value));
  const uint32_t id = builder.Record(std::move(step), ResultsOf(op));
  std::vector<Value> results(ResultsOf(op));
  for (uint32_t i = 0; i < results.size(); ++i) results[i] = {&builder, id + i};
  return results;
}

Program Builder::Finish(std::span<const Value> outputs) {
  std::vector<uint32_t> ids;
  for (const Value& value : outputs) ids.push_back(IdOf(Do(Op::kTame, value)));
  return Assembler(*this, ids).program;
}

}  // namespace residua::shading
