// Whole files. Errors name the file and the system's reason.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace residua {

// NotFound if it is not there.
absl::StatusOr<std::string> ReadFile(const std::filesystem::path& path);

enum class Durability {
  kCached,  // Survives the death of the process.
  kSynced,  // Survives the death of the machine.
};

// Writes under a hidden name in the same folder and then renames, so that `path` is never half
// written. A failure leaves nothing behind. A full disk is ResourceExhausted.
absl::Status WriteFileAtomically(const std::filesystem::path& path, std::string_view bytes,
                                 Durability durability = Durability::kCached);

// Gives a file's next bytes, an empty view at its end, or an error that abandons it.
using ChunkSource = std::function<absl::StatusOr<std::string_view>()>;

// As WriteFileAtomically, for a file that is not in memory all at once.
absl::Status WriteChunksAtomically(const std::filesystem::path& path, const ChunkSource& next,
                                   Durability durability = Durability::kCached);

// Makes the folders of `path`, and fails if WriteFileAtomically could not write it.
absl::Status PrepareToWrite(const std::filesystem::path& path);

}  // namespace residua
