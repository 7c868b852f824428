#include "core/image/cryptomatte.h"

#include <murmurhash.h>

#include <algorithm>
#include <bit>
#include <functional>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"

namespace residua {
namespace {

constexpr char kMatteLayer[] = "CryptoObject";

struct Matte {
  float coverage = 0;
  float id = 0;
};

std::string HexIdOf(std::string_view name) { return absl::StrFormat("%08x", CryptomatteId(name)); }

// A JSON object from names to ids.
std::string ManifestOf(std::span<const std::string> names) {
  const auto entry = [](std::string* text, const std::string& name) {
    *text += '"';
    for (const char c : name) {
      const bool plain = c != '"' && c != '\\' && static_cast<unsigned char>(c) >= ' ';
      *text += plain ? std::string(1, c) : absl::StrFormat("\\u%04x", c);
    }
    absl::StrAppend(text, "\":\"", HexIdOf(name), "\"");
  };
  return "{" + absl::StrJoin(std::set(names.begin(), names.end()), ",", entry) + "}";
}

// Replaces objects by their ids, joins equal ids, and ranks them again.
void Rerank(std::vector<MatteRank>& ranks, size_t pixel, const std::vector<float>& ids,
            std::vector<Matte>& mattes) {
  mattes.clear();
  for (const MatteRank& rank : ranks) {
    const float object = rank.objects[pixel];
    if (!(object >= 1 && object <= static_cast<float>(ids.size()))) continue;
    const float id = ids[static_cast<size_t>(object) - 1];
    auto same = std::ranges::find(mattes, id, &Matte::id);
    if (same == mattes.end()) same = mattes.insert(same, {.id = id});
    same->coverage += rank.coverage[pixel];
  }
  std::ranges::sort(mattes, std::greater(), &Matte::coverage);
  mattes.resize(ranks.size());
  for (size_t i = 0; i < ranks.size(); ++i) {
    ranks[i].objects[pixel] = mattes[i].id;
    ranks[i].coverage[pixel] = mattes[i].coverage;
  }
}

}  // namespace

uint32_t CryptomatteId(std::string_view name) {
  uint32_t hash = 0;
  lmmh_x86_32(name.data(), name.size(), 0, &hash);
  // Denormals, infinities and NaNs would not survive a compositor.
  const uint32_t exponent = hash >> 23 & 255;
  return exponent == 0 || exponent == 255 ? hash ^ (1U << 23) : hash;
}

void AddCryptomatte(std::vector<MatteRank> ranks, std::span<const std::string> names,
                    ExrImage& image) {
  std::vector<float> ids;
  for (const std::string& name : names) ids.push_back(std::bit_cast<float>(CryptomatteId(name)));
  std::vector<Matte> mattes;
  for (size_t pixel = 0; pixel < ranks.front().objects.size(); ++pixel) {
    Rerank(ranks, pixel, ids, mattes);
  }

  // A layer holds two ranks: in R and G, and in B and A.
  for (size_t i = 0; i < ranks.size(); ++i) {
    const std::string layer = absl::StrFormat("%s%02d.", kMatteLayer, i / 2);
    image.channels.push_back({layer + "RB"[i % 2], std::move(ranks[i].objects)});
    image.channels.push_back({layer + "GA"[i % 2], std::move(ranks[i].coverage)});
  }
  const std::string key = "cryptomatte/" + HexIdOf(kMatteLayer).substr(0, 7);
  image.text[key + "/name"] = kMatteLayer;
  image.text[key + "/hash"] = "MurmurHash3_32";
  image.text[key + "/conversion"] = "uint32_to_float32";
  image.text[key + "/manifest"] = ManifestOf(names);
}

}  // namespace residua
