// The files of static/, which the build puts into the program.
#pragma once

#include <span>
#include <string_view>

namespace residua {

struct Asset {
  std::string_view name;
  std::string_view text;
};

std::span<const Asset> Assets();

}  // namespace residua
