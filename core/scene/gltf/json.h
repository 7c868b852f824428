// JSON whose every access is checked. A value knows where it is, so a Refusal can name the place.
#pragma once

#include <cstdint>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace residua::gltf {

// A view of a value, or of its absence. The JsonDocument must outlive it.
class Json {
 public:
  Json() = default;

  explicit operator bool() const { return value_ != nullptr; }

  // A member; "a/b" is a member of a member. Any member of an absent value is absent.
  Json operator[](std::string_view path) const;
  // An absent array has no elements.
  size_t size() const;
  Json Element(size_t index) const;
  std::vector<Json> Elements() const;
  std::vector<std::string> Keys() const;

  // Those without a fallback refuse an absent value.
  double Number() const;
  double Number(double fallback) const { return *this ? Number() : fallback; }
  uint64_t Unsigned() const;
  uint64_t Unsigned(uint64_t fallback) const { return *this ? Unsigned() : fallback; }
  const std::string& String() const;
  std::string String(const std::string& fallback) const { return *this ? String() : fallback; }
  bool Bool(bool fallback) const;
  // One number, or an array of exactly that many.
  std::vector<double> Numbers(size_t count) const;

  // This value as an index into `array`.
  size_t IndexInto(const Json& array) const;
  // An element of one of glTF's arrays, which messages call `kind "name"` or `kind 3`.
  Json Item(const char* kind, size_t index) const;
  // An item's name, or "`kind` 3" if it has none.
  std::string NameOf(const char* kind, size_t index) const;

  const std::string& where() const { return where_; }
  // Refuses with the place and then `complaint`, which starts with its verb.
  [[noreturn]] void Fail(const std::string& complaint) const;

 private:
  friend class JsonDocument;

  Json(const nlohmann::json* value, std::string where, bool is_item)
      : value_(value), where_(std::move(where)), is_item_(is_item) {}
  [[noreturn]] void FailToBe(const char* expected) const;

  const nlohmann::json* value_ = nullptr;
  std::string where_;
  bool is_item_ = false;
};

class JsonDocument {
 public:
  explicit JsonDocument(std::string_view text);

  Json root() const { return {root_.get(), "", false}; }
  // Warnings about what MendSlips has put right.
  const std::vector<std::string>& slips() const { return slips_; }

 private:
  std::shared_ptr<nlohmann::json> root_;
  std::vector<std::string> slips_;
};

}  // namespace residua::gltf
