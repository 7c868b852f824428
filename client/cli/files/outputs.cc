#include "client/cli/files/outputs.h"

#include <algorithm>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/exit_code.h"
#include "client/cli/files/movie.h"
#include "core/base/files.h"
#include "core/base/status.h"
#include "core/image/delivery.h"

namespace residua::client {

v1::OutputOptions WithFlags(v1::OutputOptions defaults, const OutputFlags& flags) {
  if (flags.pattern) {
    defaults.set_pattern(*flags.pattern);
    defaults.clear_preview_pattern();
    defaults.clear_movie();
  }
  if (flags.preview) defaults.set_preview_pattern(*flags.preview);
  if (flags.movie) defaults.set_movie(*flags.movie);
  v1::ImageOptions& image = *defaults.mutable_image();
  if (flags.half) image.set_half(*flags.half);
  if (flags.compression) image.set_compression(*flags.compression);
  if (flags.exposure) image.set_exposure(*flags.exposure);
  if (flags.noisy) image.set_noisy(*flags.noisy);
  if (flags.png_bits) image.set_png_bits(*flags.png_bits);
  if (flags.jpeg_quality) image.set_jpeg_quality(*flags.jpeg_quality);
  if (flags.clamp_negative) image.set_clamp_negative(true);
  return defaults;
}

std::string DefaultPatternFor(const std::string& shot) {
  return absl::StrCat("out/", std::filesystem::path(shot).stem().string(), ".####.exr");
}

absl::Status WriteOutput(const std::string& path, std::string_view bytes) {
  return ExitingWith(ExitCode::kCannotWrite, WriteFileAtomically(path, bytes));
}

absl::Status RefuseToReplace(const std::string& path) {
  return ExitingWith(ExitCode::kCannotWrite,
                     absl::AlreadyExistsError(
                         absl::StrCat(path,
                                      " is there already, and may be another job's: this one was "
                                      "submitted for a folder outside "
                                      "the working directory. Say where its files go with -o.")));
}

absl::StatusOr<Outputs> Outputs::Parse(const v1::OutputOptions& options) {
  Outputs outputs;
  outputs.image_ = options.image();
  ASSIGN_OR_RETURN(outputs.patterns_.emplace_back(), OutputPattern::Parse(options.pattern()));
  if (!options.movie().empty()) RETURN_IF_ERROR(CheckMovieName(options.movie()));
  if (options.preview_pattern().empty()) return outputs;

  const absl::StatusOr<OutputPattern> preview = OutputPattern::Parse(options.preview_pattern());
  if (!preview.ok() || !IsForDisplay(preview->format())) {
    return absl::InvalidArgumentError(
        absl::StrCat("--preview \"", options.preview_pattern(),
                     "\" must end in .png or .jpg, as in out/shot.####.png."));
  }
  outputs.patterns_.push_back(*preview);
  return outputs;
}

std::string Outputs::Describe(const std::vector<int>& frames) const {
  return absl::StrJoin(patterns_, ", ", [&](std::string* text, const OutputPattern& pattern) {
    *text += frames.size() == 1 ? pattern.PathOf(frames[0]) : pattern.text();
  });
}

std::vector<std::string> Outputs::PathsOf(int frame) const {
  std::vector<std::string> paths(patterns_.size());
  std::ranges::transform(patterns_, paths.begin(),
                         [&](const OutputPattern& pattern) { return pattern.PathOf(frame); });
  return paths;
}

absl::Status Outputs::CheckRoomFor(size_t frame_count) const {
  for (const OutputPattern& pattern : patterns_) {
    if (frame_count > 1 && !pattern.numbered()) {
      return absl::InvalidArgumentError(
          absl::StrCat("the output \"", pattern.text(), "\" is one file, but there are ",
                       frame_count, " frames. Put #### in its name, or choose one with --frames."));
    }
  }
  return absl::OkStatus();
}

bool Outputs::Has(int frame) const {
  return std::ranges::all_of(PathsOf(frame), [](const std::string& path) {
    std::error_code error;
    return std::filesystem::file_size(path, error) > 0 && !error;
  });
}

absl::Status Outputs::Write(const Film& film, const v1::FramePlan& plan,
                            const v1::GetJobResponse& job) const {
  v1::ImageOptions options = image_;
  for (const OutputPattern& pattern : patterns_) {
    options.set_format(pattern.format());
    ASSIGN_OR_RETURN(const std::string bytes,
                     EncodeFrame(film, plan, job.spec().settings(), options, job.object_names()));
    const std::string path = pattern.PathOf(plan.frame());
    if (std::ranges::count(protected_, pattern.text()) > 0) {
      const std::string there = ReadFile(path).value_or("");
      if (!there.empty() && there != bytes) return RefuseToReplace(path);
    }
    RETURN_IF_ERROR(WriteOutput(path, bytes));
  }
  return absl::OkStatus();
}

}  // namespace residua::client
