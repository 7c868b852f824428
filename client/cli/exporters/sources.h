// The exporters' Python files, which are built into the program so that it runs from anywhere.
#pragma once

#include <span>
#include <string_view>

namespace residua::client {

struct ExporterSource {
  std::string_view path;  // Within the package.
  std::string_view text;
};

std::span<const ExporterSource> ExporterSources();

}  // namespace residua::client
