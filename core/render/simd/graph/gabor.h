// Sparse Gabor convolution as a phasor (Lagae and others, "Procedural noise using sparse Gabor
// convolution", 2009; Tricard and others, "Procedural phasor noise", 2019).
#pragma once

#include "core/render/graph/program.h"
#include "core/render/simd/graph/hashes.h"
#include "core/render/simd/vec3.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE::ops {

// Op::kGabor: of a point, a frequency, the share by which orientations scatter, and their polar
// angle and azimuth. Each cell has eight impulses of either sign, and at an offset d each adds
//   exp(-pi d^2) (1 + cos(pi d^2)) / 2 exp(2 pi i frequency d.orientation).
inline std::array<Float, 2> Gabor(const shading::Settings& settings, const Arguments& x) {
  const bool flat = settings.dimensions == 2;
  const Vec3 corner{Floor(x[0]), Floor(x[1]), Floor(x[2])};
  const Vec3 within = Vec3{x[0], x[1], x[2]} - corner;
  std::array<Float, 2> phasor{0.0F, 0.0F};
  for (int neighbour = 0; neighbour < (flat ? 9 : 27); ++neighbour) {
    const Vec3 step =
        Broadcast({neighbour % 3 - 1, neighbour / 3 % 3 - 1, flat ? 0 : neighbour / 9 - 1});
    const Vec3 c = corner + step;
    // Three numbers for each key of the cell.
    const auto random = [&](int key, int which) HWY_ATTR {
      const Float k = static_cast<float>(key);
      if (flat) return which == 0 ? HashOfFloats(c.x, c.y, k) : HashOfFloats(k, c.x, c.y);
      if (which == 0) return HashOfFloats(c.x, c.y, c.z, k);
      return which == 1 ? HashOfFloats(c.z, c.x, k, c.y) : HashOfFloats(k, c.z, c.y, c.x);
    };
    for (int key = 0; key < 3 * 8; key += 3) {
      const Vec3 d = within - step -
                     Vec3{random(key + 1, 0), random(key + 1, 1), flat ? 0.0F : random(key + 1, 2)};
      const Mask near = Dot(d, d) < 1.0F;
      if (!Any(near)) continue;
      const Float polar = x[5] + (flat ? 0.0F : kPi * x[4] * random(key, 0));
      const Float azimuth =
          Unwound(x[6] + kPi * x[4] * (flat ? random(key, 0) - 0.5F : random(key, 1)));
      const Float along = Sin(polar) * (d.x * Cos(azimuth) + d.y * Sin(azimuth)) + d.z * Cos(polar);
      const Float phase = Unwound(2 * kPi * x[3] * along);
      const Float fade = kPi * Dot(d, d);
      const Float size =
          CopySign(0.5F * Exp(-fade) * (1.0F + Cos(fade)), random(key + 2, 0) - 0.5F);
      phasor[0] += OrZero(near, size * Cos(phase));
      phasor[1] += OrZero(near, size * Sin(phase));
    }
  }
  return phasor;
}

}  // namespace residua::HWY_NAMESPACE::ops
HWY_AFTER_NAMESPACE();
