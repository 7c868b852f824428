// The flags that residua-server and residua-worker share.
#pragma once

#include <CLI/CLI.hpp>
#include <optional>

#include "rpc/daemon.h"
#include "rpc/version.h"

namespace residua {

// Takes "512MiB", "2GB" and the like, in powers of 1,024.
inline CLI::Option* AddSizeFlag(CLI::App& app, const std::string& name, uint64_t& bytes,
                                const std::string& help) {
  return app.add_option(name, bytes, help)
      ->transform(CLI::AsSizeValue(false).description(""))
      ->type_name("SIZE")
      ->default_str(bytes >> 30 > 0 ? std::to_string(bytes >> 30) + "GiB"
                                    : std::to_string(bytes >> 20) + "MiB");
}

// Adds the common flags, and parses. Returns the exit status if the program should end.
inline std::optional<int> ParseDaemonFlags(CLI::App& app, LogOptions& log, int argc, char** argv) {
  app.add_option("--log-format", log.format, "How to write the log to standard error")
      ->check(CLI::IsMember({"text", "json"}));
  app.add_option("--log-level", log.level, "The least that is logged")
      ->check(CLI::IsMember({"debug", "info", "warning", "error"}));
  app.set_version_flag("--version", app.get_name() + " " + ThisVersion().release());
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  return std::nullopt;
}

}  // namespace residua
