#include "core/residual/simd/start.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

Start ChooseStart(const Change& change, const Sampler& sampler, Mask lanes) {
  const Bits2 bits = sampler.PairBits(0U, Purpose::kStart);
  const PerLane<uint32_t> choices = Spill(bits.x);
  std::array<PerLane3, 3> corners{};
  PerLane3 normal{};
  PerLane<float> rest{}, clearance{}, pdf{}, front{}, glint{};
  PerLane<uint32_t> set{}, object{}, index{};
  for (const int lane : LanesOf(lanes)) {
    const ChangeSurface::Triangle& triangle = change.surface.Choose(choices[lane], rest[lane]);
    const auto vertices = triangle.shape->Corners(triangle.index);
    for (int i = 0; i < 3; ++i) corners[i].Set(lane, vertices[i].position);
    normal.Set(lane, triangle.normal);
    clearance[lane] = triangle.clearance;
    pdf[lane] = triangle.pdf;
    front[lane] = triangle.front_chance;
    glint[lane] = triangle.glint_chance;
    set[lane] = triangle.set;
    object[lane] = triangle.shape->object;
    index[lane] = triangle.index;
  }
  const Vec2 weights = ToTriangle({Load(rest), ToUnit(bits.y)});
  const Vec3 a = Load(corners[0]);
  return {.sampler = sampler,
          .position = a + (Load(corners[1]) - a) * weights.x + (Load(corners[2]) - a) * weights.y,
          .normal = Load(normal),
          .clearance = Load(clearance),
          .area_pdf = Load(pdf),
          .front_chance = Load(front),
          .glint_chance = Load(glint),
          .on_ghost = Load(set) == uint32_t{kGhostSet},
          .object = Load(object),
          .triangle = Load(index),
          .weights = weights};
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
