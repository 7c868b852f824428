#include "core/render/thin_film.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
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

// The mean of cos(2 pi path / wavelength), or of the sine, over each channel's sensitivity.
template <bool kSine = false>
glm::vec3 Fringe(float path) {
  static const auto table = [] {
    std::array<glm::dvec3, kPathSteps + 1> sums{};
    glm::dvec3 total(0);
    for (int wavelength = 380; wavelength <= 780; wavelength += 4) {
      const glm::dvec3 sensitivity = SensitivityAt(wavelength);
      total += sensitivity;
      for (int i = 0; i < kPathSteps; ++i) {
        const double phase = 2 * std::numbers::pi * kPathStep * i / wavelength;
        sums[i] += sensitivity * (kSine ? std::sin(phase) : std::cos(phase));
      }
    }
    std::array<glm::vec3, kPathSteps + 1> means{};
    for (int i = 0; i < kPathSteps; ++i) means[i] = sums[i] / total;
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

using Complex = std::complex<float>;

// Fresnel's r_s and r_p, into the relative index `eta`. They agree in sign straight on.
std::array<Complex, 2> PolarizedAmplitudes(float cosine, Complex eta) {
  const Complex eta2 = eta * eta;
  const Complex across = std::sqrt(eta2 - (1 - cosine * cosine));  // eta cos_beyond
  return {(cosine - across) / (cosine + across),
          (across - eta2 * cosine) / (across + eta2 * cosine)};
}

// Schlick's term, less a lobe that brings it to `f82` at a cosine of 1/7.
float F82Reflectance(float cosine, float f0, float f82) {
  const auto schlick = [&](float c) { return std::lerp(f0, 1.0F, std::pow(1 - c, 5.0F)); };
  const auto lobe = [](float c) { return c * std::pow(1 - c, 6.0F); };
  return std::clamp(schlick(cosine) - (schlick(1.0F / 7) - f82) * lobe(cosine) / lobe(1.0F / 7),
                    0.0F, 1.0F);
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

// After Gulbrandsen, "Artist friendly metallic Fresnel", 2014, with f82 for the edge tint.
Substrate SubstrateOfMetal(glm::vec3 f0, glm::vec3 f82) {
  const glm::vec3 r = glm::min(f0, 0.999F);
  const glm::vec3 root = glm::sqrt(r);
  const glm::vec3 n = glm::mix((1.0F + root) / (1.0F - root), (1.0F - r) / (1.0F + r), f82);
  const glm::vec3 k2 = (r * (n + 1.0F) * (n + 1.0F) - (n - 1.0F) * (n - 1.0F)) / (1.0F - r);
  return {n, glm::sqrt(glm::max(k2, 0.0F)), f82};
}

// The same series, in which r2 and so q are complex.
glm::vec3 PolarizedFilmReflectance(float cosine, float film_ior, float thickness,
                                   const Substrate& substrate) {
  // A film thinner than a nanometre fades into the air.
  film_ior = std::lerp(1.0F, film_ior, glm::smoothstep(0.0F, 1.0F, thickness));
  cosine = std::clamp(cosine, 1e-6F, 1.0F);
  const float inside2 = 1 - (1 - cosine * cosine) / (film_ior * film_ior);
  if (!(inside2 > 0)) return glm::vec3(1);
  const float inside = std::sqrt(inside2);
  std::array<glm::vec3, kFringeOrders> cosines, sines;
  for (int m = 0; m < kFringeOrders; ++m) {
    const float path = static_cast<float>(m + 1) * 2 * film_ior * thickness * inside;
    cosines[m] = Fringe(path);
    sines[m] = Fringe<true>(path);
  }
  const std::array<Complex, 2> top = PolarizedAmplitudes(cosine, film_ior);
  glm::vec3 passed(0);
  for (int c = 0; c < 3; ++c) {
    const Complex eta = Complex(std::max(substrate.n[c], 1e-5F), substrate.k[c]) / film_ior;
    const std::array<Complex, 2> bottom = PolarizedAmplitudes(inside, eta);
    for (int polarization = 0; polarization < 2; ++polarization) {
      const float r1 = top[polarization].real();
      Complex r2 = bottom[polarization];
      if (substrate.f82[c] >= 0) {
        const float f0 = std::norm((eta - 1.0F) / (eta + 1.0F));
        r2 = std::polar(std::sqrt(F82Reflectance(inside, f0, substrate.f82[c])), std::arg(r2));
      }
      const Complex q = r1 * r2;
      float series = 1;
      Complex power = 2;
      for (int m = 0; m < kFringeOrders; ++m) {
        power *= -q;
        series += power.real() * cosines[m][c] - power.imag() * sines[m][c];
      }
      passed[c] += (1 - r1 * r1) * (1 - std::norm(r2)) / std::max(1 - std::norm(q), 1e-6F) * series;
    }
  }
  return glm::clamp(1.0F - passed / 2.0F, 0.0F, 1.0F);
}

}  // namespace residua
