// A glTF file, opened: its JSON, and the bytes that it refers to, which are read when first needed.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/scene/gltf/json.h"
#include "core/scene/shot.h"

namespace residua::gltf {

class Asset {
 public:
  // Takes a .gltf or a .glb, and checks its version and its extensions.
  Asset(std::string bytes, const FileReader& read, std::vector<std::string>& notices);
  Asset(const Asset&) = delete;
  Asset& operator=(const Asset&) = delete;

  Json root() const { return document_.root(); }
  Json operator[](std::string_view path) const { return root()[path]; }

  // The item of the top-level array `array` that `index` refers to.
  Json Follow(const Json& index, const char* array, const char* kind) const;

  // The bytes of a buffer view, decompressed. They live as long as the asset.
  std::string_view View(const Json& index);

  // The bytes behind a URI. A refusal says that `user` needs them.
  std::string Fetch(const Json& uri, const std::string& user);

  // Call before making something whose size the file dictates; see limits::kUnpackedBytes.
  void Spend(uint64_t bytes, const std::string& user);

  void Notice(const std::string& text);

  // Runs `work` on a part that the picture can do without, and says whether it succeeded. A refusal
  // becomes a warning, which ends with the sentence `outcome`.
  bool Excusing(const std::string& outcome, absl::FunctionRef<void()> work);
  // Lets a refusal through if the picture needs the part, and excuses it if not.
  bool ExcusingUnless(bool needed, absl::FunctionRef<void()> work);

 private:
  struct Chunks {
    std::string_view json;
    std::optional<std::string_view> binary;
  };

  static Chunks Split(std::string_view bytes);
  std::string_view Buffer(const Json& index);
  // The part of a buffer that `range` gives by buffer, byteOffset and byteLength.
  std::string_view Slice(const Json& range);

  std::string bytes_;
  const FileReader& read_;
  std::vector<std::string>& notices_;
  Chunks chunks_;
  JsonDocument document_;
  std::map<size_t, std::string> buffers_;
  std::map<size_t, std::string> decompressed_views_;
  uint64_t bytes_read_;
  uint64_t bytes_spent_ = 0;
};

}  // namespace residua::gltf
