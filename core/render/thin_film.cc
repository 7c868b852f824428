#include "core/render/thin_film.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <glm/common.hpp>
#include <glm/exponential.hpp>
#include <numbers>

namespace residua {
namespace {

// Path differences, in nanometres. Beyond the longest the fringes have washed out.
constexpr float kPathStep = 5;
constexpr int kPathSteps = 1200;
constexpr int kFringeOrders = 3;

// The CIE 1931 observer, by the fit of Wyman, Sloan and Shirley, "Simple analytic approximations to
// the CIE XYZ color matching functions", 2013, in linear Rec. 709.
glm::dvec3 SensitivityAt(double wavelength) {
  const auto lobe = [&](double center, double below, double above) {
    return std::exp(-0.5 *
                    std::pow((wavelength - center) / (wavelength < center ? below : above), 2));
  };
  const double x = 1.056 * lobe(599.8, 37.9, 31.0) + 0.362 * lobe(442.0, 16.0, 26.7) -
                   0.065 * lobe(501.1, 20.4, 26.2);
  const double y = 0.821 * lobe(568.8, 46.9, 40.5) + 0.286 * lobe(530.9, 16.3, 31.1);
  const double z = 1.217 * lobe(437.0, 11.8, 36.0) + 0.681 * lobe(459.0, 26.0, 13.8);
  return {3.2405 * x - 1.5371 * y - 0.4985 * z, -0.9693 * x + 1.8760 * y + 0.0416 * z,
          0.0556 * x - 0.2040 * y + 1.0572 * z};
}

// The mean of cos(2 pi path / wavelength) over each channel's sensitivity.
glm::vec3 Fringe(float path) {
  static const auto table = [] {
    std::array<glm::dvec3, kPathSteps + 1> sums{};
    for (int wavelength = 380; wavelength <= 780; wavelength += 4) {
      const glm::dvec3 sensitivity = SensitivityAt(wavelength);
      for (int i = 0; i < kPathSteps; ++i) {
        sums[i] += sensitivity * std::cos(2 * std::numbers::pi * kPathStep * i / wavelength);
      }
    }
    std::array<glm::vec3, kPathSteps + 1> means{};
    for (int i = 0; i < kPathSteps; ++i) means[i] = sums[i] / sums[0];
    return means;
  }();
  const float place = path / kPathStep;
  if (!(place >= 0 && place < kPathSteps)) return glm::vec3(0);
  const auto below = static_cast<int>(place);
  return glm::mix(table[below], table[below + 1], place - static_cast<float>(below));
}

// From the index `from` into `to`: the root of Schlick's term, negative where the phase turns over.
float Amplitude(float from, float to, float cosine) {
  const float straight = (from - to) / (from + to);
  const float rest = std::max(1 - cosine, 0.0F);
  const float reflectance = std::lerp(straight * straight, 1.0F, rest * rest * rest * rest * rest);
  return std::copysign(std::sqrt(std::min(reflectance, 0.9999F)), straight);
}

}  // namespace

// Airy's sum over the bounces within the film, as a series in their phase (Belcour and Barla, "A
// practical extension to microfacet theory for the modeling of varying iridescence", 2017). With
// the amplitudes r1 and r2 of its two faces, q = r1 r2 and path = 2 ior thickness cos_inside:
//   R = 1 - (1 - r1^2) (1 - r2^2) / (1 - q^2) (1 + 2 sum over m of (-q)^m Fringe(m path))
glm::vec3 ThinFilmReflectance(float cosine, float film_ior, float thickness, glm::vec3 f0) {
  const float inside2 = 1 - (1 - cosine * cosine) / (film_ior * film_ior);
  if (!(inside2 > 0)) return glm::vec3(1);
  const float inside = std::sqrt(inside2);
  const glm::vec3 root = glm::sqrt(glm::clamp(f0, 0.0F, 0.9999F));
  const glm::vec3 base_ior = (1.0F + root) / (1.0F - root);
  const float r1 = Amplitude(1, film_ior, cosine);
  const glm::vec3 r2(Amplitude(film_ior, base_ior.r, inside),
                     Amplitude(film_ior, base_ior.g, inside),
                     Amplitude(film_ior, base_ior.b, inside));
  const glm::vec3 q = r1 * r2;
  glm::vec3 series(1);
  glm::vec3 power(2);
  for (int order = 1; order <= kFringeOrders; ++order) {
    power *= -q;
    series += power * Fringe(static_cast<float>(order) * 2 * film_ior * thickness * inside);
  }
  return glm::clamp(1.0F - (1 - r1 * r1) * (1.0F - r2 * r2) / (1.0F - q * q) * series, 0.0F, 1.0F);
}

}  // namespace residua
