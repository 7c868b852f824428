#include "client/cli/flags/values.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/base/status.h"
#include "core/scene/limits.h"

namespace residua::client {
namespace {

// Reads from the front of a text.
class Scanner {
 public:
  explicit Scanner(absl::string_view text) : rest_(absl::StripAsciiWhitespace(text)) {}

  bool Take(absl::string_view mark) { return absl::ConsumePrefix(&rest_, mark); }

  std::optional<int> Integer() {
    int value = 0;
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    if (error != std::errc()) return std::nullopt;
    rest_.remove_prefix(end - rest_.data());
    return value;
  }

  bool done() const { return rest_.empty(); }

 private:
  absl::string_view rest_;
};

absl::Status AppendRange(absl::string_view text, std::vector<int>& frames) {
  Scanner scanner(text);
  const std::optional<int> first = scanner.Integer();
  const bool is_range = scanner.Take("-");
  const std::optional<int> last = is_range ? scanner.Integer() : first;
  const std::optional<int> step = is_range && scanner.Take("x") ? scanner.Integer() : 1;
  if (!first || !last || !step || !scanner.done()) {
    return absl::InvalidArgumentError("not a frame range. Write it as 7, 1-96, 1,3,5-9 or 1-96x4.");
  }
  if (*last < *first) {
    return absl::InvalidArgumentError(
        absl::StrCat("the range runs backwards. Write it as ", *last, "-", *first, "."));
  }
  if (*step < 1) return absl::InvalidArgumentError("the step after x must be 1 or more.");
  if ((int64_t{*last} - *first) / *step + frames.size() >= limits::kFrames) {
    return absl::InvalidArgumentError(
        absl::StrCat("too many frames: the limit is ", limits::kFrames, " in one job."));
  }
  for (int64_t frame = *first; frame <= *last; frame += *step) {
    frames.push_back(static_cast<int>(frame));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<int>> ParseFrames(const std::string& text) {
  const std::string subject = absl::StrCat("--frames \"", text, "\"");
  if (absl::StrContains(text, ':')) {
    return About(subject, absl::InvalidArgumentError(
                              "\":\" means different things to different farms. For every fifth "
                              "frame write 1-10x5, and for a range 1-10."));
  }
  std::vector<int> frames;
  for (const absl::string_view range : absl::StrSplit(text, ',')) {
    RETURN_IF_ERROR(About(subject, AppendRange(range, frames)));
  }
  std::ranges::sort(frames);
  frames.erase(std::unique(frames.begin(), frames.end()), frames.end());
  return frames;
}

std::string NamedFrames(std::span<const int> frames) {
  return (frames.size() == 1 ? "frame " : "frames ") + FormatFrames(frames);
}

absl::StatusOr<Size> ParseSize(const std::string& text) {
  Scanner scanner(text);
  const std::optional<int> width = scanner.Integer();
  const bool has_height = scanner.Take("x") || scanner.Take("X");
  const std::optional<int> height = has_height ? scanner.Integer() : 0;
  if (!width || !height || !scanner.done() || *width < 1 || (has_height && *height < 1)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "--size \"", text, "\": not a size. Write it as 1920x1080, each side 1 pixel or more."));
  }
  return Size{static_cast<uint32_t>(*width), static_cast<uint32_t>(*height)};
}

absl::StatusOr<v1::Region> ParseRegion(const std::string& text) {
  v1::Region region;
  if (text == "full") return region;
  std::vector<int> numbers;
  for (const absl::string_view part : absl::StrSplit(text, ',')) {
    if (!absl::SimpleAtoi(part, &numbers.emplace_back())) numbers.back() = -1;
  }
  if (numbers.size() != 4 || std::ranges::min(numbers) < 0 || numbers[2] == 0 || numbers[3] == 0) {
    return absl::InvalidArgumentError(
        absl::StrCat("--region \"", text,
                     "\": give X,Y,WIDTH,HEIGHT in pixels from the top left, such as "
                     "100,50,640,360, or full."));
  }
  region.set_x(numbers[0]);
  region.set_y(numbers[1]);
  region.set_width(numbers[2]);
  region.set_height(numbers[3]);
  return region;
}

absl::StatusOr<v1::EnvironmentSetting> ParseEnvironment(const std::string& text) {
  v1::EnvironmentSetting environment;
  if (absl::EndsWithIgnoreCase(text, ".hdr") || absl::EndsWithIgnoreCase(text, ".exr")) {
    environment.set_file(text);
    return environment;
  }
  std::vector<float> rgb;
  bool valid = true;
  for (const absl::string_view part : absl::StrSplit(text, ',')) {
    float& value = rgb.emplace_back();
    valid = valid && absl::SimpleAtof(part, &value) && std::isfinite(value) && value >= 0;
  }
  if (rgb.size() == 1) rgb = {rgb[0], rgb[0], rgb[0]};
  if (!valid || rgb.size() != 3) {
    return absl::InvalidArgumentError(
        absl::StrCat("--environment \"", text,
                     "\": give a radiance of zero or more, such as 8 or 0.6,0.7,1, or a .hdr or "
                     ".exr file."));
  }
  environment.mutable_color()->set_r(rgb[0]);
  environment.mutable_color()->set_g(rgb[1]);
  environment.mutable_color()->set_b(rgb[2]);
  return environment;
}

}  // namespace residua::client
