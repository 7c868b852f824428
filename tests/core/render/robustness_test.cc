// Scale, distance from the origin, instancing, instruction sets and threads.

#include <gtest/gtest.h>
#include <hwy/targets.h>
#include <rapidcheck.h>
#include <tbb/global_control.h>
#include <tbb/task_arena.h>

#include "core/render/quads.h"
#include "tests/support/paths.h"
#include "tests/support/set_builder.h"

namespace residua {
namespace {

struct Whereabouts {
  double scale;
  double distance;  // From the origin.
};

class AtAnyScale : public testing::TestWithParam<Whereabouts> {
 protected:
  // Askew, so that no coordinate is exact.
  static glm::dmat4 Place() {
    return glm::rotate(At(glm::dvec3(GetParam().distance), glm::dvec3(GetParam().scale)), 0.7,
                       glm::dvec3(1, 2, 3));
  }

  static Camera Looking(glm::dvec3 from, glm::dvec3 to, double yfov) {
    return LookingAt(Place() * glm::dvec4(from, 1), Place() * glm::dvec4(to, 1), yfov);
  }
};

INSTANTIATE_TEST_SUITE_P(Scenes, AtAnyScale,
                         testing::Values(Whereabouts{1, 0}, Whereabouts{1e-3, 0},
                                         Whereabouts{1e3, 0}, Whereabouts{1, 1e7},
                                         Whereabouts{1e-3, 1e3}));

TEST_P(AtAnyScale, NoLightLeaksIntoAClosedRoom) {
  for (const Mesh& room : {CubeMesh(), BallMesh(8)}) {
    SetBuilder set;
    set.Add(room, Matte(0.9F), Place());
    set.scene.environment.color = glm::vec3(1);
    set.state.camera = Looking({0.2, 0.1, 0.3}, {1, 1, 1}, 2);
    EXPECT_EQ(MeanOf(set.Render(16, 32)), 0);
  }
}

// Rays slip between small triangles, and start behind a face at a sharp edge.
TEST_P(AtAnyScale, NoLightLeaksThroughAFineMeshOrIntoAWedge) {
  Mesh fine = BallMesh(100);
  // Close the rounding at its lower pole.
  std::fill(fine.positions.end() - 201, fine.positions.end(), glm::vec3(0, -1, 0));
  const Mesh wedge{.triangles = {{0, 1, 2}, {0, 3, 1}, {0, 2, 3}, {1, 3, 2}},
                   .positions = {{-2, -1, -2}, {3, -1, -2}, {0, -1, 4}, {0, 1, 0}}};
  for (const Mesh& room : {fine, wedge}) {
    SetBuilder set;
    set.Add(room, Matte(1), Place());
    set.scene.environment.color = glm::vec3(1000);
    set.state.camera = Looking({0, 0, 0}, {1, -1, 1}, 2);
    EXPECT_EQ(MeanOf(set.Render(16, 128)), 0) << room.triangles.size();
  }
}

// A job of many samples gets the tree that splits quads, and these are far from flat.
TEST_P(AtAnyScale, NoLightLeaksThroughFoldedQuads) {
  Mesh crumpled = BallMesh(20);
  std::fill(crumpled.positions.end() - 41, crumpled.positions.end(), glm::vec3(0, -1, 0));
  for (glm::vec3& p : crumpled.positions) p *= 1.5F + std::sin(40 * p.x + 70 * p.y + 90 * p.z);
  SetBuilder set;
  set.Add(crumpled, Matte(1), Place());
  set.scene.environment.color = glm::vec3(1000);
  set.state.camera = Looking({0, 0, 0}, {1, -1, 1}, 2);
  v1::RenderSettings settings = SettingsFor(16, 16, {1});
  settings.set_samples_per_pixel(4096);
  EXPECT_EQ(MeanOf(PassRunner(set.Shoot(settings)).Plain(1, 256)), 0);
}

TEST_P(AtAnyScale, FloorDoesNotShadowItselfAndAThinSheetDoes) {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(0.5F), Place());
  set.Add(BallMesh(8), Matte(0), Place() * At({0, -3, 0}));
  const glm::vec3 low_sun = glm::normalize(glm::dvec3(Place() * glm::dvec4(0.96, -0.28, 0, 0)));
  set.state.lights = {
      {PunctualLight::Kind::kDirectional, glm::vec3(std::numbers::pi), {}, low_sun}};
  set.state.camera = Looking({0, 1, 0.1}, {0, 0, 0}, 0.8);
  EXPECT_NEAR(MeanOf(set.Render(16, 8)), 0.5 * 0.28, 1e-5);

  // Its shadow reaches 3.4 thousandths beyond its edge.
  set.Add(SquareMesh(), Matte(0), Place() * At({-0.5, 1e-3, 0}, {0.5, 1, 1}));
  set.state.camera = Looking({1.5e-3, 1, 0}, {1.5e-3, 0, 0}, 1e-3);
  EXPECT_EQ(MeanOf(set.Render(4, 8)), 0);
}

TEST(Instancing, AMeshRepeatedMillionsOfTrianglesOverLooksLikeItsCopies) {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(0.5F), At({0, -1, 0}, glm::dvec3(9)));
  set.Add(BallMesh(48), {.metallic = 0, .roughness = 0.4F}, At({-1, 0, 0}, {0.5, 1, 1}));
  set.AddCopy(Glowing(2), At({1, 0, 0}, {-1, 0.6, 0.8}));
  set.scene.environment.color = glm::vec3(0.2F);
  set.state.camera = LookingAt({0, 1, 5}, {0, 0, 0});
  const Film copied = set.Render(8, 256);
  for (int i = 0; i < 250; ++i) set.AddCopy(Matte(0), At({0, -3, 0}, glm::dvec3(1e-3)));
  const Film instanced = set.Render(8, 256);
  // An instance's rays are rounded in its own space, so a few paths take another turn. That gives
  // about 2e-5, and the bound is still far below what two seeds differ by.
  const double error = ErrorOfTwins(copied, instanced, copied).mean;
  EXPECT_LT(error, 5e-5);
  const Film reseeded = PassRunner(set.Shoot(SettingsFor(8, 8, {1}, 8))).Plain(1, 256, 1);
  EXPECT_LT(error, ErrorOfTwins(reseeded, instanced, copied).mean / 10);
}

