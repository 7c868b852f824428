// All that an estimator knows of the camera and its pixel filter: SampleCamera gives a pixel's
// rays, CameraPdf their pdf, and ConnectToCamera the pixel and ray that reach a point.
#pragma once

#include "core/render/simd/film.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// From the near plane to the far one.
struct CameraRay {
  Vec3 origin;
  Vec3 direction;
  Float t_max;
};

// Evenly over a regular polygon in the unit circle: a blade's triangle, and then a point of it.
HWY_INLINE Vec2 ToPolygon(const Vec2& u, int corners, float rotation) {
  const auto count = static_cast<float>(corners);
  const Float blade = ToFloat(Truncate(u.x * count));
  const Vec2 weights = ToTriangle({u.x * count - blade, u.y});
  const Float first = rotation + blade * (2 * kPi / count);
  const Float second = first + 2 * kPi / count;
  return {weights.x * Cos(first) + weights.y * Cos(second),
          weights.x * Sin(first) + weights.y * Sin(second)};
}

// A point of the lens, to the right of and below its centre.
HWY_INLINE Vec2 SampleLens(const View& view, const Sampler& sampler, Uint depth) {
  if (view.aperture_radius == 0) return {0.0F, 0.0F};
  const Vec2 u = sampler.Pair(depth, Purpose::kLens);
  const Vec2 at = view.aperture_blades == 0
                      ? ToDisk(u)
                      : ToPolygon(u, view.aperture_blades, -view.aperture_rotation);
  return {at.x * (view.aperture_radius / view.aperture_ratio), at.y * view.aperture_radius};
}

HWY_INLINE Vec3 InLensPlane(const View& view, const Vec2& at) {
  return Broadcast(view.right) * at.x + Broadcast(view.down) * at.y;
}

// Where the camera's axis meets the film.
HWY_INLINE glm::vec2 AxisOnFilm(const View& view) {
  return 0.5F * glm::vec2(view.width, view.height) - view.shift;
}

HWY_INLINE CameraRay RayThrough(const View& view, const Vec2& film, const Vec2& lens) {
  const Vec3 aside =
      InLensPlane(view, {(film.x - AxisOnFilm(view).x) * (view.pixel_size * view.pixel_aspect),
                         (film.y - AxisOnFilm(view).y) * view.pixel_size});
  const Vec3 on_lens = InLensPlane(view, lens);
  const Vec3 toward = Broadcast(view.forward) - on_lens / view.focus_distance;
  const Vec3 origin = Broadcast(view.position) + on_lens;
  const Vec3 step = view.orthographic ? toward : toward + aside;  // For each unit of depth.
  const Float length = Length(step);
  return {(view.orthographic ? origin + aside : origin) + step * view.clip_near, step / length,
          length * (view.clip_far - view.clip_near)};
}

// A ray of the pixel at `x` and `y`.
HWY_INLINE CameraRay SampleCamera(const View& view, Uint x, Uint y, const Sampler& sampler) {
  return RayThrough(view, SampleFilter(view, {x, y}, sampler.Pair(0U, Purpose::kFilm)),
                    SampleLens(view, sampler, 0U));
}

// A ray of any pixel, each as likely as the next.
HWY_INLINE CameraRay SampleCamera(const View& view, const Sampler& sampler, Pixel& pixel) {
  const Vec2 u = sampler.Pair(0U, Purpose::kFilm);
  const Vec2 even{u.x * static_cast<float>(view.width), u.y * static_cast<float>(view.height)};
  pixel = PixelAt(view, even);
  const Vec2 film = SampleFilter(
      view, pixel,
      {Min(even.x - ToFloat(pixel.x), kBelowOne), Min(even.y - ToFloat(pixel.y), kBelowOne)});
  return RayThrough(view, film, SampleLens(view, sampler, 0U));
}

// The pdf of one pixel's rays at a distance along one of them, per area facing the ray, if its
// filter were the box. At that depth the pixel is a rectangle, which the ray meets at its angle to
// the view's axis:
//   pdf = 1 / (aspect side^2 cos)
HWY_INLINE Float CameraPdf(const View& view, const Vec3& direction, Float distance) {
  const Float cosine = Abs(Dot(direction, Broadcast(view.forward)));
  const Float side = view.orthographic ? Float(view.pixel_size)
                                       : view.pixel_size * (distance * cosine + view.clip_near);
  return 1.0F / (view.pixel_aspect * side * side * cosine);
}

struct CameraConnection {
  Vec3 target;     // On the near plane.
  Vec3 direction;  // Toward it.
  Float distance;
  Float t_max;   // Of the camera's ray from there.
  Float pdf;     // CameraPdf. The light that arrives is weighed by this, and by `filter`.
  Float filter;  // The S of film.h.
  Pixel pixel;
  Mask valid;
};

// The inverse of RayThrough. It chooses no pixel, and is valid wherever on the film it lands.
HWY_INLINE CameraConnection ProjectToFilm(const View& view, const Vec3& point, const Vec2& lens,
                                          Vec2& film) {
  const Vec3 relative = point - Broadcast(view.position);
  const Float depth = Dot(relative, Broadcast(view.forward));
  const Float blur = 1.0F - depth / view.focus_distance;
  Vec2 aside{Dot(relative, Broadcast(view.right)) - lens.x * blur,
             Dot(relative, Broadcast(view.down)) - lens.y * blur};
  CameraConnection connection;
  connection.target = Broadcast(view.position) + InLensPlane(view, lens);
  if (view.orthographic) {
    connection.target += InLensPlane(view, aside);
  } else {
    aside = {aside.x / depth, aside.y / depth};
  }
  film = {aside.x / (view.pixel_size * view.pixel_aspect) + AxisOnFilm(view).x,
          aside.y / view.pixel_size + AxisOnFilm(view).y};
  connection.valid = (depth > view.clip_near) & (depth <= view.clip_far);
  const Float length = Length(connection.target - point);
  connection.direction = (connection.target - point) / length;
  const Float clipped = length / depth * view.clip_near;
  connection.target = connection.target - connection.direction * clipped;
  connection.distance = length - clipped;
  connection.t_max = length / depth * view.clip_far - clipped;
  connection.pdf = CameraPdf(view, connection.direction, connection.distance);
  return connection;
}

// The inverse of SampleCamera. The lens and the pixel are sampled with the numbers of `level`.
HWY_INLINE CameraConnection ConnectToCamera(const View& view, const Vec3& point,
                                            const Sampler& sampler, Uint level) {
  Vec2 film;
  CameraConnection connection = ProjectToFilm(view, point, SampleLens(view, sampler, level), film);
  connection.filter = ChoosePixel(view, film, sampler, level, connection.pixel);
  connection.valid &= connection.filter > 0.0F;
  return connection;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
