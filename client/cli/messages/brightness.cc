#include "client/cli/messages/brightness.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/image/preview.h"

namespace residua::client {

std::optional<std::string> BrightnessHint(const Film& film, int frame,
                                          const v1::ImageOptions& image, v1::LightUnits units) {
  // Our own view shows these as code 7 of 255, and as 250. Filmic and AgX hold two stops more.
  constexpr double kBlack = 0.002;
  const double blown_out = image.view().table().empty() ? 4 : 16;

  const double gain = std::exp2(image.exposure() + image.view().exposure());
  size_t lit = 0;
  size_t white = 0;
  for (size_t pixel = 0; pixel < film.shape.pixels(); ++pixel) {
    const double luminance = gain * LuminanceOf(film.at(pixel));
    lit += luminance > kBlack ? 1 : 0;
    white += luminance > blown_out ? 1 : 0;
  }

  const bool photometric = units == v1::LIGHT_UNITS_PHOTOMETRIC;
  // Against what is lit, since an asset often stands before a black background.
  if (2 * white > lit && lit * 1000 >= film.shape.pixels()) {
    return absl::StrCat("frame ", frame, " is blown out. ",
                        photometric ? ""
                                    : "If its lamps are in candela and lux, as Blender exports "
                                      "them by default, add --light-units photometric. ",
                        "--exposure darkens the previews.");
  }
  return std::nullopt;
}

}  // namespace residua::client
