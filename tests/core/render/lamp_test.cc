// Lamps with a size, and the camera's optics, against values that are known.

#include <gmock/gmock.h>

#include "tests/support/set_builder.h"

namespace residua {
namespace {

using LightKind = PunctualLight::Kind;
constexpr double kStraightAngle = std::numbers::pi;

// Facing down at the origin, and hidden from the camera.
PunctualLight LampAt(double height, LightKind kind = LightKind::kPoint) {
  return {.kind = kind,
          .intensity = glm::vec3(1),
          .position = {0, height, 0},
          .direction = {0, -1, 0},
          .right = {1, 0, 0},
          .visibility = {.hidden_from = RayKind::kCamera}};
}

PunctualLight FlatAt(double height, LightKind kind, glm::vec2 half_size) {
  PunctualLight light = LampAt(height, kind);
  light.half_size = half_size;
  return light;
}

// What the camera sees of a floor at `x`, straight below it.
double FloorUnder(const std::vector<PunctualLight>& lights, const Material& floor, double x = 0) {
  SetBuilder set;
  set.Add(SquareMesh(), floor, At({0, 0, 0}, glm::dvec3(50)));
  set.state.camera = Overhead(0.01, 1e-4);
  set.state.camera.to_world[3].x = x;
  set.state.lights = lights;
  return MeanOf(set.Render(4, 4096, 1));
}

double Irradiance(const std::vector<PunctualLight>& lights, double x = 0) {
  return kStraightAngle * FloorUnder(lights, Matte(1), x);
}

double InAMirror(const std::vector<PunctualLight>& lights) {
  return FloorUnder(lights, {.roughness = 0});
}

MATCHER_P(IsAbout, value, "") { return std::abs(arg - value) <= 0.003 * value; }

// Lambert's formula for a radiance of one, under a corner of an a by b rectangle at height one.
double UnderCorner(double a, double b) {
  const auto edge = [](double along, double across) {
    return along / std::hypot(1, along) * std::atan(across / std::hypot(1, along));
  };
  return (edge(a, b) + edge(b, a)) / 2;
}

TEST(FlatLamp, RectangleFollowsLambertNearAndFarAndToOneSide) {
  for (const double height : {0.02, 0.5, 3.0, 40.0}) {
    for (const double x : {0.0, 0.7, 2.5}) {
      if (height < 0.1 && x > 2) continue;
      const double expected = 2 *
                              (UnderCorner((2 - x) / height, 0.5 / height) +
                               UnderCorner((2 + x) / height, 0.5 / height)) /
                              4;
      EXPECT_THAT(Irradiance({FlatAt(height, LightKind::kRectangle, {2, 0.5})}, x),
                  IsAbout(expected))
          << height << " " << x;
    }
  }
}

TEST(FlatLamp, DiscGivesItsIntensityOverTheSquareOfTheWayToItsRim) {
  for (const double height : {0.1, 1.0, 10.0}) {
    EXPECT_THAT(Irradiance({FlatAt(height, LightKind::kEllipse, {1, 1})}),
                IsAbout(1 / (1 + height * height)))
        << height;
  }
}

TEST(FlatLamp, SpreadKeepsThePowerAndEndsTheBeam) {
  for (const float spread : {0.002F, 0.5F, 2.0F}) {
    for (const LightKind kind : {LightKind::kRectangle, LightKind::kEllipse}) {
      PunctualLight light = FlatAt(1, kind, {3, 2});
      light.spread = spread;
      const double area = 6 * (kind == LightKind::kEllipse ? kStraightAngle : 4);
      EXPECT_THAT(Irradiance({light}), IsAbout(kStraightAngle / area)) << spread;
      EXPECT_EQ(Irradiance({light}, 3.01 + std::tan(spread / 2)), 0);
    }
  }
}

TEST(FlatLamp, ShinesToOneSideAndOutOfACeilingThatItLiesIn) {
  PunctualLight light = FlatAt(1, LightKind::kEllipse, {1, 1});
  SetBuilder set;
  set.Add(SquareMesh(), Matte(1), At({0, 0, 0}, glm::dvec3(5)));
  set.AddCopy(Matte(0), At({0, 1, 0}, glm::dvec3(5)));
  set.state.camera = Overhead(0.01, 1e-4);
  set.state.lights = {light};
  EXPECT_THAT(MeanOf(set.Render(4, 4096)), IsAbout(0.5 / kStraightAngle));
  light.direction.y = 1;
  EXPECT_EQ(Irradiance({light}), 0);
}

TEST(RoundLamp, SphereLightsAsAPointFromOutsideAndAsASkyFromInside) {
  PunctualLight light = LampAt(2);
  for (const float radius : {1e-7F, 1e-3F, 1.9F}) {
    light.radius = radius;
    EXPECT_THAT(Irradiance({light}), IsAbout(0.25)) << radius;
  }
  light.radius = 4;
  EXPECT_THAT(Irradiance({light}), IsAbout(1.0 / 16));
}

TEST(RoundLamp, SoftFalloffIsThatOfADisc) {
  PunctualLight light = LampAt(2);
  light.soft_falloff = true;
  for (const float radius : {0.5F, 4.0F}) {
    light.radius = radius;
    EXPECT_THAT(Irradiance({light}), IsAbout(1 / (4 + radius * radius)));
  }
}

TEST(RoundLamp, ConeIsASmoothstepThatCanBeStretched) {
  PunctualLight light = LampAt(1, LightKind::kSpot);
  light.outer_cone_angle = 0.6F;
  light.smooth_cone = true;
  light.cone_stretch = {2, 1};
  const double x = (std::cos(std::atan(0.5)) - std::cos(0.6)) / (1 - std::cos(0.6));
  EXPECT_THAT(Irradiance({light}, 1), IsAbout(x * x * (3 - 2 * x) / std::pow(2, 1.5)));
  light.cone_stretch = {1, 2};
  EXPECT_EQ(Irradiance({light}, 1), 0);
}

TEST(Sun, KeepsItsIrradianceAtAnyAngleAndShowsInAMirror) {
  PunctualLight sun = LampAt(0, LightKind::kDirectional);
  for (const float radius : {0.0046F, 0.5F, 1.57F}) {
    sun.angular_radius = radius;
    EXPECT_THAT(Irradiance({sun}), IsAbout(1.0));
    EXPECT_THAT(InAMirror({sun}), IsAbout(1 / (kStraightAngle * std::pow(std::sin(radius), 2))));
  }
}

TEST(Lamps, ManyInARowAddUpAndBlockNothing) {
  std::vector<PunctualLight> lights;
  double irradiance = 0;
  for (int i = 1; i <= 20; ++i) {
    lights.push_back(i % 2 == 0 ? FlatAt(1 + i, LightKind::kEllipse, {1, 1}) : LampAt(1 + i));
    if (i % 2 == 1) lights.back().radius = 1;
    irradiance += 1.0 / ((1 + i) * (1 + i) + 1 - i % 2);
  }
  EXPECT_THAT(Irradiance(lights), IsAbout(irradiance));
  EXPECT_THAT(InAMirror(lights), IsAbout(20 / kStraightAngle));
}

TEST(Lamps, OnesThatAreOnlySampledLightAsMuchAndShowInNoMirror) {
  std::vector lights = {FlatAt(1, LightKind::kEllipse, {1, 1}), LampAt(2),
                        LampAt(0, LightKind::kDirectional)};
  lights[1].radius = lights[2].angular_radius = 1;
  for (PunctualLight& light : lights) light.only_sampled = true;
  EXPECT_THAT(Irradiance(lights), IsAbout(0.5 + 0.25 + 1));
  EXPECT_EQ(InAMirror(lights), 0);
}

TEST(Lamps, RoughMetalSeesOneAsItSeesAGlowingSquare) {
  const Material metal{.roughness = 0.4F};
  SetBuilder set;
  set.Add(SquareMesh(), metal, At({0, 0, 0}, glm::dvec3(50)));
  set.AddCopy(Glowing(1), TurnedOver(At({0, 2, 0}, glm::dvec3(0.5))));
  set.state.camera = Overhead(0.01, 1e-4);
  EXPECT_THAT(FloorUnder({FlatAt(2, LightKind::kRectangle, {0.5, 0.5})}, metal),
              IsAbout(MeanOf(set.Render(4, 4096, 1))));
}

// A small lamp of radiance one, before an orthographic camera.
SetBuilder BallInView(glm::dvec3 at) {
  SetBuilder set;
  set.state.camera = {.orthographic = true};
  set.state.lights = {
      {.intensity = glm::vec3(kStraightAngle * 0.01), .position = at, .radius = 0.1F}};
  return set;
}

// The mean of x, y and their powers over the light in the picture, from -1 to 1 with y up.
double MomentOf(const Film& film, int x_power, int y_power) {
  double sum = 0;
  const int size = film.shape.width;
  for (int pixel = 0; pixel < size * size; ++pixel) {
    const int row = pixel / size;
    sum += film.at(pixel)[0] * std::pow((2 * (pixel % size) + 1.0) / size - 1, x_power) *
           std::pow(1 - (2 * row + 1.0) / size, y_power);
  }
  return sum / (MeanOf(film) * size * size);
}

TEST(Optics, CameraSeesALampUnlessItIsHiddenAndExposureScalesIt) {
  SetBuilder set = BallInView({0, 0, -2});
  set.state.camera.exposure = 3;
  EXPECT_THAT(MeanOf(set.Render(32, 1024)), IsAbout(3 * kStraightAngle * 0.01 / 4));
  set.state.lights[0].visibility.hidden_from = RayKind::kCamera;
  EXPECT_EQ(MeanOf(set.Render(8, 16)), 0);
}

TEST(Optics, ShiftAndPixelAspectMoveThePicture) {
  SetBuilder set = BallInView({0.8, 0, -2});
  set.state.camera.shift = {0.1, 0.25};
  set.state.camera.pixel_aspect = 2;
  const Film film = set.Render(64, 64);
  EXPECT_NEAR(MomentOf(film, 1, 0), (0.8 - 0.2) / 2, 0.003);
  EXPECT_NEAR(MomentOf(film, 0, 1), -0.5, 0.003);
}

// A triangle in a circle of radius r has a variance of r^2 / 8 each way, and a third moment of
// r^3 / 40 toward a corner.
TEST(Optics, BladesShapeTheBlur) {
  SetBuilder set = BallInView({0, 0, -2});
  set.state.camera.aperture_blades = 3;
  set.state.camera.aperture_rotation = kStraightAngle / 2;
  set.state.camera.aperture_ratio = 2;
  set.state.camera.half_height = 10;
  set.state.camera.aperture_radius = 8;
  set.state.camera.focus_distance = 100;
  set.state.lights[0].position.z = -200;
  set.state.lights[0].radius = 0.5F;
  const Film film = set.Render(64, 512);
  const double own = 0.05 * 0.05 / 4;
  EXPECT_NEAR(MomentOf(film, 0, 2), 0.64 / 8 + own, 0.002);
  EXPECT_NEAR(MomentOf(film, 2, 0), 0.16 / 8 + own, 0.001);
  EXPECT_NEAR(MomentOf(film, 0, 3), 0.512 / 40, 0.001);
}

}  // namespace
}  // namespace residua