TEST(Quads, NameThePointsOfTheirTriangles) {
  EXPECT_TRUE(rc::check([] {
    const auto corner = rc::gen::resize(100, rc::gen::inRange(0U, 4U));
    std::vector<glm::uvec3> triangles(8);
    for (glm::uvec3& triangle : triangles) triangle = {*corner, *corner, *corner};
    const auto sixteenths = [] { return static_cast<float>(*rc::gen::inRange(0, 17)) / 16; };
    const float u = sixteenths();
    const float v = sixteenths();
    // With a corner on each axis, a point is its corners' weights.
    const auto mix = [](const glm::uvec3& corners, float s, float t) {
      const glm::mat4 axes(1);
      return axes[corners[0]] * (1 - s - t) + axes[corners[1]] * s + axes[corners[2]] * t;
    };
    const Quads quads(triangles);
    for (uint32_t i = 0; i < triangles.size(); ++i) {
      const glm::uvec4 q = quads.corners()[i];
      if (q[0] == ~0U || (u + v > 1 && q[2] == q[3])) continue;
      const ShapePoint point = quads.OnTriangle({i, u, v});
      RC_ASSERT(
          mix(triangles[point.triangle], point.u, point.v) ==
          (u + v > 1 ? mix({q[2], q[3], q[1]}, 1 - u, 1 - v) : mix({q[0], q[1], q[3]}, u, v)));
    }
  }));
}

TEST(ListedFaces, TwoTrianglesInAnyOrderLookAsTheyDoApart) {
  EXPECT_TRUE(rc::check([](bool askew, bool swapped) {
    Mesh square = SquareMesh();
    square.colors = {{1, 0, 0, 1}, {0, 1, 0, 1}, {0, 0, 1, 1}, {1, 1, 1, 1}};
    if (askew) square.positions[*rc::gen::inRange(0, 4)] *= 0.8F;
    if (swapped) std::swap(square.triangles[0], square.triangles[1]);
    SetBuilder together;
    together.state.camera = Overhead(1, 1.1);
    together.state.lights = {{PunctualLight::Kind::kDirectional, glm::vec3(3), {}, {0, -1, 0}}};
    SetBuilder apart = together;
    for (glm::uvec3& triangle : square.triangles) {
      std::rotate(&triangle.x, &triangle.x + *rc::gen::inRange(0, 3), &triangle.x + 3);
      Mesh half = square;
      half.triangles = {triangle};
      apart.Add(half, Matte(1));
    }
    together.Add(square, Matte(1));
    const Film expected = apart.Render(8, 1);
    RC_ASSERT(MeanOf(expected) > 0.2);
    RC_ASSERT(ErrorOfTwins(together.Render(8, 1), expected, expected).mean < 1e-9);
  }));
}

TEST(Determinism, BytesDependNeitherOnThreadsNorOnTasksBefore) {
  const auto shot = LoadOrThrow(ExamplePath("cornell-glass.glb"), SettingsFor(48, 48, {1, 2, 3}));
  const auto trace = [&](int threads) {
    const tbb::global_control allow(tbb::global_control::max_allowed_parallelism, threads);
    return tbb::task_arena(threads).execute([&] {
      PassRunner runner(shot);
      if (threads > 1) runner.Run(runner.ResidualPass(2, 3, v1::ESTIMATOR_FIRST_CHANGE, {1}, 0));
      return RunPass(runner.tracer(), runner.PlainPass(2, 16, 0)).film +
             RunPass(runner.tracer(),
                     runner.ResidualPass(1, 2, v1::ESTIMATOR_FIRST_CHANGE, {16}, 0))
                 .film;
    });
  };
  EXPECT_TRUE(trace(1) == trace(5));
}

TEST(Determinism, EveryInstructionSetDrawsTheSamePicture) {
  PassRunner runner(LoadOrThrow(ExamplePath("cornell-glass.glb"), SettingsFor(16, 16, {1, 2})));
  const auto trace = [&] {
    return Plus(runner.Plain(1, 32),
                runner.Run(runner.ResidualPass(1, 2, v1::ESTIMATOR_FIRST_CHANGE, {16}, 0)));
  };
  const Film best = trace();
  for (const int64_t set : {HWY_AVX2, HWY_SCALAR}) {
    if ((hwy::SupportedTargets() & set) == 0) continue;
    hwy::SetSupportedTargetsForTest(set);
    const Film other = trace();
    hwy::SetSupportedTargetsForTest(0);
    // Rounding sends a rare path another way. Two seeds differ by about 0.03.
    EXPECT_LT(ErrorOfTwins(best, other, best).mean, 1e-3) << hwy::TargetName(set);
  }
}

}  // namespace
}  // namespace residua
