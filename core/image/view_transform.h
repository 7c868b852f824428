// From radiance to the signals of a display, as a v1::DisplayView describes it.
#pragma once

#include <cstddef>
#include <glm/vec3.hpp>
#include <string_view>

#include "absl/status/status.h"
#include "residua/v1/image.pb.h"

namespace residua {

inline constexpr int kViewTableSide = 65;
inline constexpr size_t kViewTableValues =
    size_t{3} * kViewTableSide * kViewTableSide * kViewTableSide;

// The radiance that an entry along an axis of a view's table stands for.
float RadianceOfEntry(int entry);

// Whether a view of this name needs no table.
bool IsBuiltInView(std::string_view name);

absl::Status CheckView(const v1::DisplayView& view);

class ViewTransform {
 public:
  // The view must have passed CheckView, and outlive this. `exposure` is added to its own.
  ViewTransform(const v1::DisplayView& view, double exposure);

  // Each from 0 to 1.
  glm::vec3 SignalsOf(glm::vec3 radiance) const;

 private:
  glm::vec3 LookUp(const glm::vec3& radiance) const;

  std::string_view table_;
  float (*curve_)(float);
  float gain_;
  float power_;
};

}  // namespace residua
