// NumPy's file format.
#pragma once

#include <string>

#include "core/image/exr.h"

namespace residua {

// A height x width array of records, with a float32 field for each channel.
std::string EncodeNpy(const ExrImage& image);

}  // namespace residua
