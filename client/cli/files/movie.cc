#include "client/cli/files/movie.h"

#include <cmath>
#include <cstdlib>
#include <fstream>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/cli/exit_code.h"
#include "client/cli/exporters/child_process.h"
#include "client/cli/files/outputs.h"
#include "core/base/files.h"
#include "core/base/status.h"
#include "core/image/delivery.h"
#include "core/image/exr.h"
#include "core/scene/refusal.h"

namespace residua::client {
namespace {

namespace fs = std::filesystem;

std::string FfmpegProgram(const OutputFlags& flags) {
  if (!flags.ffmpeg.empty()) return flags.ffmpeg;
  const char* named = std::getenv("RESIDUA_FFMPEG");
  return named != nullptr && *named != '\0' ? named : "ffmpeg";
}

// As ffmpeg names them. The Python package's _movie.py makes the same movies.
struct ColorTags {
  const char* primaries = "bt709";
  const char* transfer = "iec61966-2-1";
  const char* matrix = "bt709";
};

ColorTags TagsFor(const std::string& display) {
  const auto says = [&](const char* word) { return absl::StrContains(display, word); };
  ColorTags tags;
  if (says("P3")) tags.primaries = "smpte432";
  if (says("2020") || says("2100")) tags = {"bt2020", "bt709", "bt2020nc"};
  if (says("1886") || (says("709") && !says("sRGB"))) tags.transfer = "bt709";
  if (says("PQ") || says("2084")) tags.transfer = "smpte2084";
  if (says("HLG")) tags.transfer = "arib-std-b67";
  return tags;
}

// NTSC's rates, such as 23.976, are a whole number over 1.001.
std::string RateOf(double fps) {
  const double whole = std::round(fps * 1.001);
  const bool ntsc = whole > 10 && std::abs(fps * 1.001 - whole) < 1e-3;
  return ntsc ? absl::StrFormat("%.0f/1001", whole * 1000) : absl::StrFormat("%.9g", fps);
}

absl::Status CopyInPieces(const fs::path& from, const fs::path& to) {
  std::ifstream file(from, std::ios::binary);
  std::string piece(size_t{1} << 20, '\0');
  return WriteChunksAtomically(to, [&]() -> absl::StatusOr<std::string_view> {
    file.read(piece.data(), std::ssize(piece));
    if (!file && !file.eof()) return absl::InternalError("ffmpeg left no movie to read.");
    return std::string_view(piece).substr(0, file.gcount());
  });
}

}  // namespace

absl::Status CheckMovieName(const std::string& path) {
  if (absl::EndsWithIgnoreCase(path, ".mp4") || absl::EndsWithIgnoreCase(path, ".mov")) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError("--movie " + Quoted(path) + " must end in .mp4 or .mov.");
}

Movie::Movie(const Context& context, const v1::OutputOptions& output,
             const v1::RenderSettings& settings, TemporaryFolder folder)
    : context_(context),
      path_(output.movie()),
      prores_(absl::EndsWithIgnoreCase(path_, ".mov")),
      settings_(settings),
      image_(output.image()),
      folder_(std::move(folder)) {
  image_.set_format(v1::IMAGE_FORMAT_PNG);
  image_.set_png_bits(prores_ ? 16 : 8);
  image_.set_over_black(!prores_ || !settings.transparent_background());
}

absl::StatusOr<std::unique_ptr<Movie>> Movie::Start(const Context& context,
                                                    const v1::OutputOptions& output,
                                                    const v1::RenderSettings& settings) {
  if (output.movie().empty()) return nullptr;
  ASSIGN_OR_RETURN(TemporaryFolder folder, ScratchFolder(context.interruption));
  auto movie = std::make_unique<Movie>(context, output, settings, std::move(folder));
  const std::string program = FfmpegProgram(context.options.output);
  const char* encoder = movie->prores_ ? "prores_ks" : "libx264";
  const auto asked = RunChild({program, "-encoders"}, movie->folder_.path(), context.interruption);
  if (absl::IsCancelled(asked.status())) return asked.status();
  if (!asked.ok() || !absl::StrContains(asked->output, encoder)) {
    return absl::InvalidArgumentError(
        absl::StrCat("a movie needs ffmpeg, and ", Quoted(program),
                     asked.ok() ? absl::StrCat(" has no encoder ", encoder)
                                : absl::StrCat(" cannot be run: ", asked.status().message()),
                     ". Install it, or give --ffmpeg PROGRAM or set RESIDUA_FFMPEG."));
  }
  RETURN_IF_ERROR(ExitingWith(ExitCode::kCannotWrite, PrepareToWrite(output.movie())));
  return movie;
}

absl::Status Movie::Add(const Film& film, const v1::FramePlan& plan) {
  ASSIGN_OR_RETURN(const std::string png, EncodeFrame(film, plan, settings_, image_));
  if (plan.camera().has_pixel_aspect()) pixel_aspect_ = plan.camera().pixel_aspect();
  frames_.insert(plan.frame());
  return WriteOutput(folder_.path() / absl::StrCat("frame", plan.frame()), png);
}

absl::Status Movie::AddFile(const std::string& exr, int frame) {
  if (!absl::EndsWithIgnoreCase(exr, ".exr")) {
    return absl::InvalidArgumentError(
        "--movie takes the frames that --skip-existing leaves out from their files, so -o must "
        "end in .exr.");
  }
  ASSIGN_OR_RETURN(const std::string bytes, ReadFile(exr));
  const absl::StatusOr<ExrImage> image = DecodeExr(bytes);
  RETURN_IF_ERROR(ExitingWith(ExitCode::kBadInput, About(exr, image.status())));
  Film film({image->width, image->height, 4});
  for (int c = 0; c < 4; ++c) {
    const ExrChannel* channel = image->Find(std::string(1, "RGBA"[c]));
    if (channel == nullptr || image->window() != WindowOf(settings_)) {
      return absl::InvalidArgumentError(exr + " is no RGBA picture of the movie's size.");
    }
    for (size_t i = 0; i < film.shape.pixels(); ++i) film.at(i)[c] = channel->values[i];
  }
  v1::FramePlan plan;
  plan.set_frame(frame);
  plan.add_channels("A");
  if (image->pixel_aspect != 1) plan.mutable_camera()->set_pixel_aspect(image->pixel_aspect);
  return Add(film, plan);
}

absl::Status Movie::NumberInOrder() const {
  const int first = *frames_.begin();
  for (int frame = first; frame <= *frames_.rbegin(); ++frame) {
    std::error_code error;
    fs::create_symlink(absl::StrCat("frame", *std::prev(frames_.upper_bound(frame))),
                       folder_.path() / absl::StrCat(frame - first, ".png"), error);
    if (error) return absl::InternalError(folder_.path().string() + ": " + error.message());
  }
  return absl::OkStatus();
}

// It names nothing but our own folder, so no text of the user's can be taken for an option.
std::vector<std::string> Movie::Command(const fs::path& result) const {
  const ColorTags tags = TagsFor(image_.view().display());
  const char* pixels = !prores_ ? "yuv420p" : image_.over_black() ? "yuv422p10le" : "yuva444p10le";
  const std::string filters = absl::StrFormat(
      "%sscale=out_color_matrix=%s:out_range=tv:flags=accurate_rnd+full_chroma_int,format=%s,"
      "setsar=%.9g:max=1000,setparams=range=tv:color_primaries=%s:color_trc=%s:colorspace=%s",
      prores_ ? "" : "pad=ceil(iw/2)*2:ceil(ih/2)*2,",  // H.264's colour is in blocks of 2 by 2.
      tags.matrix, pixels, pixel_aspect_, tags.primaries, tags.transfer, tags.matrix);
  const std::string folder = absl::StrReplaceAll(result.parent_path().string(), {{"%", "%%"}});
  std::vector<std::string> command = {FfmpegProgram(context_.options.output)};
  const auto add = [&](std::initializer_list<std::string> words) {
    command.insert(command.end(), words);
  };
  add({"-v", "error", "-xerror", "-framerate", RateOf(settings_.fps()), "-i", folder + "/%d.png"});
  add({"-vf", filters, "-color_range", "tv", "-colorspace", tags.matrix});
  add({"-color_primaries", tags.primaries, "-color_trc", tags.transfer});
  if (prores_) {
    add({"-c:v", "prores_ks", "-profile:v", image_.over_black() ? "hq" : "4444"});
  } else {
    add({"-c:v", "libx264", "-crf", "16"});
  }
  if (const int threads = context_.options.local.threads) add({"-threads", absl::StrCat(threads)});
  add({"-movflags", "+faststart+write_colr", result.string()});
  return command;
}

absl::Status Movie::Finish() {
  context_.reporter.Step("Encoding " + path_);
  RETURN_IF_ERROR(ExitingWith(ExitCode::kCannotWrite, NumberInOrder()));
  const fs::path result = fs::absolute(folder_.path()) / (prores_ ? "movie.mov" : "movie.mp4");
  ASSIGN_OR_RETURN(const ChildOutcome child,
                   RunChild(Command(result), folder_.path(), context_.interruption));
  if (!child.succeeded) {
    return absl::InternalError(absl::StrCat("the frames are written, but not ", path_,
                                            ": ffmpeg ended with ", child.ending,
                                            LastWords(child.output), "."));
  }
  RETURN_IF_ERROR(ExitingWith(ExitCode::kCannotWrite, CopyInPieces(result, path_)));
  context_.reporter.WroteMovie(path_);
  return absl::OkStatus();
}

}  // namespace residua::client
