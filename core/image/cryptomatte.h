// Object mattes as the Cryptomatte specification (version 1.2) lays them out.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/image/exr.h"

namespace residua {

// One rank of a traced matte: for each pixel, an object's index plus one (or zero for none), and
// the share of the pixel that it covers.
struct MatteRank {
  std::vector<float> objects;
  std::vector<float> coverage;
};

// The bits of the float that stands for a name.
uint32_t CryptomatteId(std::string_view name);

// Adds the layers CryptoObject00, 01 and so on, and their manifest. Objects of one name become one
// matte.
void AddCryptomatte(std::vector<MatteRank> ranks, std::span<const std::string> names,
                    ExrImage& image);

}  // namespace residua
