// Open Image Denoise 2. It is loaded at run time, since Debian does not have it and Blender does.
#pragma once

#include <memory>
#include <stop_token>
#include <string>

#include "absl/status/statusor.h"
#include "core/image/film.h"

namespace residua {

// Safe to use from many threads.
class Denoiser {
 public:
  // `library` is a path, or a name for the system to look for. Fails unless it runs on this CPU.
  static absl::StatusOr<std::shared_ptr<const Denoiser>> Open(const std::string& library);
  virtual ~Denoiser() = default;

  // Its version and its file, for logs.
  virtual const std::string& description() const = 0;

  // Gives RGB for a picture's first three channels. The guides are the last channels of `guides`,
  // in the order of kGuideChannels. Zero `threads` are all cores.
  virtual absl::StatusOr<Film> Run(const Film& picture, const Film& guides, int threads,
                                   const std::stop_token& stop) const = 0;
};

// The file that $RESIDUA_OIDN names, unless that says "none". Without it, the first that works of:
// the one that scripts/install put beside our programs, the system's, and a Blender's.
absl::StatusOr<std::shared_ptr<const Denoiser>> FindDenoiser(const std::string& blender = "");

}  // namespace residua
