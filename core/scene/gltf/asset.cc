#include "core/scene/gltf/asset.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "core/scene/gltf/meshopt.h"
#include "core/scene/gltf/uri.h"
#include "core/scene/limits.h"
#include "core/scene/refusal.h"

namespace residua::gltf {
namespace {

using std::literals::operator""sv;

constexpr std::string_view kMissingFileAdvice = " Copy it beside the file, or export as .glb.";

// The last three ask nothing of a renderer that shows the default variant.
constexpr auto kKnownExtensions = std::to_array<std::string_view>({
    "EXT_mesh_gpu_instancing",
    "EXT_meshopt_compression",
    "EXT_texture_webp",
    "KHR_animation_pointer",
    "KHR_draco_mesh_compression",
    "KHR_lights_punctual",
    "KHR_materials_anisotropy",
    "KHR_materials_clearcoat",
    "KHR_materials_diffuse_transmission",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_iridescence",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_sheen",
    "KHR_materials_specular",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_materials_volume",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_node_visibility",
    "KHR_texture_transform",
    "KHR_materials_variants",
    "KHR_xmp",
    "KHR_xmp_json_ld",
});

// What people hand in by mistake, by how it starts.
constexpr auto kMistakes = std::to_array<std::pair<std::string_view, const char*>>({
    {"BLENDER", "it is a Blender file. Export it as glTF 2.0."},
    {"Kaydara FBX", "it is an FBX file. Export it as glTF 2.0."},
    {"PK\3\4", "it is a zip archive. Unpack it first."},
    {"version https://git-lfs", "it is a Git LFS pointer. Fetch the file with `git lfs pull`."},
});

void CheckLooksLikeJson(std::string_view text) {
  const size_t start = text.find_first_not_of(" \t\r\n");
  const bool wide = text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF") ||
                    text.starts_with("\0\0\xFE\xFF"sv) || text.starts_with("{\0"sv) ||
                    text.starts_with("\0{"sv);
  if (wide) Refuse("it is in UTF-16 or UTF-32, but glTF must be UTF-8. Save it as UTF-8.");
  if (start != std::string_view::npos && text[start] == '{') return;
  for (const auto& [magic, advice] : kMistakes) {
    if (text.starts_with(magic)) Refuse(advice);
  }
  Refuse("it is not a glTF file, a GLB file or a Residua scene");
}

uint32_t WordAt(std::string_view bytes, size_t offset) {
  uint32_t word = 0;
  if (offset + sizeof(word) > bytes.size()) Refuse("the file is cut off inside a GLB header");
  std::memcpy(&word, bytes.data() + offset, sizeof(word));
  return word;
}

void CheckVersionAndExtensions(Asset& asset) {
  if (!asset["asset"]) Refuse("it is JSON, but not glTF: it has no \"asset\"");
  const std::string version = asset["asset/version"].String();
  const std::string least = asset["asset/minVersion"].String("2.0");
  if (!version.starts_with("2.") || least != "2.0") {
    Refuse("it is glTF ", Quoted(least == "2.0" ? version : least), ". Export it as glTF 2.0.");
  }
  const auto known = [](const Json& name) {
    return std::ranges::find(kKnownExtensions, name.String()) != kKnownExtensions.end();
  };
  for (const Json& name : asset["extensionsRequired"].Elements()) {
    if (known(name)) continue;
    Refuse("it requires the extension ", Quoted(name.String()),
           ", which is not supported. Export it without.");
  }
  asset.ExcusingUnless(false, [&] {
    for (const Json& name : asset["extensionsUsed"].Elements()) {
      if (known(name)) continue;
      asset.Notice("The extension " + Quoted(name.String()) + " is not supported, and is ignored.");
    }
  });
}

}  // namespace

Asset::Asset(std::string bytes, const FileReader& read, std::vector<std::string>& notices)
    : bytes_(std::move(bytes)),
      read_(read),
      notices_(notices),
      chunks_(Split(bytes_)),
      document_(chunks_.json),
      bytes_read_(bytes_.size()) {
  CheckVersionAndExtensions(*this);
  for (const std::string& slip : document_.slips()) Notice(slip);
}

Asset::Chunks Asset::Split(std::string_view bytes) {
  constexpr uint32_t kJsonChunk = 0x4E4F534A;
  constexpr uint32_t kBinaryChunk = 0x004E4942;
  if (!bytes.starts_with("glTF")) {
    while (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);
    CheckLooksLikeJson(bytes);
    return {bytes};
  }
  if (const uint32_t version = WordAt(bytes, 4); version != 2) {
    Refuse("it is GLB version ", version, ". Export it as glTF 2.0.");
  }
  const uint32_t length = WordAt(bytes, 8);
  if (length > bytes.size()) {
    Refuse("the file is cut off: it has ", bytes.size(), " of its ", length, " bytes");
  }
  bytes = bytes.substr(0, length);
  if (WordAt(bytes, 16) != kJsonChunk) Refuse("the first chunk of the GLB is not JSON");
  Chunks chunks;
  for (size_t offset = 12; offset + 8 <= bytes.size();) {
    const size_t size = WordAt(bytes, offset);
    if (size > bytes.size() - offset - 8) Refuse("the file is cut off inside a GLB chunk");
    const std::string_view chunk = bytes.substr(offset + 8, size);
    if (offset == 12) chunks.json = chunk;
    if (WordAt(bytes, offset + 4) == kBinaryChunk && !chunks.binary) chunks.binary = chunk;
    offset += 8 + size;
  }
  return chunks;
}

Json Asset::Follow(const Json& index, const char* array, const char* kind) const {
  const Json items = (*this)[array];
  return items.Item(kind, index.IndexInto(items));
}

std::string Asset::Fetch(const Json& uri, const std::string& user) {
  if (IsDataUri(uri.String())) return DecodeDataUri(uri);
  const std::vector<std::string> names = FileNamesOf(uri);
  for (const std::string& name : names) {
    absl::StatusOr<std::string> bytes = read_(name);
    if (absl::IsNotFound(bytes.status())) continue;
    return Concerning(absl::StrCat(user, " needs ", name, ", which cannot be read"),
                      [&] { return ValueOrRefuse(std::move(bytes)); });
  }
  throw Refusal(
      absl::StrCat(user, " needs ", names[0], ", which is not there.", kMissingFileAdvice.data()),
      absl::StatusCode::kNotFound);
}

std::string_view Asset::Buffer(const Json& index) {
  const Json buffer = Follow(index, "buffers", "buffer");
  const size_t number = index.Unsigned();
  std::string_view bytes;
  if (const Json uri = buffer["uri"]) {
    if (!buffers_.contains(number)) {
      buffers_[number] = Fetch(uri, buffer.where());
      bytes_read_ += buffers_[number].size();
    }
    bytes = buffers_[number];
  } else if (number == 0 && chunks_.binary) {
    bytes = *chunks_.binary;
  } else {
    buffer.Fail("has no uri, and no binary chunk of a GLB holds it");
  }
  return bytes;
}

// A buffer's own length may be wrong. What counts is whether the bytes are there.
std::string_view Asset::Slice(const Json& range) {
  const std::string_view bytes = Buffer(range["buffer"]);
  const uint64_t offset = range["byteOffset"].Unsigned(0);
  const uint64_t end = offset + range["byteLength"].Unsigned();
  const Json buffer = Follow(range["buffer"], "buffers", "buffer");
  const auto check = [&] {
    const uint64_t length = buffer["byteLength"].Unsigned();
    if (bytes.size() < length) {
      const std::string uri = buffer["uri"].String("data:");
      buffer.Fail(absl::StrCat(IsDataUri(uri) ? "" : "(" + uri + ") ", "is cut off: it has ",
                               bytes.size(), " of its ", length, " bytes"));
    }
    if (end > length) {
      range.Fail(
          absl::StrCat("is out of range: it ends at byte ", end, " of a buffer of ", length));
    }
  };
  if (end > bytes.size()) check();
  Excusing("The bytes that the picture needs are there.", check);
  return bytes.substr(offset, end - offset);
}

std::string_view Asset::View(const Json& index) {
  const Json view = Follow(index, "bufferViews", "bufferView");
  Json compression = view["extensions/KHR_meshopt_compression"];
  if (!compression) compression = view["extensions/EXT_meshopt_compression"];
  if (!compression) return Slice(view);
  const size_t number = index.Unsigned();
  if (!decompressed_views_.contains(number)) {
    const std::string_view compressed = Slice(compression);
    Spend(MeshoptDecodedSize(compression), view.where());
    decompressed_views_[number] = DecodeMeshopt(compression, compressed);
  }
  return decompressed_views_[number];
}

void Asset::Spend(uint64_t bytes, const std::string& user) {
  bytes_spent_ += bytes;
  if (bytes_spent_ > limits::kUnpackedBytes + limits::kUnpackedRatio * bytes_read_) {
    Refuse(user, " would unpack ", bytes_read_, " bytes of files into ", bytes_spent_,
           "; the limit is ", limits::kUnpackedRatio, " times their size");
  }
}

void Asset::Notice(const std::string& text) { AddNotice(notices_, text); }

bool Asset::Excusing(const std::string& outcome, absl::FunctionRef<void()> work) {
  try {
    work();
    return true;
  } catch (const Refusal& refusal) {
    // A file that cannot be reached just now is no flaw of the shot's.
    if (refusal.code() != absl::StatusCode::kInvalidArgument &&
        refusal.code() != absl::StatusCode::kNotFound)
      throw;
    std::string flaw = refusal.what();
    if (flaw.ends_with(kMissingFileAdvice)) flaw.resize(flaw.size() - kMissingFileAdvice.size());
    Notice(absl::StrCat(flaw, flaw.ends_with('.') ? " " : ". ", outcome));
    return false;
  }
}

bool Asset::ExcusingUnless(bool needed, absl::FunctionRef<void()> work) {
  if (!needed) return Excusing("The picture does not need it.", work);
  work();
  return true;
}

}  // namespace residua::gltf
