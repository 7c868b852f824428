// A job's frames as a movie, which ffmpeg encodes once they are all there.
#pragma once

#include <filesystem>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/commands/commands.h"
#include "core/base/temporary_folder.h"
#include "core/image/film.h"
#include "residua/v1/jobs.pb.h"

namespace residua::client {

// Fails unless it ends as a movie that we make does.
absl::Status CheckMovieName(const std::string& path);

class Movie {
 public:
  // Null if `output` asks for none. Fails if ffmpeg cannot make it, or it cannot be written.
  static absl::StatusOr<std::unique_ptr<Movie>> Start(const Context& context,
                                                      const v1::OutputOptions& output,
                                                      const v1::RenderSettings& settings);

  Movie(const Context& context, const v1::OutputOptions& output, const v1::RenderSettings& settings,
        TemporaryFolder folder);

  // In any order. Frames wait in a temporary folder.
  absl::Status Add(const Film& film, const v1::FramePlan& plan);
  // One that an earlier run wrote.
  absl::Status AddFile(const std::string& exr, int frame);

  // A frame is held until the next one's time.
  absl::Status Finish();

  const std::string& path() const { return path_; }

 private:
  std::vector<std::string> Command(const std::filesystem::path& result) const;
  absl::Status NumberInOrder() const;

  const Context& context_;
  std::string path_;
  bool prores_;
  v1::RenderSettings settings_;
  v1::ImageOptions image_;
  TemporaryFolder folder_;
  std::set<int> frames_;
  double pixel_aspect_ = 1;
};

}  // namespace residua::client
