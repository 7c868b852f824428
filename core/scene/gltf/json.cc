#include "core/scene/gltf/json.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "core/scene/gltf/slips.h"
#include "core/scene/limits.h"
#include "core/scene/refusal.h"
#include "core/scene/text.h"

namespace residua::gltf {
namespace {

// Just past the string that starts at `start`.
size_t EndOfString(std::string_view text, size_t start) {
  size_t i = start + 1;
  while (i < text.size() && text[i] != '"') i += text[i] == '\\' ? 2 : 1;
  return std::min(i + 1, text.size());
}

bool InBareWord(char c) { return absl::ascii_isalnum(c) || c == '-' || c == '+' || c == '.'; }

bool IsNonFinite(std::string_view word) {
  double value = 0;
  return word.find_first_of("eEnN") != std::string_view::npos &&
         absl::SimpleAtod({word.data(), word.size()}, &value) && !std::isfinite(value);
}

// Checks the nesting. Puts quotes around NaN, Infinity and 1e999, which exporters write but JSON
// forbids, so that the refusal comes later and names their object. Empty if there are none.
std::string Prescan(std::string_view text) {
  std::string mended;
  size_t copied = 0;
  int64_t depth = 0;
  for (size_t i = 0; i < text.size();) {
    const size_t start = i++;
    const char c = text[start];
    if (c == '"') {
      i = EndOfString(text, start);
    } else if (c == '[' || c == '{') {
      if (++depth > limits::kJsonNesting) {
        Refuse("the JSON is nested deeper than the limit of ", limits::kJsonNesting, " levels");
      }
    } else if (c == ']' || c == '}') {
      --depth;
    } else if (InBareWord(c)) {
      while (i < text.size() && InBareWord(text[i])) ++i;
      const std::string_view word = text.substr(start, i - start);
      if (!IsNonFinite(word)) continue;
      mended.append(text.substr(copied, start - copied)).append("\"").append(word).append("\"");
      copied = i;
    }
  }
  if (copied > 0) mended.append(text.substr(copied));
  return mended;
}

[[noreturn]] void RefuseSyntax(std::string_view text, const nlohmann::json::parse_error& error) {
  if (error.byte > text.size()) Refuse("the file is cut off: its JSON ends too soon");
  const size_t valid = ValidUtf8Length(text.substr(0, error.byte + 4));
  if (valid < error.byte) {
    Refuse("line ", std::ranges::count(text.substr(0, valid), '\n') + 1,
           " is not in UTF-8, the only encoding that glTF allows. Save the file as UTF-8.");
  }
  // Leaves out the library's error code and its copy of the input.
  std::string why = error.what();
  why = why.substr(0, why.find("; last read"));
  Refuse("the JSON is broken: ", why.substr(why.find("] ") + 2));
}

}  // namespace

JsonDocument::JsonDocument(std::string_view text) {
  if (text.size() > limits::kJsonBytes) {
    Refuse("the JSON has ", text.size(), " bytes; the limit is ", limits::kJsonBytes);
  }
  const std::string mended = Prescan(text);
  if (!mended.empty()) text = mended;
  try {
    root_ = std::make_shared<nlohmann::json>(
        nlohmann::json::parse(text.data(), text.data() + text.size()));
  } catch (const nlohmann::json::parse_error& error) {
    RefuseSyntax(text, error);
  } catch (const nlohmann::json::exception&) {
    Refuse("the JSON holds a number that is too large");
  }
  if (!root_->is_object()) Refuse("the JSON is not a glTF object");
  slips_ = MendSlips(*root_);
}

void Json::Fail(const std::string& complaint) const { Refuse(where_, " ", complaint); }

void Json::FailToBe(const char* expected) const {
  if (value_ == nullptr) Fail("is missing");
  std::string found = absl::StrCat("an ", value_->type_name());
  if (value_->is_string()) found = Quoted(String());
  if (value_->is_number()) found = absl::StrCat(Number());
  if (value_->is_boolean()) found = Bool(false) ? "true" : "false";
  if (value_->is_null()) found = "null";
  Fail(absl::StrCat("is ", found, ", not ", expected));
}

Json Json::operator[](std::string_view path) const {
  const size_t slash = path.find('/');
  const std::string_view key = path.substr(0, slash);
  Json member(nullptr, where_, false);
  if (!where_.empty()) member.where_ += is_item_ ? ": " : ".";
  member.where_ += key;
  if (value_ != nullptr) {
    if (!value_->is_object()) FailToBe("an object");
    const auto found = value_->find(key);
    if (found != value_->end() && !found->is_null()) member.value_ = &*found;
  }
  return slash == std::string_view::npos ? member : member[path.substr(slash + 1)];
}

size_t Json::size() const {
  if (value_ == nullptr) return 0;
  if (!value_->is_array()) FailToBe("an array");
  return value_->size();
}

Json Json::Element(size_t index) const {
  return {index < size() ? &(*value_)[index] : nullptr, absl::StrCat(where_, "[", index, "]"),
          false};
}

std::vector<Json> Json::Elements() const {
  std::vector<Json> elements(size());
  for (size_t i = 0; i < elements.size(); ++i) elements[i] = Element(i);
  return elements;
}

std::vector<std::string> Json::Keys() const {
  if (value_ == nullptr) return {};
  if (!value_->is_object()) FailToBe("an object");
  std::vector<std::string> keys;
  for (auto member = value_->begin(); member != value_->end(); ++member) {
    keys.push_back(member.key());
  }
  return keys;
}

double Json::Number() const {
  if (value_ == nullptr || !value_->is_number()) FailToBe("a finite number");
  return value_->get<double>();
}

uint64_t Json::Unsigned() const {
  // Small enough that a size times a stride, plus an offset, cannot overflow.
  constexpr double kLargest = 0x1p48;
  const double value = value_ != nullptr && value_->is_number() ? Number() : -1;
  if (value > kLargest) Fail(absl::StrCat("is ", value, ", which is out of range"));
  if (value < 0 || value != std::floor(value)) FailToBe("a whole number from zero up");
  return static_cast<uint64_t>(value);
}

const std::string& Json::String() const {
  if (value_ == nullptr || !value_->is_string()) FailToBe("a string");
  return value_->get_ref<const std::string&>();
}

bool Json::Bool(bool fallback) const {
  if (value_ == nullptr) return fallback;
  if (!value_->is_boolean()) FailToBe("true or false");
  return value_->get<bool>();
}

std::vector<double> Json::Numbers(size_t count) const {
  if (count == 1 && value_ != nullptr && !value_->is_array()) return {Number()};
  if (size() != count) Fail(absl::StrCat("has ", size(), " numbers, not ", count));
  std::vector<double> numbers(count);
  for (size_t i = 0; i < count; ++i) {
    numbers[i] = (*value_)[i].is_number() ? (*value_)[i].get<double>() : Element(i).Number();
  }
  return numbers;
}

size_t Json::IndexInto(const Json& array) const {
  const uint64_t index = Unsigned();
  if (index >= array.size()) {
    Fail(absl::StrCat("is ", index, ", which is out of range: ", array.where_, " has ",
                      array.size(), array.size() == 1 ? " entry" : " entries"));
  }
  return index;
}

Json Json::Item(const char* kind, size_t index) const {
  Json item(Element(index).value_, absl::StrCat(kind, " ", index), true);
  const std::string name = item["name"].String("");
  if (!name.empty()) item.where_ = absl::StrCat(kind, " ", Quoted(name));
  return item;
}

std::string Json::NameOf(const char* kind, size_t index) const {
  const std::string name = Printable(Element(index)["name"].String(""));
  return name.empty() ? absl::StrCat(kind, " ", index) : name;
}

}  // namespace residua::gltf
