// Where a job's frames go, and in what form.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/flags/options.h"
#include "core/image/film.h"
#include "core/image/output_pattern.h"
#include "residua/v1/jobs.pb.h"

namespace residua::client {

// `defaults`, with what the flags say laid over them.
v1::OutputOptions WithFlags(v1::OutputOptions defaults, const OutputFlags& flags);

// "out/NAME.####.exr", for a shot's file.
std::string DefaultPatternFor(const std::string& shot);

// As WriteFileAtomically, with the exit code for an output that cannot be written.
absl::Status WriteOutput(const std::string& path, std::string_view bytes);

// For a file that is there, and that the user did not name.
absl::Status RefuseToReplace(const std::string& path);

class Outputs {
 public:
  static absl::StatusOr<Outputs> Parse(const v1::OutputOptions& options);

  const v1::ImageOptions& image() const { return image_; }
  void SetView(const v1::DisplayView& view) { *image_.mutable_view() = view; }
  // Write then fails rather than replace a file of this pattern with other bytes.
  void Protect(const std::string& pattern) { protected_.push_back(pattern); }
  std::vector<std::string> PathsOf(int frame) const;

  // For the user: the paths of one frame, or the patterns of several.
  std::string Describe(const std::vector<int>& frames) const;

  // Fails if several frames would get one name.
  absl::Status CheckRoomFor(size_t frame_count) const;

  // Whether the frame's files are all there, and none is an empty placeholder.
  bool Has(int frame) const;

  absl::Status Write(const Film& film, const v1::FramePlan& plan,
                     const v1::GetJobResponse& job) const;

 private:
  std::vector<OutputPattern> patterns_;
  std::vector<std::string> protected_;
  v1::ImageOptions image_;
};

}  // namespace residua::client
